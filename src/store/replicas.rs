//! Tells the replicas of each other's keys, PSAPs, addresses and clocks. A heartbeat also proves that a
//! replica can write.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8, Ordering};
use std::time::Duration;

use arc_swap::ArcSwap;
use sqlx::{PgConnection, Row};
use tokio::sync::Mutex;
use tokio::time::timeout;
use uuid::Uuid;

use super::keyring::{Key, KeyId};
use super::{Format, Keyring, Store, StoreError};
use crate::model::{Psap, Roster, Time};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// After an outage no heartbeat is recent, so every replica looks stopped. For this many beats the
/// keys and PSAPs stay as they are, to give the others time to return.
const SETTLING_BEATS: u8 = 10;

pub(super) struct Replica {
    pub id: Uuid,
    /// The id of the key that new calls are sealed with.
    sealing: AtomicI64,
    /// How many of the [`SETTLING_BEATS`] are left.
    settling: AtomicU8,
    psaps: ArcSwap<Vec<Psap>>,
    beating: Mutex<()>,
    is_beside_first_release: AtomicBool,
}

impl Replica {
    pub fn new(keyring: &Keyring) -> Self {
        Self {
            id: Uuid::new_v4(),
            // Until the database says which keys the others hold, this is the one they most likely do.
            sealing: keyring.oldest().id().0.into(),
            settling: AtomicU8::new(0),
            psaps: ArcSwap::default(),
            beating: Mutex::default(),
            is_beside_first_release: AtomicBool::new(false),
        }
    }

    pub fn sealing_key<'k>(&self, keyring: &'k Keyring) -> &'k Key {
        keyring.key(KeyId(self.sealing.load(Ordering::Relaxed))).unwrap_or(keyring.newest())
    }

    /// Starts the settling period, because after an outage the other replicas may return a little
    /// later than this one.
    pub fn unsettle(&self) {
        self.settling.store(SETTLING_BEATS, Ordering::Relaxed);
    }

    /// Whether it has had the database for too few beats to have heard from the others.
    pub fn has_just_returned(&self) -> bool {
        const BEATS_TO_HEAR_OTHERS: u8 = 3;
        self.settling.load(Ordering::Relaxed) > SETTLING_BEATS - BEATS_TO_HEAR_OTHERS
    }
}

impl Store {
    /// Sends a heartbeat every second, and at once when another replica starts. Never returns.
    pub async fn heartbeat(&self) {
        loop {
            self.database.health.wait_until_up().await;
            let _ = timeout(HEARTBEAT, self.feed.newcomer.notified()).await;
            // A failure that matters has marked the database as away.
            let _ = tokio::join!(self.meet_replicas(), self.beat());
        }
    }

    /// Records that this replica has stopped, so that a key rotation need not wait for its
    /// heartbeat to lapse.
    pub async fn leave(&self) -> Result<(), StoreError> {
        let statement = "UPDATE replicas SET running = false WHERE id = $1";
        self.database.rows(|| sqlx::query(statement).bind(self.replica.id)).await?;
        Ok(())
    }

    /// Sets the PSAPs that this replica reports from its next beat on.
    pub fn serve(&self, psaps: &[Psap]) {
        self.replica.psaps.store(Arc::new(psaps.to_vec()));
    }

    /// Reports this replica's keys and PSAPs, and moves on to the newest key that all running replicas hold.
    pub async fn beat(&self) -> Result<(), StoreError> {
        let replica = &self.replica;
        // Beats take turns. Otherwise a slow one could put back the PSAPs that a later one has
        // replaced.
        let _turn = replica.beating.lock().await;

        let settling = replica.settling.load(Ordering::Relaxed);
        let outcome = self.report(settling > 0).await;

        let still_settling =
            if outcome.is_ok() { settling.saturating_sub(1) } else { SETTLING_BEATS };
        replica.settling.store(still_settling, Ordering::Relaxed);
        if let Err(StoreError::Failed(cause)) = &outcome {
            self.database.give_up(cause);
        }

        let sealing = outcome?;
        if replica.sealing.swap(sealing.0, Ordering::Relaxed) != sealing.0 {
            tracing::info!(key = %sealing, "sealing new calls with another key");
        }
        Ok(())
    }

