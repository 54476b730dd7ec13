//! Reads calls, with the news that is not stored yet laid over them, or from memory if the database
//! is away. Nothing that has expired by `now` is returned.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::batch::Batcher;
use super::keyring::Hash;
use super::sealed::{Slot, open_fix};
use super::{Database, SealedCall, Store, StoreError, Stored, Tier};
use crate::model::{CallId, Fix, Identity, Tally, Time};

/// The most calls in one page of a listing. It is small, because after a restart every subscriber
/// holds such a page at the same time.
const LISTING_ROWS: usize = 24;
/// With this many live calls a listing is slow, so the newest are sent first.
const BACKLOG_ROWS: i32 = 1000;
/// The most events in one page.
pub(super) const PAGE_ROWS: usize = 128;
/// A page ends with the row that takes it past this size.
pub(super) const PAGE_BYTES: i64 = 256 * 1024;
/// The most calls that one look-up finds.
pub(super) const MAX_FOUND: usize = 10;
/// The newest fixes up to this size make a track, so that it fits in one gRPC message.
const TRACK_BYTES: i64 = 2 * 1024 * 1024;

/// The live calls that a new stream has yet to list.
pub struct Listing<'l> {
    pub psaps: &'l [String],
    pub after: CallId,
    /// The listing leaves out calls that began after this event, or by a note that is not among
    /// `notes`. The stream gets those as events instead.
    pub begun_by: i64,
    pub notes: &'l Tally,
}

impl Store {
    pub async fn call(&self, id: CallId, now: Time) -> Result<Option<Stored>, StoreError> {
        let asking = async {
            let pending = self.memory.read().pending_call(id, now);
            if pending.is_some() { Ok(pending) } else { self.reads.submit((id, now)).await }
        };
        let recall = || {
            let call = self.memory.read().call(id, now);
            if call.is_none() && self.may_lack(id) {
                Err(StoreError::NotInMemory)
            } else {
                Ok(call)
            }
        };

        self.open_if_any(self.or_memory(asking, recall).await?, now)
    }

    /// The call as that tier alone has it.
    pub async fn call_in(
        &self,
        tier: Tier<'_>,
        id: CallId,
        now: Time,
    ) -> Result<Option<Stored>, StoreError> {
        let sealed = match tier {
            Tier::Database => self.reads.submit((id, now)).await?,
            Tier::Memory { .. } => self.memory.read().call(id, now),
        };
        self.open_if_any(sealed, now)
    }

    /// Whether a call that is not in memory may exist all the same.
    pub fn may_lack(&self, id: CallId) -> bool {
        !self.is_warm() || self.memory.read().live.may_lack(id)
    }

    /// Whether memory has all the live calls.
    pub fn has_all_live_calls(&self) -> bool {
        let coverage = self.memory.read().live.coverage;
        coverage.is_warm && !coverage.lacks_live_calls
    }

    /// Whether the live calls have been loaded into memory, as far as there is room.
    pub fn is_warm(&self) -> bool {
        let state = self.memory.read();
        state.live.coverage.is_warm && !state.awaits_notes
    }

    /// A call from memory, which spares the database a read. It may be shown once
    /// [its audit commit](Self::audit_glimpse) has found it unchanged.
    pub fn glimpse(&self, id: CallId, now: Time) -> Result<Option<Stored>, StoreError> {
        let copy = self.memory.read().exact_copy(id).filter(|_| self.is_ready()).cloned();
        self.open_if_any(copy, now)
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
            .bind(MAX_FOUND as i64)
        };
        let is_wanted = |call: &SealedCall| {
            call.active_at >= since && call.psaps.iter().any(|psap| psaps.contains(psap))
        };

        let asking = async {
            let stored = sealed_calls(&self.database.rows(query).await?)?;
            Ok(self.memory.read().with_pending(stored, &hashes, now))
        };
        let recall = || {
            let calls = self.memory.read().calls_under(&hashes, now);
            if calls.iter().any(is_wanted) || self.is_warm() {
                Ok(calls)
            } else {
                Err(StoreError::NotInMemory)
            }
        };

        let candidates = self.or_memory(asking, recall).await?;

