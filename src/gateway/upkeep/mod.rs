//! The work that nobody asks for: reaching the database, erasing what has expired, and attending to calls.

mod adoption;
mod connection;
mod figures;
mod review;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::gateway::signals::sightings::REPORT_LIFETIME;
use crate::gateway::{Gateway, now};
use crate::store::{Store, StoreError};

const ERASING: &str = "erasing expired data";
const LEAVE_DEADLINE: Duration = Duration::from_millis(500);
const PURGE_PAUSE: Duration = Duration::from_millis(250);
/// After a start or an outage, a sibling may have a note that keeps a call for longer than the database says.
const PURGE_DELAY: Duration = Duration::from_secs(2);
const TRIM_PAUSE: Duration = Duration::from_secs(60);
/// How long a cursor can be resumed.
const EVENT_RETENTION: Duration = Duration::from_secs(24 * 3600);

impl Gateway {
    /// Runs for ever, unless the database turns out to be one that this node cannot use.
    pub async fn run(self: &Arc<Self>) -> Result<Infallible, StoreError> {
        let Some(store) = &self.store else { return std::future::pending().await };

        // These can be busy for long, and must not hold up the heartbeat.
        let mut apart = JoinSet::new();
        apart.spawn(self.clone().store_backlog());
        apart.spawn(self.clone().keep_company());

        let work = async {
            tokio::join!(
                store.follow_log(),
                store.heartbeat(),
                store.sweep_memory(),
                self.keep_time(store),
                self.report_use_of_memory(store),
                self.purge(store),
                self.review_due_calls(store),
                self.end_abandoned_calls(store),
                self.apply_caps(store),
                self.adopt_orphans(store),
                self.keep_census(),
                self.trim_history(store),
                self.keep_figures(store),
                self.keep_time_zone(store),
                self.run_errands(store),
                self.wake_subscribers(store),
                self.sightings.report(store)
            );
            std::future::pending().await
        };
        tokio::select! {
            failure = self.stay_connected(store) => failure,
            never = work => never,
        }
    }

    async fn trim_history(&self, store: &Store) {
        loop {
            store.wait_until_ready().await;
            log_failure(ERASING, store.trim_events(now() - EVENT_RETENTION).await);
            log_failure(ERASING, store.trim_audit(now() - self.setup().audit_retention).await);
            log_failure(ERASING, store.trim_past_calls(now() - self.setup().audit_retention).await);
            log_failure(ERASING, store.trim_chat_routes(now()).await);
            log_failure(ERASING, store.trim_subscriptions(now() - TRIM_PAUSE).await);
            log_failure(ERASING, store.trim_passes(now()).await);
            log_failure(ERASING, store.trim_sightings(now() - REPORT_LIFETIME).await);
            log_failure(ERASING, store.trim_replicas().await);
            sleep(TRIM_PAUSE).await;
        }
    }

    async fn purge(&self, store: &Store) {
        let mut outages = store.outages();
        outages.mark_changed();
        loop {
            store.wait_until_ready().await;
            if outages.borrow_and_update().has_changed() && store.has_company() {
                sleep(PURGE_DELAY).await;
                continue;
            }

            match store.purge(now()).await {
                Ok(purged) => self.metrics.purged.add(purged.unsigned_abs(), &[]),
                Err(error) => log_failure(ERASING, Err(error)),
            }
            sleep(PURGE_PAUSE).await;
        }
    }

    /// Tells the other replicas that this one has stopped, if that can be done quickly.
    pub async fn leave(&self) {
        if let Some(store) = &self.store {
            let _ = tokio::time::timeout(LEAVE_DEADLINE, store.leave()).await;
            self.leave_backlog(store).await;
        }
    }
}

/// Leaves out an outage, which the health check logs once.
fn log_failure(work: &str, outcome: Result<(), StoreError>) {
    if let Err(StoreError::Failed(cause)) = outcome {
        tracing::error!(cause, "{work} failed");
    }
}
