//! The use cases. Access rules and auditing live here, once, whatever the protocol.
//!
//! There is a folder for each party that is served. Each use case reads, asks `rules`, and writes.

mod access;
mod audit;
mod calls;
mod chat;
mod clock;
mod destination;
mod error;
mod intake;
mod outage;
mod parties;
mod presence;
mod provider;
mod readiness;
mod reading;
mod report;
mod setup;
mod signals;
mod upkeep;
mod voice;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

pub use crate::rules::chat::standing::State as ChatState;
pub use crate::store::{AUDIT_LOG, Tenure};
pub use access::Reader;
pub use chat::{ChatTurn, MAX_TEXT_CHARACTERS, Receipt};
pub use clock::now;
pub use error::Error;
pub use intake::{Admission, Outcome};
pub use parties::{Client, Peer, SipProxy};
pub use presence::Notifier;
pub use provider::{Invocation, MAX_REFRESH_WAIT, Refreshed};
pub use reading::{CallView, Extras, FullCall, Handover, StreetMap, Update, UpdateKind};
pub use setup::{Console, Languages, Outage, Setup, Voice};
pub use signals::trace;
pub use voice::{Asker, Disclosure, Located, Mapping, Patience, Purpose};

use signals::{metrics, sightings};

use crate::store::{Keyring, Store, StoreError};

pub struct Gateway {
    setup: tokio::sync::watch::Sender<Arc<Setup>>,
    /// A node with no PSAPs has no database.
    store: Option<Store>,
    /// Its schema and the keyring have been checked.
    is_prepared: AtomicBool,
    queues: intake::Queues,
    errands_due: Notify,
    chat_turns: chat::Turns,
    wakers: presence::Wakers,
    /// Signalled when stored calls may be due to outlive their PSAP's retention cap.
    caps_due: Notify,
    /// The PSAPs that reloads have taken from this replica.
    dropped_psaps: Mutex<BTreeSet<String>>,
    aliases: outage::Aliases,
    /// Held while a sibling's notes are carried out.
    taking_notes: tokio::sync::Mutex<()>,
    /// Held while a report is made, so that reports never crowd out calls in the database.
    reporting: tokio::sync::Mutex<()>,
    pub metrics: metrics::Metrics,
    census: arc_swap::ArcSwapOption<crate::store::Census>,
    sightings: sightings::Sightings,
    /// Cancelled when the gateway starts to drain.
    shutdown: CancellationToken,
}

impl Gateway {
    pub fn new(setup: Setup, store: Option<Store>, shutdown: CancellationToken) -> Arc<Self> {
        if let Some(store) = &store {
            store.serve(&setup.psaps);
            store.set_policy(&setup.outage.policy);
        }

        let gateway = Arc::new(Self {
            setup: tokio::sync::watch::Sender::new(Arc::new(setup)),
            store,
            is_prepared: AtomicBool::new(false),
            queues: Default::default(),
            errands_due: Notify::new(),
            chat_turns: Default::default(),
            wakers: Default::default(),
            caps_due: Notify::new(),
            dropped_psaps: Mutex::default(),
            aliases: Default::default(),
            taking_notes: Default::default(),
            reporting: Default::default(),
            sightings: Default::default(),
            metrics: metrics::Metrics::new(),
            census: Default::default(),
            shutdown,
        });

        gateway.metrics.introduce(&gateway.setup());
        gateway.register_gauges();
        gateway
    }

    /// Requests in hand finish under the old set-up. One that would leave a live call with no PSAP
    /// is refused, and so is a keyring that lacks a key in use.
    pub async fn reload(&self, setup: Setup, keyring: Option<Keyring>) -> Result<(), StoreError> {
        if let Some(store) = &self.store {
            self.ensure_no_orphans(store, &setup).await?;
            if let Some(keyring) = keyring {
                store.replace_keyring(keyring, now()).await?;
            }
            self.report_psaps(store, &setup).await;
            store.set_policy(&setup.outage.policy);
        }

        let caps = |setup: &Setup| {
            Vec::from_iter(setup.psaps.iter().map(|psap| (psap.name.clone(), psap.retention.cap)))
        };
        let has_other_caps = caps(&setup) != caps(&self.setup());
        self.metrics.introduce(&setup);
        self.setup.send_replace(Arc::new(setup));
        if has_other_caps {
            self.caps_due.notify_one();
        }
        Ok(())
    }

    /// Tells the other replicas of a new PSAP before its first call arrives. They would otherwise
    /// think that the call's PSAP has been removed, and move the call.
    async fn report_psaps(&self, store: &Store, next: &Setup) {
        let current = self.setup();
        store.serve(&next.psaps);
        if next.psaps.iter().any(|psap| current.psap(&psap.name).is_none()) {
            // If this fails, so would storing that call, and the next heartbeat comes first.
            let _ = store.beat().await;
        }

        let mut dropped = self.dropped_psaps.lock().unwrap_or_else(PoisonError::into_inner);
        dropped.extend(current.psaps.iter().map(|psap| psap.name.clone()));
        dropped.retain(|name| next.psap(name).is_none());
    }

    pub fn setup(&self) -> Arc<Setup> {
        self.setup.borrow().clone()
    }

    fn store(&self) -> Result<&Store, Error> {
        self.store.as_ref().ok_or(Error::Unavailable("this node has no PSAPs"))
    }
}
