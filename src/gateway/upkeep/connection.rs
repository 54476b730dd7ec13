//! Reaches the database at the start, and again whenever it has been away.

use std::convert::Infallible;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::sleep;

use crate::gateway::{Gateway, clock, now};
use crate::rules::clocks;
use crate::store::{Store, StoreError};

const RETRY_PAUSE: Duration = Duration::from_millis(150);
const REPORT_PAUSE: Duration = Duration::from_millis(250);
const CLOCK_PAUSE: Duration = Duration::from_secs(1);

impl Gateway {
    /// Tries once to reach the database. Fails only if that is one which this node cannot use.
    pub async fn connect(&self) -> Result<(), StoreError> {
        let Some(store) = &self.store else { return Ok(()) };
        if !self.is_prepared.load(Ordering::Relaxed) {
            match store.prepare(now()).await {
                Ok(()) => self.is_prepared.store(true, Ordering::Relaxed),
                Err(error @ StoreError::Failed(_)) => return Err(error),
                Err(_) => return Ok(()),
            }
        }

        if store.try_database().await.is_ok() {
            // Nothing may be purged by a wrong clock.
            set_clock(store);
            store.resume();
        }
        Ok(())
    }

    pub(super) async fn stay_connected(&self, store: &Store) -> Result<Infallible, StoreError> {
        loop {
            store.wait_until_away().await;
            self.connect().await?;
            sleep(RETRY_PAUSE).await;
        }
    }

    /// Logs when memory begins to stand in for the database, and when it no longer may.
    pub(super) async fn report_use_of_memory(&self, store: &Store) {
        let mut was_allowed = None;
        loop {
            sleep(REPORT_PAUSE).await;
            let is_allowed = (!store.is_ready()).then(|| store.may_use_memory());
            if is_allowed == was_allowed {
                continue;
            }

            match is_allowed {
                Some(true) => tracing::warn!("serving from memory until the database returns"),
                Some(false) => tracing::error!(
                    "refusing all calls until the database returns, as outage.max_duration has passed or outage.enabled is false"
                ),
                None => {}
            }
            was_allowed = is_allowed;
        }
    }

    pub(super) async fn keep_time(&self, store: &Store) {
        loop {
            sleep(CLOCK_PAUSE).await;
            if store.is_ready() {
                set_clock(store);
            }
        }
    }
}

fn set_clock(store: &Store) {
    if let Some(read) = store.clocks() {
        clock::correct(clocks::correction(read.own_lead, &read.other_leads));
    }
}
