//! Finds out whether a database that was away takes commits again.

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use sqlx::PgConnection;
use tokio::time::sleep;

use super::health::on_trial;
use super::{Store, StoreError};

impl Store {
    pub async fn wait_until_away(&self) {
        self.database.health.wait_until_away().await;
    }

    pub async fn wait_until_ready(&self) {
        self.database.health.wait_until_up().await;
    }

    /// Succeeds if the database could store a call now. It is used again only after [`Store::resume`].
    pub async fn try_database(&self) -> Result<(), StoreError> {
        let outcome = on_trial(self.trial()).await;
        if let Err(error) = &outcome {
            self.database.health.lose(&error.cause());
        }
        outcome
    }

    pub fn resume(&self) {
        self.memory.change(|state| {
            state.errands.clear();
            state.awaits_notes = false;
        });
        self.database.health.regain();
    }

    async fn trial(&self) -> Result<(), StoreError> {
        self.database.start_afresh(self.first_connection().await?).await?;

        // This write may have to wait for a standby, and returns as soon as there is one. It runs
        // as a background statement, which is allowed longer.
        self.database.background_rows(|| sqlx::query("SELECT try_writing()")).await?;

        let has_been_here_before = self.memory.followed().log.is_some();
        if has_been_here_before {
            self.replica.unsettle();
        }

        self.learn_own_address().await;
        self.meet_replicas().await?;
        self.beat().await?;

        // Read the roster before serving, because the cursors given to subscribers depend on which
        // other replicas are running.
        self.roster().await?;
        self.feed.check().await?;

        Ok(())
    }

    /// Starts one attempt at connecting after another, and returns the outcome of the first to end.
    /// They overlap, because an attempt on a dead link hangs.
    async fn first_connection(&self) -> Result<PgConnection, StoreError> {
        let mut attempts = FuturesUnordered::new();
        loop {
            attempts.push(self.database.settings().connect());
            tokio::select! {
                Some(outcome) = attempts.next() => return outcome,
                () = sleep(self.database.settings().head_start()) => {}
            }
        }
    }
}
