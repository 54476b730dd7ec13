//! Keeps the replicas' keyrings in step. A replica's heartbeat also proves that it can write.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8, Ordering};
use std::time::Duration;

use sqlx::{PgConnection, Row};
use tokio::time::sleep;
use uuid::Uuid;

use super::keyring::{Key, KeyId};
use super::{Keyring, Store, StoreError};
use crate::model::Time;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// After an outage every replica looks stopped, so the key stays as it is until the others are back.
const SETTLING_BEATS: u8 = 10;

pub(super) struct Replica {
    pub id: Uuid,
    sealing: AtomicI64,
    can_write: AtomicBool,
    settling: AtomicU8,
}

impl Replica {
    pub fn new(keyring: &Keyring) -> Self {
        Self {
            id: Uuid::new_v4(),
            sealing: keyring.newest().id().0.into(),
            can_write: AtomicBool::new(false),
            settling: AtomicU8::new(0),
        }
    }

    pub fn sealing_key<'k>(&self, keyring: &'k Keyring) -> &'k Key {
        keyring.key(KeyId(self.sealing.load(Ordering::Relaxed))).unwrap_or(keyring.newest())
    }

    pub fn can_write(&self) -> bool {
        self.can_write.load(Ordering::Relaxed)
    }
}

impl Store {
    /// Beats for ever.
    pub async fn heartbeat(&self) {
        loop {
            sleep(if self.replica.can_write() { HEARTBEAT } else { HEARTBEAT / 10 }).await;
            let _ = self.beat().await;
        }
    }

    /// Lets a rotation go on without waiting for this replica's heartbeat to lapse.
    pub async fn leave(&self) -> Result<(), StoreError> {
        self.database
            .rows(|| {
                sqlx::query("UPDATE replicas SET running = false WHERE id = $1")
                    .bind(self.replica.id)
            })
            .await
            .map(drop)
    }

    /// Reports this replica's keys, and moves on to the newest that all the running ones hold.
    pub(super) async fn beat(&self) -> Result<(), StoreError> {
        let (keyring, replica) = (self.keyring.load_full(), &self.replica);
        let (ids, current) = (keyring.ids(), replica.sealing_key(&keyring).id().0);
        let settling = replica.settling.load(Ordering::Relaxed);
        let query = || {
            sqlx::query("SELECT heartbeat($1, $2, $3, $4)")
                .bind(replica.id)
                .bind(&ids)
                .bind(current)
                .bind(settling > 0)
        };
        let outcome = self.database.row(query).await.and_then(|row| {
            let missed =
                "while this replica was away, calls were sealed with a key that its keyring lacks";
            row.try_get::<Option<i64>, _>(0)?.ok_or(StoreError::Failed(missed.into()))
        });
        replica.settling.store(
            if outcome.is_ok() { settling.saturating_sub(1) } else { SETTLING_BEATS },
            Ordering::Relaxed,
        );
        if replica.can_write.swap(outcome.is_ok(), Ordering::Relaxed)
            && let Err(error) = &outcome
        {
            tracing::error!(%error, "not ready, as the heartbeat fails");
        }
        let sealing = outcome?;
        if self.replica.sealing.swap(sealing, Ordering::Relaxed) != sealing {
            tracing::info!(key = %KeyId(sealing), "sealing new calls with another key");
        }
        Ok(())
    }

    pub async fn trim_replicas(&self) -> Result<(), StoreError> {
        let statement = "DELETE FROM replicas WHERE seen_at < (SELECT max(seen_at) FROM replicas) - interval '1 hour'";
        self.database.rows(|| sqlx::query(statement)).await.map(drop)
    }
}

/// Records that `keyring` belongs to this database.
pub(super) async fn enrol(
    connection: &mut PgConnection,
    id: Uuid,
    keyring: &Keyring,
    running: bool,
) -> Result<(), StoreError> {
    // Until its first beat, a replica claims to seal with what the others do.
    let statement = "INSERT INTO replicas VALUES ($1, $2, coalesce((SELECT min(sealing) FROM running_replicas), $3), $4) ON CONFLICT DO NOTHING";
    sqlx::query(statement)
        .bind(id)
        .bind(keyring.ids())
        .bind(keyring.newest().id().0)
        .bind(running)
        .execute(connection)
        .await?;
    Ok(())
}

/// Fails unless `keyring` opens every call, and those that other replicas are about to store.
pub(super) async fn check_keyring(
    connection: &mut PgConnection,
    keyring: &Keyring,
    now: Time,
) -> Result<(), StoreError> {
    let fault: Option<String> = sqlx::query_scalar(
        "SELECT coalesce(
             (SELECT count(*) || ' unexpired call(s) are sealed with key ' || lpad(to_hex(key_id), 16, '0') || ', which it does not hold'
              FROM calls WHERE expires_at > $1 AND key_id <> ALL ($2) GROUP BY key_id LIMIT 1),
             (SELECT 'a running replica seals with key ' || lpad(to_hex(sealing), 16, '0') || ', which it does not hold'
              FROM running_replicas WHERE sealing <> ALL ($2) LIMIT 1),
             (SELECT 'it shares no key with the one that this database was last used with'
              FROM replicas HAVING NOT bool_or(key_ids && $2)))",
    )
    .bind(now)
    .bind(keyring.ids())
    .fetch_one(connection)
    .await?;
    let advice = "Every replica needs a copy of the same keyring file. If that is lost, see `pemea-gateway keys adopt --help`";
    fault.map_or(Ok(()), |fault| {
        Err(StoreError::Failed(format!("wrong keyring: {fault}. {advice}")))
    })
}
