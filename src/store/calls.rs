//! Reads calls. Nothing that has expired by `now` is returned.

use std::sync::Arc;

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::batch::Batcher;
use super::sealed::{Slot, open_fix};
use super::{Database, SealedCall, Store, StoreError, Stored};
use crate::model::{CallId, Fix, Identity, Time};

/// Small, as after a restart every subscriber holds a page of live calls at once.
const LISTING_ROWS: i32 = 24;
/// Listing this many live calls takes long enough for the newest to be worth sending first.
const BACKLOG_ROWS: i32 = 1000;
/// The most events in one page.
pub(super) const PAGE_ROWS: i64 = 128;
/// A page ends with the row that takes it past this size.
pub(super) const PAGE_BYTES: i64 = 256 * 1024;
/// The most calls that one look-up finds.
const MAX_FOUND: i64 = 10;
/// The newest fixes up to this size make a track, so that it fits in one gRPC message.
const TRACK_BYTES: i64 = 2 * 1024 * 1024;

impl Store {
    pub async fn call(&self, id: CallId, now: Time) -> Result<Option<Stored>, StoreError> {
        match self.reads.submit((id, now)).await? {
            Some(sealed) => self.open(&sealed, now),
            None => Ok(None),
        }
    }

    /// The newest calls of `psaps` that have one of `identities`, and have been active since `since`.
    pub async fn find(
        &self,
        identities: &[Identity],
        psaps: &[String],
        since: Time,
        now: Time,
    ) -> Result<Vec<Stored>, StoreError> {
        let texts: Vec<_> = identities.iter().map(Identity::index_text).collect();
        let hashes = self.keyring.load().hashes(&texts);
        let query = || {
            sqlx::query(
                "SELECT * FROM readable_calls($1)
                 WHERE id = ANY (ARRAY(SELECT call_id FROM call_index WHERE hash = ANY ($2)))
                   AND psaps && $3 AND active_at >= $4
                 ORDER BY id DESC LIMIT $5",
            )
            .bind(now)
            .bind(&hashes)
            .bind(psaps)
            .bind(since)
            .bind(MAX_FOUND)
        };

        let mut calls = Vec::new();
        for sealed in sealed_calls(&self.database.rows(query).await?)? {
            calls.extend(self.open(&sealed, now)?);
        }
        Ok(calls)
    }

    /// The newest calls that are indexed under each of `keys`, newest first.
    pub async fn calls_under(
        &self,
        keys: &[String],
        now: Time,
    ) -> Result<Vec<SealedCall>, StoreError> {
        let hashes = self.keyring.load().hashes(keys);
        let query = || {
            sqlx::query(
                "SELECT * FROM readable_calls($1) WHERE id = ANY (ARRAY(SELECT * FROM calls_under($2, $1)))
                 ORDER BY id DESC",
            )
            .bind(now)
            .bind(&hashes)
        };
        sealed_calls(&self.database.rows(query).await?)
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
            sqlx::query(
                "SELECT * FROM (
                     SELECT *, sum(octet_length(sealed)) OVER (ORDER BY id) - octet_length(sealed) AS bytes_before
                     FROM readable_calls($1) WHERE id = ANY ((SELECT live_calls_after($2, $3, $4, $1, $5))::uuid[])
                 ) page WHERE bytes_before < $6 ORDER BY id",
            )
            .bind(now)
            .bind(after)
            .bind(psaps)
            .bind(head)
            .bind(LISTING_ROWS)
            .bind(PAGE_BYTES)
        };
        sealed_calls(&self.database.rows(query).await?)
    }

    /// The last page of those calls, newest first. Empty unless there are very many.
    pub async fn newest_of_backlog(
        &self,
        psaps: &[String],
        head: i64,
        now: Time,
    ) -> Result<Vec<SealedCall>, StoreError> {
        let query = || {
            sqlx::query(
                "SELECT * FROM (
                     SELECT *, sum(octet_length(sealed)) OVER (ORDER BY id DESC) - octet_length(sealed) AS bytes_before
                     FROM readable_calls($1) WHERE id = ANY ((SELECT newest_of_backlog($2, $3, $1, $4, $5))::uuid[])
                 ) page WHERE bytes_before < $6 ORDER BY id DESC",
            )
            .bind(now)
            .bind(psaps)
            .bind(head)
            .bind(LISTING_ROWS)
            .bind(BACKLOG_ROWS)
            .bind(PAGE_BYTES)
        };
        sealed_calls(&self.database.rows(query).await?)
    }

    /// The first EDS as it came.
    pub async fn original(&self, stored: &Stored, now: Time) -> Result<Option<String>, StoreError> {
        let id = stored.call.id;
        let query = || {
            sqlx::query("SELECT original FROM calls JOIN call_data ON call_id = id WHERE id = $1 AND expires_at > $2")
                .bind(id)
                .bind(now)
        };
        let Some(row) = self.database.rows(query).await?.pop() else { return Ok(None) };

        let keyring = self.keyring.load();
        let text = Slot::Original(id).open_text(keyring.key(stored.key)?, row.try_get(0)?)?;
        // An original that has expired before its call is replaced by an empty one.
        Ok(Some(text).filter(|text| !text.is_empty()))
    }

    /// The fixes after the first, in order of arrival.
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
        let mut fixes = Vec::new();
        for row in rows {
            let slot = Slot::Fix(id, row.try_get("number")?);
            fixes.extend(open_fix(key, slot, row.try_get("sealed")?, now)?);
        }
        Ok(fixes)
    }
}

fn sealed_calls(rows: &[PgRow]) -> Result<Vec<SealedCall>, StoreError> {
    rows.iter().map(SealedCall::from_row).collect()
}

/// Reads of single calls that arrive together share a statement.
pub(super) fn batcher(database: Arc<Database>) -> Batcher<(CallId, Time), Option<SealedCall>> {
    // A call's size is not known yet. This allows 32 in a batch.
    const ASSUMED_BYTES: usize = 128 * 1024;
    Batcher::start(|_| ASSUMED_BYTES, move |batch| read_batch(database.clone(), batch))
}

async fn read_batch(
    database: Arc<Database>,
    batch: Vec<(CallId, Time)>,
) -> Result<Vec<Option<SealedCall>>, StoreError> {
    let (ids, times): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
    let query = || {
        sqlx::query(
            "SELECT c.* FROM unnest($1::uuid[], $2::timestamptz[]) WITH ORDINALITY asked (id, at, place)
             LEFT JOIN LATERAL (SELECT * FROM readable_calls(at) WHERE id = asked.id LIMIT 1) c ON true
             ORDER BY place",
        )
        .bind(&ids)
        .bind(&times)
    };
    database.rows(query).await?.iter().map(SealedCall::if_any).collect()
}
