//! Lets memory stand in for the database.

use std::cell::Cell;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::timeout;

use super::health::{Outage, OutagePolicy};
use super::{Store, StoreError};

tokio::task_local! {
    /// How long one statement may keep this task waiting. After one has taken longer it is zero,
    /// and the task goes straight to memory.
    static HURRY: Cell<Duration>;
}

/// Runs `work`, which turns to memory once the database has kept it waiting for `patience`.
pub async fn in_a_hurry<T>(patience: Duration, work: impl Future<Output = T>) -> T {
    HURRY.scope(Cell::new(patience), work).await
}

impl Store {
    pub fn set_policy(&self, policy: &OutagePolicy) {
        self.memory.change(|state| state.set_bound(policy.memory_bytes));
        self.database.health.set_policy(policy.clone());
    }

    /// Whether the database takes commits, as far as is known.
    pub fn is_ready(&self) -> bool {
        self.database.health.is_up()
    }

    pub fn outage(&self) -> Option<Outage> {
        self.database.health.outage()
    }

    /// Changes when the database goes or returns.
    pub fn outages(&self) -> watch::Receiver<Option<Outage>> {
        self.database.health.changes()
    }

    /// Whether what the database cannot take may be kept in memory.
    pub fn may_use_memory(&self) -> bool {
        self.database.health.may_use_memory()
    }

    /// Whether the database is away, and memory stands in for it.
    pub fn serves_from_memory(&self) -> bool {
        !self.is_ready() && self.may_use_memory()
    }

    /// Returns the outcome of `asking` the database. If the database is away and memory may stand
    /// in for it, returns the outcome of `recall` instead.
    pub(super) async fn or_memory<T>(
        &self,
        asking: impl Future<Output = Result<T, StoreError>>,
        recall: impl FnOnce() -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        if !self.may_use_memory() {
            return asking.await;
        }

        let outcome = match HURRY.try_with(Cell::get) {
            _ if !self.is_ready() => return recall(),
            Ok(Duration::ZERO) => return recall(),
            Ok(patience) => timeout(patience, asking).await.unwrap_or_else(|elapsed| {
                HURRY.with(|hurry| hurry.set(Duration::ZERO));
                Err(elapsed.into())
            }),
            Err(_not_in_a_hurry) => asking.await,
        };

        match outcome {
            Err(StoreError::Unavailable(_)) => recall(),
            outcome => outcome,
        }
    }
}
