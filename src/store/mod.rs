//! All SQL, the sealing of caller data, the event log and the embedded Postgres.
//!
//! Nothing here reads the clock for retention: the caller passes the time in.

mod audit;
mod batch;
mod calls;
mod census;
mod database;
pub mod embedded;
mod errands;
mod events;
mod feed;
mod hosts;
mod keyring;
mod maintenance;
mod passes;
mod prepare;
mod purge;
mod query_keys;
mod replicas;
mod sealed;
mod sightings;
mod standby;
mod survey;
mod sweeps;
mod url;
mod writes;

use std::sync::Arc;

use arc_swap::ArcSwap;

pub use audit::{Actor, AuditEntry};
pub use census::{Census, PsapCensus};
pub use database::Database;
pub use errands::{Claim, Errand, Planned};
pub use events::{Event, LogPosition, LogState};
pub use feed::Subscription;
pub use hosts::DatabaseSettings;
pub use keyring::Keyring;
pub use maintenance::{AuditFilter, Maintenance};
pub use passes::Pass;
pub use query_keys::Lease;
pub use sealed::{SealedCall, Stored};
pub use sightings::Sighting;
pub use survey::{HostState, SurveyedHost};
pub use sweeps::Heading;
pub use writes::{Edit, Start, Written};

use crate::model::{CallId, Time};
use batch::Batcher;
use feed::Feed;

#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    /// Worth trying again.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    #[error("too many requests are waiting for the database")]
    Busy,
    /// Will not mend itself.
    #[error("{0}")]
    Failed(String),
}

impl StoreError {
    fn too_slow() -> Self {
        Self::Unavailable("it did not answer in time".into())
    }
}

impl From<tokio::time::error::Elapsed> for StoreError {
    fn from(_: tokio::time::error::Elapsed) -> Self {
        Self::too_slow()
    }
}

pub struct Store {
    database: Arc<Database>,
    keyring: ArcSwap<Keyring>,
    replica: replicas::Replica,
    feed: Arc<Feed>,
    writes: Batcher<writes::Write, Written>,
    reads: Batcher<(CallId, Time), Option<SealedCall>>,
    audits: Batcher<Vec<AuditEntry>, ()>,
    settlements: Batcher<errands::Settlement, ()>,
}

impl Store {
    /// Connects to nothing yet. The store serves once [`Store::prepare`] has succeeded.
    pub fn new(database: Database, keyring: Keyring) -> Self {
        let database = Arc::new(database);
        let feed = Arc::new(Feed::default());
        Self {
            writes: writes::batcher(database.clone(), feed.clone()),
            reads: calls::batcher(database.clone()),
            audits: audit::batcher(database.clone()),
            settlements: errands::batcher(database.clone()),
            replica: replicas::Replica::new(&keyring),
            keyring: ArcSwap::from_pointee(keyring),
            database,
            feed,
        }
    }

    /// Whether the database answered, and was writable, a moment ago.
    pub fn is_ready(&self) -> bool {
        self.feed.is_healthy() && self.replica.can_write()
    }
}
