//! Reads calls. Nothing that has expired by `now` is returned.

use std::sync::Arc;

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::batch::Batcher;
use super::sealed::{Slot, open_fix};
use super::{Database, SealedCall, Store, StoreError, Stored};
use crate::model::{CallId, Fix, Identity, Time};

/// Small, as after a restart every subscriber holds a page of live calls at once.
const LISTING_ROWS: i64 = 24;
/// The most events in one page.
pub(super) const PAGE_ROWS: i64 = 128;
/// A page ends with the row that takes it past this size.
pub(super) const PAGE_BYTES: i64 = 256 * 1024;
/// The newest fixes up to this size make a track, so that it fits in one gRPC message.
const TRACK_BYTES: i64 = 2 * 1024 * 1024;

/// A statement that selects what [`SealedCall::from_row`] reads, followed by `$rest`.
macro_rules! select_calls {
    ($rest:literal) => {
        sqlx::query(concat!(
            "SELECT c.id, c.revision, c.key_id, c.psaps, c.sealed, c.fix_number, c.fix_sealed ",
            $rest
        ))
    };
}

impl Store {
    pub async fn call(&self, id: CallId, now: Time) -> Result<Option<Stored>, StoreError> {
        self.reads.submit((id, now)).await?.map_or(Ok(None), |sealed| self.open(&sealed, now))
    }

    /// The newest calls of `psaps` from `identity` that have been active since `since`.
    pub async fn find(
        &self,
        identity: &Identity,
        psaps: &[String],
        since: Time,
        limit: i64,
        now: Time,
    ) -> Result<Vec<Stored>, StoreError> {
        let hashes = self.keyring.load().hashes(&[identity.index_text()]);
        let query = || {
            select_calls!(
                "FROM unexpired_calls($1) c
                 WHERE c.id = ANY (ARRAY(SELECT call_id FROM call_index WHERE hash = ANY ($2)))
                   AND c.psaps && $3 AND c.active_at >= $4
                 ORDER BY c.id DESC LIMIT $5"
            )
            .bind(now)
            .bind(&hashes)
            .bind(psaps)
            .bind(since)
            .bind(limit)
        };
        self.open_rows(&self.database.rows(query).await?, now)
    }

    /// The call that a message with `retry_keys` would be a retry of.
    pub async fn earlier_call(
        &self,
        retry_keys: &[String],
        now: Time,
    ) -> Result<Option<CallId>, StoreError> {
        let hashes = self.keyring.load().hashes(retry_keys);
        let query = || {
            sqlx::query("SELECT id FROM call_index JOIN calls ON id = call_id WHERE hash = ANY ($1) AND expires_at > $2")
                .bind(&hashes).bind(now)
        };
        Ok(self.database.rows(query).await?.pop().map(|row| row.try_get(0)).transpose()?)
    }

    /// A page of the calls of `psaps` that are live now and began by event `head`, oldest first.
    pub async fn live_calls(
        &self,
        psaps: &[String],
        head: i64,
        after: CallId,
        now: Time,
    ) -> Result<Vec<SealedCall>, StoreError> {
        let query = || {
            select_calls!(
                "FROM (
                     SELECT *, sum(octet_length(sealed)) OVER (ORDER BY id) - octet_length(sealed) AS bytes_before
                     FROM unexpired_calls($1)
                     WHERE id = ANY (ARRAY(
                         SELECT id FROM calls
                         WHERE NOT ended AND id > $2 AND psaps && $3 AND expires_at > $1 AND created_seq <= $4
                           AND (SELECT true FROM call_data WHERE call_id = id)
                         ORDER BY id LIMIT $5))
                 ) c WHERE c.bytes_before < $6 ORDER BY c.id"
            )
            .bind(now).bind(after).bind(psaps).bind(head).bind(LISTING_ROWS).bind(PAGE_BYTES)
        };
        self.database.rows(query).await?.iter().map(SealedCall::from_row).collect()
    }

    /// The EDS as it came.
    pub async fn original(&self, stored: &Stored, now: Time) -> Result<Option<String>, StoreError> {
        let id = stored.call.id;
        let query = || {
            sqlx::query("SELECT original FROM unexpired_calls($1) WHERE id = $2").bind(now).bind(id)
        };
        let Some(row) = self.database.rows(query).await?.pop() else { return Ok(None) };
        Slot::Original(id)
            .open_text(self.keyring.load().key(stored.key)?, row.try_get(0)?)
            .map(Some)
    }

    /// The fixes after the first, oldest first.
    pub async fn later_fixes(&self, stored: &Stored, now: Time) -> Result<Vec<Fix>, StoreError> {
        let id = stored.call.id;
        let query = || {
            sqlx::query(
                "SELECT number, sealed FROM (
                     SELECT *, sum(octet_length(sealed)) OVER (ORDER BY number DESC) AS bytes
                     FROM fixes WHERE call_id = $1 AND expires_at > $2
                 ) f WHERE bytes <= $3 ORDER BY number",
            )
            .bind(id)
            .bind(now)
            .bind(TRACK_BYTES)
        };
        let rows = self.database.rows(query).await?;
        let keyring = self.keyring.load();
        let key = keyring.key(stored.key)?;
        let open =
            |row: &PgRow| open_fix(key, Slot::Fix(id, row.try_get(0)?), row.try_get(1)?, now);
        rows.iter().filter_map(|row| open(row).transpose()).collect()
    }

    fn open_rows(&self, rows: &[PgRow], now: Time) -> Result<Vec<Stored>, StoreError> {
        rows.iter()
            .filter_map(|row| {
                SealedCall::from_row(row).and_then(|sealed| self.open(&sealed, now)).transpose()
            })
            .collect()
    }
}

/// Reads of single calls that arrive together share a statement.
pub(super) fn batcher(database: Arc<Database>) -> Batcher<(CallId, Time), Option<SealedCall>> {
    // A call's size is not known yet. This allows 32 in a batch.
    const ASSUMED_BYTES: usize = 128 * 1024;
    Batcher::start(
        |_| ASSUMED_BYTES,
        move |batch: Vec<(CallId, Time)>| {
            let database = database.clone();
            async move {
                let (ids, times): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
                let query = || {
                    select_calls!(
                    "FROM unnest($1::uuid[], $2::timestamptz[]) WITH ORDINALITY asked (id, at, place)
                     LEFT JOIN LATERAL (SELECT * FROM unexpired_calls(at) WHERE id = asked.id LIMIT 1) c ON true
                     ORDER BY place"
                )
                .bind(&ids).bind(&times)
                };
                database.rows(query).await?.iter().map(SealedCall::if_any).collect()
            }
        },
    )
}
