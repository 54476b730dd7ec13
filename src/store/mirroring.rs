//! Keeps the copy of the query keys and the console's sessions current.

use std::time::Duration;

use sqlx::{FromRow, Row};
use tokio::time::{Instant, timeout};

use super::memory::{Body, HeldKey, Mirror, State};
use super::{Pass, Store, StoreError};
use crate::model::Tally;

const PAUSE: Duration = Duration::from_secs(1);

impl Store {
    pub(super) async fn keep_mirror(&self) {
        loop {
            self.database.health.wait_until_up().await;
            // After a failure, the next round tries again.
            let _ = self.refresh_mirror().await;
            let _ = timeout(PAUSE, self.mirror_due.notified()).await;
        }
    }

    async fn refresh_mirror(&self) -> Result<(), StoreError> {
        let asked_at = Instant::now();
        let summary = "SELECT clock_timestamp(), sha256(convert_to(concat(
                           (SELECT string_agg(k::text, '' ORDER BY key) FROM query_keys k),
                           (SELECT string_agg(hash, '' ORDER BY hash) FROM passes WHERE NOT is_link)), 'UTF8'))";
        let row = self.database.background_row(|| sqlx::query(summary)).await?;
        let (as_of, digest): (_, Vec<u8>) = (row.try_get(0)?, row.try_get(1)?);

        if digest != self.memory.read().mirror.digest {
            let (keys, sessions) = (self.held_keys().await?, self.sessions().await?);
            let mirror = Mirror { as_of, digest, keys, sessions, vouched_at: None };
            self.memory.change(|state| replace_mirror(state, mirror));
        }

        self.memory.read().mirror.vouched_at = Some(asked_at);
        Ok(())
    }

    async fn held_keys(&self) -> Result<Vec<HeldKey>, StoreError> {
        let statement = "SELECT *, (extract(epoch FROM rest) * 1000)::bigint AS rest_ms FROM query_keys WHERE held_until > $1";
        let now = (self.feed.now)();
        let rows = self.database.background_rows(|| sqlx::query(statement).bind(now)).await?;
        Ok(rows.iter().map(HeldKey::from_row).collect::<Result<_, _>>()?)
    }

    async fn sessions(&self) -> Result<Vec<(bytes::Bytes, Pass)>, StoreError> {
        let statement = "SELECT * FROM passes LEFT JOIN pass_people USING (hash) WHERE NOT is_link";
        let rows = self.database.background_rows(|| sqlx::query(statement)).await?;
        let session =
            |row| Ok((Row::try_get::<Vec<u8>, _>(row, "hash")?.into(), Pass::from_row(row)?));
        rows.iter().map(session).collect()
    }
}

/// Replaces the mirror, and applies again the sign-outs that are not stored yet. Otherwise a
/// session that was ended without the database would come back.
pub(super) fn replace_mirror(state: &mut State, mut mirror: Mirror) {
    for note in state.journal.beyond(&Tally::default()) {
        if let Body::SignOut(session) = &note.body {
            mirror.sign_out(session);
        }
    }

    state.mirror = Mirror { vouched_at: state.mirror.vouched_at, ..mirror };
}
