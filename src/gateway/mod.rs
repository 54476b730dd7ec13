//! The use cases. Access rules and auditing live here, once, whatever the protocol.

mod accept;
mod access;
mod act;
mod admission;
mod correlate;
mod cursor;
mod errands;
mod forward;
mod gauges;
mod look_up;
mod mapping;
mod metrics;
mod reach_back;
mod read;
mod retry;
mod route;
mod route_log;
mod setup;
mod sightings;
mod sign_in;
mod terminate;
pub mod trace;
mod upkeep;
mod view;
mod watch;

use std::sync::Arc;

use hyper::StatusCode;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

pub use accept::Outcome;
pub use access::Reader;
pub use admission::Admission;
pub use look_up::{Located, Patience};
pub use mapping::Mapping;
pub use reach_back::{Invocation, MAX_REFRESH_WAIT};
pub use read::{Extras, FullCall};
pub use setup::{Client, Console, Peer, Psap, Setup, Voice};
pub use view::CallView;
pub use watch::{Update, UpdateKind};

use crate::model::Time;
use crate::store::{Keyring, Store, StoreError};

/// Why a use case failed. No text here holds caller data.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Also for a call that has expired or is somebody else's.
    #[error("no such call")]
    NotFound,
    #[error("{0}")]
    Invalid(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
    /// The call is not in a state that allows it.
    #[error("{0}")]
    Refused(&'static str),
    #[error("{0}")]
    Unavailable(&'static str),
    #[error("the gateway failed: its log has the cause")]
    Internal,
}

pub struct Gateway {
    setup: tokio::sync::watch::Sender<Arc<Setup>>,
    /// A node with no PSAPs has no database.
    store: Option<Store>,
    queues: forward::Queues,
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

impl Error {
    pub fn http_status(&self) -> StatusCode {
        match self {
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::Forbidden(_) => StatusCode::FORBIDDEN,
            Self::Refused(_) => StatusCode::CONFLICT,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(_) => Self::Unavailable("the database is unavailable"),
            StoreError::Busy => Self::Unavailable("the gateway is overloaded"),
            StoreError::Failed(cause) => {
                tracing::error!(cause, "the store failed");
                Self::Internal
            }
        }
    }
}
