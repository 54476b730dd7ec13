//! All SQL, the sealing of caller data, the event log and the embedded Postgres.
//!
//! Nothing here has a clock of its own for retention: the caller passes the time in, or lends its clock.
//!
//! These words have a fixed meaning in this folder:
//!
//! | Word | Meaning |
//! |---|---|
//! | Replica, sibling | One running gateway, and another that shares its database |
//! | To seal, to open | To encrypt with a key of the keyring, and to decrypt |
//! | Away | The database cannot be reached or takes no commits, so memory may stand in for it |
//! | Log, head | The numbered events of all calls, and the last of them |
//! | Fix | One report of a caller's location |
//! | Note | A record of something done while the database was away, kept until it is stored |
//! | Origin | The number that stands for one run of one replica in the ids of its notes |
//! | Early event | An event that subscribers get from a note, before the log has it |
//! | Rival | Another id under which the same first message may have been stored |
//! | Warm | Memory has loaded the live calls, as far as there is room |

mod audit;
mod backlog;
mod batch;
mod calls;
mod census;
mod chat_routes;
mod commit;
mod database;
pub mod embedded;
mod errands;
mod events;
mod fallback;
mod feed;
mod format;
mod health;
mod hosts;
mod keyring;
mod loading;
mod maintenance;
mod meeting;
mod memory;
mod mirroring;
mod notes;
mod passes;
mod prepare;
mod presence;
mod purge;
mod query_keys;
mod recovery;
mod replicas;
mod report;
mod rows;
mod sealed;
mod siblings;
mod sightings;
mod standby;
mod subscription;
mod survey;
mod sweeps;
mod totals;
mod trail;
mod url;
mod writes;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::Notify;

pub use audit::{AUDIT_LOG, Actor, AuditEntry};
pub use calls::Listing;
pub use census::{Census, PsapCensus};
pub use chat_routes::ChatRoute;
pub use commit::Written;
pub use database::Database;
pub use errands::{Claim, Errand, Ledger, Planned};
pub use events::{Event, LogEntry, LogPosition, LogState};
pub use fallback::in_a_hurry;
pub use format::Format;
pub use health::OutagePolicy;
pub use hosts::DatabaseSettings;
pub use keyring::Keyring;
pub use maintenance::Maintenance;
pub use memory::{Body, Note, NotedChange};
pub use notes::Tier;
pub use passes::Pass;
pub use presence::{HeldSubscription, Tenure};
pub use query_keys::Lease;
pub use report::ReportError;
pub use sealed::{SealedCall, Stored};
pub use siblings::{Attempt, Name, NameKey};
pub use sightings::Sighting;
pub use subscription::{Bookmark, Subscription};
pub use survey::{HostState, SurveyedHost};
pub use sweeps::Heading;
pub use trail::{AuditFilter, TrailEntry};
pub use writes::{Edit, Start};

use crate::model::{CallId, Time};
use batch::Batcher;
use feed::Feed;
use memory::Memory;

#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    /// Worth trying again.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    #[error("too many requests are waiting for the database")]
    Busy,
    #[error("the database is unavailable, and this replica's memory cannot stand in for it")]
    NotInMemory,
    #[error("the database is unavailable, and no more can be kept for it")]
    Full,
    /// Will not mend itself.
    #[error("{0}")]
    Failed(String),
}

impl StoreError {
    fn too_slow() -> Self {
        Self::Unavailable("it did not answer in time".into())
    }

    fn no_answer(patience: Duration) -> Self {
        Self::Unavailable(format!(
            "it did not answer within {patience:?}. Check its link, its disk, its locks and its synchronous standby"
        ))
    }

    /// The same text, without saying that the database is unavailable.
    fn cause(&self) -> String {
        match self {
            Self::Unavailable(cause) => cause.clone(),
            other => other.to_string(),
        }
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
    host: meeting::Host,
    memory: Arc<Memory>,
    feed: Arc<Feed>,
    /// Signalled when this replica changes a query key or a console session, so that the copy in
    /// memory is refreshed at once.
    mirror_due: Notify,
    siblings: siblings::Company,
    names: siblings::Names,
    chat_routes: chat_routes::RememberedRoutes,
    writes: Batcher<commit::Write, Written>,
    reads: Batcher<(CallId, Time), Option<SealedCall>>,
    audits: Batcher<audit::Record, bool>,
    settlements: Batcher<errands::Settlement, ()>,
}

impl Store {
    /// Connects to nothing yet. `address` is where the other replicas reach this one, and nothing is
    /// stored in a later format than `max_format`.
    pub fn new(
        database: Database,
        keyring: Keyring,
        address: SocketAddr,
        max_format: Format,
        now: fn() -> Time,
    ) -> Self {
        let database = Arc::new(database);
        let memory = Arc::new(Memory::default());
        let feed = Arc::new(Feed::new(database.clone(), memory.clone(), now));

        Self {
            writes: commit::batcher(database.clone(), memory.clone(), feed.clone()),
            reads: calls::batcher(database.clone()),
            audits: audit::batcher(database.clone(), now),
            settlements: errands::batcher(database.clone()),
            replica: replicas::Replica::new(&keyring),
            host: meeting::Host::new(address, max_format),
            keyring: ArcSwap::from_pointee(keyring),
            mirror_due: Notify::new(),
            siblings: Default::default(),
            names: Default::default(),
            chat_routes: Default::default(),
            database,
            memory,
            feed,
        }
    }
}
