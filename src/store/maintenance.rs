//! What an operator's commands do to the database, whether or not a gateway is running.

use std::time::Duration;

use sqlx::{Connection, Executor, FromRow, PgConnection};
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::keyring::KeyId;
use super::replicas::{Enrolled, check_keyring, enrol};
use super::{DatabaseSettings, Keyring, StoreError, standby};
use crate::model::{CallId, Identity, Time};

/// A replica that reaches the database reports every second.
const REPORT_PATIENCE: Duration = Duration::from_secs(3);
const BACKLOG_PATIENCE: Duration = Duration::from_secs(60);
const BACKLOG_POLL: Duration = Duration::from_millis(100);

pub struct Maintenance(pub(super) PgConnection);

#[derive(FromRow)]
pub struct KeyUse {
    #[sqlx(try_from = "i64")]
    pub key: KeyId,
    pub calls: i64,
    /// The running replicas that hold it, and those that seal with it.
    pub holders: i64,
    pub sealers: i64,
}

impl Maintenance {
    pub async fn open(settings: &DatabaseSettings) -> Result<Self, StoreError> {
        let mut connection = settings.connect().await?;
        let has_tables = sqlx::query_scalar::<_, bool>("SELECT to_regclass('calls') IS NOT NULL");
        if !has_tables.fetch_one(&mut connection).await? {
            return Err(StoreError::Failed(
                "the database is empty: the gateway sets it up when it first starts".into(),
            ));
        }

        // An erasure holds the lock that all writers need. The timeout releases it if the
        // operator's connection drops half way.
        connection.execute("SET idle_in_transaction_session_timeout = '2s'").await?;
        connection.execute(standby::SEND_WARNINGS).await?;
        Ok(Self(connection))
    }

    /// Fails if the schema is too old, which it is when the command is of a later version than any
    /// gateway that has run on the database.
    pub async fn ensure_migrated(&mut self) -> Result<(), StoreError> {
        if self.is_migrated().await? {
            return Ok(());
        }
        Err(StoreError::Failed(
            "the database is of an earlier version: start a gateway of this one first".into(),
        ))
    }

    pub(super) async fn is_migrated(&mut self) -> Result<bool, StoreError> {
        let query = sqlx::query_scalar("SELECT to_regclass('daily_totals') IS NOT NULL");
        Ok(query.fetch_one(&mut self.0).await?)
    }

    pub async fn check_keyring(&mut self, keyring: &Keyring, now: Time) -> Result<(), StoreError> {
        check_keyring(&mut self.0, keyring, now).await
    }

    /// One for each key of the keyring, in its order.
    pub async fn key_use(
        &mut self,
        keyring: &Keyring,
        now: Time,
    ) -> Result<Vec<KeyUse>, StoreError> {
        let query = sqlx::query_as(
            "SELECT key, (SELECT count(*) FROM calls WHERE key_id = key AND expires_at > $2) AS calls,
                    (SELECT count(*) FROM running_replicas WHERE key = ANY (key_ids)) AS holders,
                    (SELECT count(*) FROM running_replicas WHERE sealing = key) AS sealers
             FROM unnest($1::bigint[]) WITH ORDINALITY own (key, age) ORDER BY age",
        );
        Ok(query.bind(keyring.ids()).bind(now).fetch_all(&mut self.0).await?)
    }

    /// Lets a gateway start with `keyring`, although none has held all of its keys.
    pub async fn enrol(&mut self, keyring: &Keyring) -> Result<(), StoreError> {
        enrol(&mut self.0, Uuid::new_v4(), keyring, Enrolled::InAdvance).await
    }

