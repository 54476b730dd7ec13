//! Looks after the daily totals: their time zone, their retention, and what has yet to join them.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use super::log_failure;
use crate::gateway::{Gateway, now};
use crate::model::{CallId, Time};
use crate::store::{Store, StoreError};

const TOTALS: &str = "keeping the daily totals";
const PAUSE: Duration = Duration::from_secs(5);

impl Gateway {
    pub(super) async fn keep_figures(&self, store: &Store) {
        loop {
            store.wait_until_ready().await;
            let oldest_kept = (now() - self.setup().figures_retention).max(Time::UNIX_EPOCH);

            log_failure(TOTALS, self.add_missing_profiles(store).await);
            log_failure(TOTALS, store.count_look_ups(now() - PAUSE).await);
            log_failure(TOTALS, store.trim_totals(oldest_kept).await);
            sleep(PAUSE).await;
        }
    }

    /// Only at the start and on a reload, or replicas that disagree would keep changing it.
    pub(super) async fn keep_time_zone(&self, store: &Store) {
        let mut reloads = self.setup.subscribe();
        loop {
            store.wait_until_ready().await;
            let zone = reloads.borrow_and_update().time_zone.clone();

            match store.set_time_zone(&zone).await {
                Ok(true) => {}
                Ok(false) => tracing::error!(
                    zone = zone.name(),
                    "the database does not know reports.time_zone, so days begin where they did before"
                ),
                Err(error) => {
                    log_failure(TOTALS, Err(error));
                    let _ = timeout(PAUSE, reloads.changed()).await;
                    continue;
                }
            }
            let _ = reloads.changed().await;
        }
    }

    /// A replica of an earlier version stores a call with no profile.
    async fn add_missing_profiles(&self, store: &Store) -> Result<(), StoreError> {
        let mut after = CallId::nil();
        loop {
            let page = store.calls_without_profile(after).await?;
            let Some(last) = page.last() else { return Ok(()) };
            after = last.id;

            // A call that cannot be opened still counts, with its facts as unknown.
            let opened = join_all(page.iter().map(|call| store.call(call.id, now()))).await;
            let setup = self.setup();
            let mut profiled = Vec::new();
            for outcome in opened {
                let Ok(Some(stored)) = outcome else { continue };
                let profile = setup.profile_of(&stored.call);
                profiled.push((stored.call, profile));
            }
            store.add_profiles(&profiled).await?;
        }
    }
}