    /// Returns the key to seal with.
    async fn report(&self, is_settling: bool) -> Result<KeyId, StoreError> {
        let keyring = self.keyring.load_full();
        let psaps = self.replica.psaps.load_full();
        let query = || {
            sqlx::query("SELECT heartbeat_with_address($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)")
                .bind(self.replica.id)
                .bind(keyring.ids())
                .bind(self.replica.sealing_key(&keyring).id().0)
                .bind(is_settling)
                .bind(Vec::from_iter(psaps.iter().map(|psap| psap.name.as_str())))
                .bind(Vec::from_iter(psaps.iter().map(|psap| psap.uri.as_str())))
                .bind(self.host.address().map(|address| address.to_string()))
                .bind(self.clocks().map(|clocks| clocks.own_lead.whole_milliseconds() as i64))
                .bind(Format::LATEST as i64)
                .bind(self.memory.read().journal.first_change_at())
        };
        let chosen: Option<i64> = self.database.row(query).await?.try_get(0)?;

        let missed =
            "while this replica was away, calls were sealed with a key that its keyring lacks";
        chosen.map(KeyId).ok_or_else(|| StoreError::Failed(missed.into()))
    }

    /// Which PSAPs the other replicas serve.
    pub async fn roster(&self) -> Result<Roster, StoreError> {
        // A replica that has stopped still counts for a while, because it may be restarting. But if
        // it was last seen before this replica got its PSAPs, it is probably the process that this
        // one replaces.
        let others = "SELECT psaps, running FROM replicas WHERE id <> $1 AND seen_at > now() - CASE
                          WHEN seen_at >= (SELECT psaps_since FROM replicas WHERE id = $1) THEN interval '15 seconds'
                          WHEN running THEN interval '3 seconds' END
                      ORDER BY id";

        let mut roster = Roster::default();
        let mut is_beside_first_release = false;
        for row in self.database.rows(|| sqlx::query(others).bind(self.replica.id)).await? {
            let psaps: Option<Vec<String>> = row.try_get("psaps")?;
            is_beside_first_release |= psaps.is_none() && row.try_get("running")?;
            roster.others.push(psaps);
        }
        self.replica.is_beside_first_release.store(is_beside_first_release, Ordering::Relaxed);

        for row in self.database.rows(|| sqlx::query("SELECT name, uri FROM psap_uris")).await? {
            roster.uris.insert(row.try_get("name")?, row.try_get("uri")?);
        }

        // Some replicas may not be back yet, so allow for one whose PSAPs are unknown.
        if self.replica.settling.load(Ordering::Relaxed) > 0 {
            roster.others.push(None);
        }
        Ok(roster)
    }

    /// Whether a replica of the first release was running when the roster was last read.
    pub fn is_beside_first_release(&self) -> bool {
        self.replica.is_beside_first_release.load(Ordering::Relaxed)
    }

    pub async fn trim_replicas(&self) -> Result<(), StoreError> {
        let statement = "DELETE FROM replicas WHERE seen_at < (SELECT max(seen_at) FROM replicas) - interval '1 hour'";
        self.database.background_rows(|| sqlx::query(statement)).await?;
        Ok(())
    }
}

#[derive(PartialEq)]
pub(super) enum Enrolled {
    AsRunning,
    /// By an operator's command, for a gateway that has yet to start.
    InAdvance,
}

/// Records that `keyring` belongs to this database.
pub(super) async fn enrol(
    connection: &mut PgConnection,
    id: Uuid,
    keyring: &Keyring,
    standing: Enrolled,
) -> Result<(), StoreError> {
    // Until its first beat, a replica claims to seal with what the others do.
    let statement = "INSERT INTO replicas (id, key_ids, sealing, running, psaps, reads_format)
                     VALUES ($1, $2, coalesce((SELECT min(sealing) FROM running_replicas), $3), $4, '{}', $5)
                     ON CONFLICT DO NOTHING";
    sqlx::query(statement)
        .bind(id)
        .bind(keyring.ids())
        .bind(keyring.newest().id().0)
        .bind(standing == Enrolled::AsRunning)
        .bind(Format::LATEST as i64)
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
    match fault {
        Some(fault) => Err(StoreError::Failed(format!("wrong keyring: {fault}. {advice}"))),
        None => Ok(()),
    }
}
