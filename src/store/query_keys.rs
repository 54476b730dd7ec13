//! Which call each query key stands for. A query key is a number that is lent to a voice call, so
//! that a legacy PSAP can ask for the call's location by it.

use std::time::Duration;

use sqlx::Row;

use super::memory::HeldKey;
use super::{Store, StoreError};
use crate::model::voice::Progress;
use crate::model::{CallId, Time};

/// What a voice call needs a key for.
pub struct Lease<'l> {
    pub call_id: CallId,
    /// Which of the call's identities the voice call is from.
    pub calling: usize,
    pub psap: &'l str,
    pub pool: &'l [String],
    pub subscription: &'l str,
    pub until: Time,
    /// How long the key stays unused after `until`, before another call may have it.
    pub rest: Duration,
}

pub struct KeyHolder {
    pub call_id: CallId,
    /// Which of the call's identities the voice call is from.
    pub calling: usize,
}

impl Store {
    /// `None` if every key of the pool is held or resting. A call keeps the key that it has.
    pub async fn take_query_key(
        &self,
        lease: &Lease<'_>,
        now: Time,
    ) -> Result<Option<String>, StoreError> {
        let query = || {
            sqlx::query("SELECT take_query_key($1, $2, $3, $4, $5, $6, $7, $8)")
                .bind(lease.call_id)
                .bind(lease.psap)
                .bind(lease.pool)
                .bind(lease.subscription)
                .bind(now)
                .bind(lease.until)
                .bind(lease.rest.as_millis() as i64)
                .bind(lease.calling as i32)
        };
        let taking = async {
            let row = self.database.row(query).await?;
            self.mirror_due.notify_one();
            Ok(row.try_get(0)?)
        };

        // Without the database, two replicas could give one key to two calls. So memory lends no
        // new key, and only returns one that the call already has.
        let has_it = |key: &HeldKey| key.call_id == lease.call_id && key.psap == lease.psap;
        let recall = || {
            self.recall_key(has_it, now)?.map(|held| Some(held.key)).ok_or(StoreError::NotInMemory)
        };
        self.or_memory(taking, recall).await
    }

    pub async fn holder_of_key(
        &self,
        key: &str,
        now: Time,
    ) -> Result<Option<KeyHolder>, StoreError> {
        let query = || {
            sqlx::query(
                "SELECT call_id, identity_index FROM query_keys WHERE key = $1 AND held_until > $2",
            )
            .bind(key)
            .bind(now)
        };
        let asking = async {
            let Some(row) = self.database.rows(query).await?.pop() else { return Ok(None) };
            Ok(Some((row.try_get("call_id")?, row.try_get("identity_index")?)))
        };
        let recall = || {
            let held = self.recall_key(|held| held.key == key, now)?;
            Ok(held.map(|held| (held.call_id, held.identity_index)))
        };

        let found = self.or_memory(asking, recall).await?;
        Ok(found.map(|(call_id, index)| KeyHolder { call_id, calling: index as usize }))
    }

    pub async fn holds_key(&self, subscription: &str, now: Time) -> Result<bool, StoreError> {
        let statement = "SELECT FROM query_keys WHERE subscription = $1 AND held_until > $2";
        let query = || sqlx::query(statement).bind(subscription).bind(now);
        let asking = async { Ok(!self.database.rows(query).await?.is_empty()) };

        let recall =
            || Ok(self.recall_key(|held| held.subscription == subscription, now)?.is_some());
        self.or_memory(asking, recall).await
    }

    /// Frees the key if the call has ended. False if `subscription` has no key, held or resting,
    /// or if a later notification has overtaken this one.
    pub async fn note_progress(
        &self,
        subscription: &str,
        progress: Progress,
        now: Time,
    ) -> Result<bool, StoreError> {
        let statement = "UPDATE query_keys SET
                             held_until = CASE WHEN $3 THEN least(held_until, $4) ELSE held_until END,
                             notified_for = CASE WHEN $2 IS NULL THEN notified_for ELSE subscription END,
                             notified_version = coalesce($2, notified_version)
                         WHERE subscription = $1 AND (notified_for = $1 AND notified_version > $2) IS NOT TRUE
                         RETURNING 1";
        let query = || {
            sqlx::query(statement)
                .bind(subscription)
                .bind(progress.version.map(i64::from))
                .bind(progress.has_ended)
                .bind(now)
        };
        let noted = self.database.rows(query).await?;

        self.mirror_due.notify_one();
        Ok(!noted.is_empty())
    }

    fn recall_key(
        &self,
        is_wanted: impl Fn(&HeldKey) -> bool,
        now: Time,
    ) -> Result<Option<HeldKey>, StoreError> {
        Ok(self.memory.read().mirror.key(is_wanted, now)?.cloned())
    }
}
