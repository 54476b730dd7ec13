//! The work that nobody asks for: reaching the database, erasing what has expired, and attending to calls.

mod adoption;
mod review;

use std::convert::Infallible;
use std::time::Duration;

use tokio::time::sleep;

use crate::gateway::{Gateway, now};
use crate::store::{Store, StoreError};

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);
const PURGE_PAUSE: Duration = Duration::from_millis(250);
const TRIM_PAUSE: Duration = Duration::from_secs(60);
/// How long a cursor can be resumed.
const EVENT_RETENTION: Duration = Duration::from_secs(24 * 3600);

impl Gateway {
    /// Tries once to prepare the database. Returns false if it is out of reach for now.
    pub async fn prepare(&self) -> Result<bool, StoreError> {
        let Some(store) = &self.store else { return Ok(true) };
        match store.prepare(now()).await {
            Ok(()) => Ok(true),
            Err(error @ StoreError::Failed(_)) => Err(error),
            Err(error) => {
                tracing::warn!(%error, "not ready, and trying again");
                Ok(false)
            }
        }
    }

    /// Runs for ever, unless the database turns out to be one that this node cannot use.
    pub async fn run(self: &std::sync::Arc<Self>) -> Result<Infallible, StoreError> {
        if let Some(store) = &self.store {
            while !store.is_ready() && !self.prepare().await? {
                sleep(RECONNECT_PAUSE).await;
            }

            tokio::join!(
                store.follow_log(now),
                store.heartbeat(),
                self.purge(store),
                self.review_due_calls(store),
                self.end_abandoned_calls(store),
                self.apply_caps(store),
                self.adopt_orphans(store),
                self.keep_census(),
                self.trim_history(store),
                self.run_errands(store),
                self.sightings.report(store)
            );
        }
        std::future::pending().await
    }

    async fn trim_history(&self, store: &Store) {
        loop {
            report(store.trim_events(now() - EVENT_RETENTION).await);
            report(store.trim_audit(now() - self.setup().audit_retention).await);
            report(store.trim_passes(now()).await);
            report(
                store
                    .trim_sightings(now() - crate::gateway::signals::sightings::REPORT_LIFETIME)
                    .await,
            );
            report(store.trim_replicas().await);
            sleep(TRIM_PAUSE).await;
        }
    }

    async fn purge(&self, store: &Store) {
        loop {
            match store.purge(now()).await {
                Ok(purged) => self.metrics.purged.add(purged.unsigned_abs(), &[]),
                Err(error) => report(Err(error)),
            }
            sleep(PURGE_PAUSE).await;
        }
    }

    /// Tells the other replicas that this one has stopped, if that can be done quickly.
    pub async fn leave(&self) {
        if let Some(store) = &self.store {
            let _ = tokio::time::timeout(RECONNECT_PAUSE, store.leave()).await;
        }
    }
}

/// An outage is logged once, by the health check.
fn report(outcome: Result<(), StoreError>) {
    if let Err(StoreError::Failed(cause)) = outcome {
        tracing::error!(cause, "erasing expired data failed");
    }
}