    /// Erases every call that `keyring` cannot open, and makes it the database's own.
    pub async fn adopt(
        &mut self,
        keyring: &Keyring,
        operator: &str,
        now: Time,
    ) -> Result<usize, StoreError> {
        let rivals = sqlx::query_scalar(
            "SELECT EXISTS (SELECT FROM running_replicas WHERE sealing <> ALL ($1))",
        )
        .bind(keyring.ids());
        if rivals.fetch_one(&mut self.0).await? {
            return Err(StoreError::Failed(
                "a replica with another keyring is running. Take its keyring, or stop it".into(),
            ));
        }

        let lost = sqlx::query_scalar("SELECT id FROM calls WHERE key_id <> ALL ($1)")
            .bind(keyring.ids())
            .fetch_all(&mut self.0)
            .await?;
        self.erase(&lost, operator, now).await?;

        sqlx::query("DELETE FROM replicas WHERE NOT key_ids && $1")
            .bind(keyring.ids())
            .execute(&mut self.0)
            .await?;
        self.enrol(keyring).await?;
        Ok(lost.len())
    }

    /// Waits until the replicas have stored the calls that they took without the database before `now`.
    /// Returns false if one may still have some.
    pub async fn await_backlog(&mut self, now: Time) -> Result<bool, StoreError> {
        let asked_at: Time = sqlx::query_scalar("SELECT now()").fetch_one(&mut self.0).await?;
        let began = Instant::now();

        // Replicas share what they keep, so any that has reported since speaks for the others.
        let statement = "SELECT count(*) > 0, bool_or(coalesce(unstored_since <= $2, false)) FILTER (WHERE seen_at > $1)
                         FROM replicas WHERE running AND seen_at > (SELECT max(seen_at) FROM replicas) - interval '15 seconds'";
        loop {
            let (any_runs, has_backlog): (bool, Option<bool>) =
                sqlx::query_as(statement).bind(asked_at).bind(now).fetch_one(&mut self.0).await?;
            let patience = match has_backlog {
                Some(false) => return Ok(true),
                None if !any_runs => return Ok(true),
                None => REPORT_PATIENCE,
                Some(true) => BACKLOG_PATIENCE,
            };
            if began.elapsed() > patience {
                return Ok(false);
            }
            sleep(BACKLOG_POLL).await;
        }
    }

    /// Every stored call of a caller, at any PSAP.
    pub async fn calls_of(
        &mut self,
        keyring: &Keyring,
        identities: &[Identity],
    ) -> Result<Vec<CallId>, StoreError> {
        let hashes = keyring.hashes(&Vec::from_iter(identities.iter().map(Identity::index_text)));
        Ok(sqlx::query_scalar("SELECT DISTINCT call_id FROM call_index WHERE hash = ANY ($1)")
            .bind(hashes)
            .fetch_all(&mut self.0)
            .await?)
    }

    /// Records that `operator` has learnt of these calls, or of none.
    pub async fn audit_search(
        &mut self,
        calls: &[CallId],
        operator: &str,
        now: Time,
    ) -> Result<(), StoreError> {
        let statement = "INSERT INTO audit (at, client, interface, action, call_id)
                         SELECT $2, $3, 'cli', 'find', id FROM (SELECT) request LEFT JOIN unnest($1::uuid[]) id ON true";
        sqlx::query(statement).bind(calls).bind(now).bind(operator).execute(&mut self.0).await?;
        Ok(())
    }

    /// Deletes calls as if they had expired, so that subscribers are told, and audits it.
    pub async fn erase(
        &mut self,
        calls: &[CallId],
        operator: &str,
        now: Time,
    ) -> Result<(), StoreError> {
        let mut transaction = self.0.begin().await?;
        sqlx::query("SELECT lock_event_log()").execute(&mut *transaction).await?;

        let expire = "WITH erased AS (UPDATE calls SET expires_at = 'epoch' WHERE id = ANY ($1) RETURNING id, psaps)
                      INSERT INTO audit (at, client, interface, action, call_id, psap)
                      SELECT $2, $3, 'cli', 'erase', id, psaps[1] FROM (SELECT) request LEFT JOIN erased ON true";
        sqlx::query(expire).bind(calls).bind(now).bind(operator).execute(&mut *transaction).await?;

        sqlx::query("SELECT purge_expired($1, $2)")
            .bind(now)
            .bind(calls.len() as i32)
            .execute(&mut *transaction)
            .await?;
        standby::confirmed(transaction.commit()).await
    }
}
