//! Deletes what may no longer be kept. Any number of replicas may do so at once.

use sqlx::Row;

use super::{Store, StoreError};
use crate::model::Time;

/// Writers wait while a batch of calls is deleted, so it is small.
const CALL_BATCH: i32 = 400;
const HISTORY_BATCH: i64 = 10_000;

impl Store {
    /// Deletes every call and fix that has expired by `now`, and returns how many.
    pub async fn purge(&self, now: Time) -> Result<i64, StoreError> {
        // A change that is not stored yet may extend its call's life. So purge only what had
        // expired before the earliest such change.
        let now = self.memory.read().journal.first_change_at().map_or(now, |at| at.min(now));

        let mut total = 0;
        loop {
            let query = || sqlx::query("SELECT purge_expired($1, $2)").bind(now).bind(CALL_BATCH);
            let purged: i64 = self.database.background_row(query).await?.try_get(0)?;
            total += purged;
            if purged < i64::from(CALL_BATCH) {
                return Ok(total);
            }

            // A full batch means that more calls are waiting. Delete the bulk of the next batch
            // now, without the lock that writers need. This need not be durable: if a crash undoes
            // it, it is done again.
            let ahead = "SELECT set_config('synchronous_commit', 'off', true), delete_parts(ARRAY(
                             SELECT id FROM calls WHERE expires_at <= $1 ORDER BY expires_at LIMIT $2 FOR UPDATE SKIP LOCKED))";
            self.database.background_rows(|| sqlx::query(ahead).bind(now).bind(CALL_BATCH)).await?;
        }
    }

    /// Deletes the events before `before`. A cursor that old then starts again.
    pub async fn trim_events(&self, before: Time) -> Result<(), StoreError> {
        self.delete_in_batches(
            "WITH gone AS (
                 DELETE FROM events WHERE seq <= (
                     SELECT max(seq) FROM (SELECT seq, at FROM events ORDER BY seq LIMIT $2) oldest WHERE at < $1)
                 RETURNING seq
             ), marked AS (
                 UPDATE event_log SET trimmed_to = greatest(trimmed_to, (SELECT max(seq) FROM gone))
                 WHERE only_row AND EXISTS (SELECT FROM gone)
             )
             SELECT count(*) FROM gone",
            before,
        )
        .await
    }

    pub async fn trim_audit(&self, before: Time) -> Result<(), StoreError> {
        self.delete_in_batches(
            "WITH gone AS (
                 DELETE FROM audit WHERE ctid = ANY (ARRAY(
                     SELECT ctid FROM audit WHERE at < $1 ORDER BY at LIMIT $2 FOR UPDATE SKIP LOCKED))
                 RETURNING 1
             )
             SELECT count(*) FROM gone",
            before,
        )
        .await
    }

    /// Deletes the hashes of the calls that were deleted before `before`.
    pub async fn trim_past_calls(&self, before: Time) -> Result<(), StoreError> {
        self.delete_in_batches(
            "WITH gone AS (
                 DELETE FROM past_calls WHERE ctid = ANY (ARRAY(
                     SELECT ctid FROM past_calls WHERE deleted_at < $1 ORDER BY deleted_at LIMIT $2 FOR UPDATE SKIP LOCKED))
                 RETURNING 1
             )
             SELECT count(*) FROM gone",
            before,
        )
        .await
    }

    /// `statement` takes a time and the size of a batch, and returns how many rows it has deleted.
    pub(super) async fn delete_in_batches(
        &self,
        statement: &'static str,
        before: Time,
    ) -> Result<(), StoreError> {
        let query = || sqlx::query(statement).bind(before).bind(HISTORY_BATCH);

        loop {
            let deleted: i64 = self.database.background_row(query).await?.try_get(0)?;
            if deleted < HISTORY_BATCH {
                return Ok(());
            }
        }
    }
}