        let mut calls = Vec::new();
        for sealed in candidates.into_iter().filter(is_wanted).take(MAX_FOUND) {
            calls.extend(self.open(&sealed, now)?);
        }
        Ok(calls)
    }

    /// The newest calls that a tier has under each of `keys`, newest first.
    pub async fn calls_under(
        &self,
        tier: Tier<'_>,
        keys: &[String],
        now: Time,
    ) -> Result<Vec<SealedCall>, StoreError> {
        match tier {
            Tier::Database => self.stored_under(&self.keyring.load().hashes(keys), now).await,
            Tier::Memory { .. } => Ok(self.recall_under(keys, now)),
        }
    }

    /// Like [`Self::calls_under`], but reads the database and adds the changes that are not stored
    /// yet. Reads memory if the database is away.
    pub async fn calls_known_under(
        &self,
        keys: &[String],
        now: Time,
    ) -> Result<Vec<SealedCall>, StoreError> {
        let hashes = self.keyring.load().hashes(keys);
        let asking = async {
            let stored = self.stored_under(&hashes, now).await?;
            Ok(self.memory.read().with_pending(stored, &hashes, now))
        };
        self.or_memory(asking, || Ok(self.recall_under(keys, now))).await
    }

    /// Like [`Self::calls_under`], but reads only memory.
    pub fn recall_under(&self, keys: &[String], now: Time) -> Vec<SealedCall> {
        let hashes = self.keyring.load().hashes(keys);
        self.memory.read().calls_under(&hashes, now)
    }

    async fn stored_under(
        &self,
        hashes: &[Hash],
        now: Time,
    ) -> Result<Vec<SealedCall>, StoreError> {
        let query = || {
            sqlx::query(
                "SELECT * FROM readable_calls($1) WHERE id = ANY (ARRAY(SELECT * FROM calls_under($2, $1)))
                 ORDER BY id DESC",
            )
            .bind(now)
            .bind(hashes)
        };
        sealed_calls(&self.database.rows(query).await?)
    }

    /// The next page of a listing, oldest first. It may hold calls that have just ended.
    pub async fn live_calls(
        &self,
        listing: &Listing<'_>,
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
            .bind(listing.after)
            .bind(listing.psaps)
            .bind(listing.begun_by)
            .bind(LISTING_ROWS as i32)
            .bind(PAGE_BYTES)
        };
        let asking = async { sealed_calls(&self.database.rows(query).await?) };
        let recall = || Ok(self.memory.read().listed(listing, LISTING_ROWS, now));

        let page = self.or_memory(asking, recall).await?;
        Ok(self.memory.read().listed_with_pending(page, listing, LISTING_ROWS, now))
    }

    /// The last page of a listing, newest first. Empty unless there are very many calls in the database.
    pub async fn newest_of_backlog(
        &self,
        listing: &Listing<'_>,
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
            .bind(listing.psaps)
            .bind(listing.begun_by)
            .bind(LISTING_ROWS as i32)
            .bind(BACKLOG_ROWS)
            .bind(PAGE_BYTES)
        };
        let asking = async {
            let stored = sealed_calls(&self.database.rows(query).await?)?;
            Ok(self.memory.read().with_pending(stored, &[], now))
        };
        self.or_memory(asking, || Ok(Vec::new())).await
    }

    /// The call's first EDS (Emergency Data Send message), as it was received. Memory has it only
    /// for a call that is not stored yet.
    pub async fn original(&self, stored: &Stored, now: Time) -> Result<Option<String>, StoreError> {
        let id = stored.call.id;
        let query = || {
            sqlx::query("SELECT original FROM calls JOIN call_data ON call_id = id WHERE id = $1 AND expires_at > $2")
                .bind(id)
                .bind(now)
        };

        let unstored =
            self.memory.read().pending.extras(id).and_then(|extras| extras.original.clone());
        let asking = async {
            let row = self.database.rows(query).await?.pop();
            Ok(row.map(|row| row.try_get::<Vec<u8>, _>(0)).transpose()?.map(Bytes::from))
        };
        let Some(sealed) = self.or_memory(asking, || Ok(None)).await?.or(unstored) else {
            return Ok(None);
        };

        let keyring = self.keyring.load();
        let text = Slot::Original(id).open_text(keyring.key(stored.key)?, &sealed)?;
        // An original that has expired before its call is replaced by an empty one.
        Ok(Some(text).filter(|text| !text.is_empty()))
    }

    /// The fixes after the first, in order of arrival. Memory has only some.
    pub async fn later_fixes(&self, stored: &Stored, now: Time) -> Result<Vec<Fix>, StoreError> {
        let id = stored.call.id;
        let recall = || Ok(self.memory.read().track(id, now));
        let track = match stored.call.is_from_memory {
            true => recall()?,
            false => self.or_memory(self.stored_track(id, now), recall).await?,
        };

        let keyring = self.keyring.load();
        let key = keyring.key(stored.key)?;
        let mut fixes = Vec::new();
        for (number, sealed) in track {
            fixes.extend(open_fix(key, Slot::Fix(id, number), &sealed, now)?);
        }
        Ok(fixes)
    }

    async fn stored_track(
        &self,
        id: CallId,
        now: Time,
    ) -> Result<BTreeMap<i32, Bytes>, StoreError> {
        let query = || {
            sqlx::query(
                "SELECT number, sealed FROM (
                     SELECT *, sum(octet_length(sealed)) OVER (ORDER BY number DESC) AS bytes
                     FROM fixes WHERE call_id = $1 AND expires_at > $2
                 ) f WHERE bytes <= $3",
            )
            .bind(id)
            .bind(now)
            .bind(TRACK_BYTES)
        };
        let fix = |row: &PgRow| Ok((row.try_get(0)?, row.try_get::<Vec<u8>, _>(1)?.into()));
        self.database.rows(query).await?.iter().map(fix).collect()
    }

    fn open_if_any(
        &self,
        sealed: Option<SealedCall>,
        now: Time,
    ) -> Result<Option<Stored>, StoreError> {
        sealed.map_or(Ok(None), |sealed| self.open(&sealed, now))
    }
}

fn sealed_calls(rows: &[PgRow]) -> Result<Vec<SealedCall>, StoreError> {
    rows.iter().map(SealedCall::from_row).collect()
}

/// Reads of single calls that arrive together share a statement.
pub(super) fn batcher(database: Arc<Database>) -> Batcher<(CallId, Time), Option<SealedCall>> {
    // A call's size is not known until it has been read. Assuming this size allows 32 in a batch.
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
