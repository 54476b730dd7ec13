//! The use cases. Access rules and auditing live here, once, whatever the protocol.

mod access;
mod error;
mod intake;
mod provider;
mod reading;
mod route;
mod setup;
mod signals;
mod upkeep;
mod voice;

use std::sync::Arc;

use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

pub use access::Reader;
pub use error::Error;
pub use intake::{Admission, Outcome};
pub use provider::{Invocation, MAX_REFRESH_WAIT};
pub use reading::{CallView, Extras, FullCall, Update, UpdateKind};
pub use setup::{Client, Console, Peer, Psap, Setup, Voice};
pub use signals::trace;
pub use voice::{Located, Mapping, Patience};

use signals::{metrics, sightings};

use crate::model::Time;
use crate::store::{Keyring, Store, StoreError};

pub struct Gateway {
    setup: tokio::sync::watch::Sender<Arc<Setup>>,
    /// A node with no PSAPs has no database.
    store: Option<Store>,
    queues: intake::Queues,
    errands_due: Notify,
    pub metrics: metrics::Metrics,
    census: arc_swap::ArcSwapOption<crate::store::Census>,
    sightings: sightings::Sightings,
    /// Cancelled when the gateway starts to drain.
    shutdown: CancellationToken,
}

impl Gateway {
    pub fn new(setup: Setup, store: Option<Store>, shutdown: CancellationToken) -> Arc<Self> {
        let gateway = Arc::new(Self {
            setup: tokio::sync::watch::Sender::new(Arc::new(setup)),
            store,
            queues: Default::default(),
            errands_due: Notify::new(),
            sightings: Default::default(),
            metrics: metrics::Metrics::new(),
            census: Default::default(),
            shutdown,
        });
        gateway.metrics.introduce(&gateway.setup());
        gateway.register_gauges();
        gateway
    }

    /// Requests in hand finish under the old set-up. A keyring that lacks a key in use is refused.
    pub async fn reload(&self, setup: Setup, keyring: Option<Keyring>) -> Result<(), StoreError> {
        if let Some((store, keyring)) = self.store.as_ref().zip(keyring) {
            store.replace_keyring(keyring, now()).await?;
        }
        self.metrics.introduce(&setup);
        self.setup.send_replace(Arc::new(setup));
        Ok(())
    }

    pub fn setup(&self) -> Arc<Setup> {
        self.setup.borrow().clone()
    }

    /// Whether an EDS can be taken now, and if not, why.
    pub fn readiness(&self) -> Result<(), &'static str> {
        match &self.store {
            _ if self.shutdown.is_cancelled() => Err("shutting down"),
            _ if self.setup.borrow().border_certificate_has_expired() => {
                Err("the border's certificate has expired")
            }
            Some(store) if !store.is_ready() => Err("the database is unavailable"),
            _ => Ok(()),
        }
    }

    fn store(&self) -> Result<&Store, Error> {
        self.store.as_ref().ok_or(Error::Unavailable("this node has no PSAPs"))
    }
}

/// The time, to the microsecond that Postgres keeps.
pub fn now() -> Time {
    Time::now_utc().truncate_to_microsecond()
}
