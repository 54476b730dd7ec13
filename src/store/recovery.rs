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

        // This one may wait for a standby, and ends the moment that there is one.
        self.database.background_rows(|| sqlx::query("SELECT try_writing()")).await?;

        let has_been_here_before = self.memory.followed().log.is_some();
        if has_been_here_before {
            self.replica.unsettle();
        }
        self.learn_own_address().await;
        self.meet_replicas().await?;
        self.beat().await?;
        // The first cursor that is given out already depends on who else is running.
        self.roster().await?;
        self.feed.check().await.map(drop)
    }

    /// Tries to connect again and again, until one attempt has ended. One on a dead link hangs.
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
