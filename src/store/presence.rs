//! Which replica sends the notifications of each subscription to a location.

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::keyring::KeyId;
use super::sealed::Slot;
use super::{Format, Store, StoreError};
use crate::model::Time;
use crate::model::presence::{Subscription, SubscriptionId};

/// A replica that takes a subscription over skips this many sequence numbers, so that it repeats
/// none. The previous replica writes the row at least once an hour, and cannot have sent this many
/// notifications since.
const SEQUENCE_GAP: i64 = 100_000;

/// A subscription, and the number of its last notification.
pub struct HeldSubscription {
    pub subscription: Subscription,
    pub sequence: u32,
}

/// What the database says of a subscription that this replica is serving.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tenure {
    Ours,
    /// It was begun without the database, or another replica could not reach the subscriber.
    Unrecorded,
    /// Another replica serves it, from this number on.
    Taken(u32),
    Ended,
}

impl Store {
    /// Records that this replica serves the subscription. Returns the sequence number to go on
    /// from, or `None` if the subscription has ended meanwhile.
    pub async fn hold_subscription(
        &self,
        subscription: &Subscription,
        sequence: u32,
    ) -> Result<Option<u32>, StoreError> {
        let keyring = self.keyring.load_full();
        let key = self.replica.sealing_key(&keyring);
        let sealed = Slot::Subscription(subscription.id).seal(key, Format::LATEST, subscription)?;

        let statement = "
            INSERT INTO presence_subscriptions AS old VALUES ($1, $2, $3, $4, $5, $6)
            ON CONFLICT (id) DO UPDATE
            SET (replica, key_id, sealed, expires_at) = ($2, $4, $5, $6),
                sequence = greatest($3, old.sequence + CASE WHEN old.replica = $2 THEN 0 ELSE $7 END)
            WHERE old.sealed IS NOT NULL
            RETURNING sequence";
        let query = || {
            sqlx::query(statement)
                .bind(subscription.id)
                .bind(self.replica.id)
                .bind(i64::from(sequence))
                .bind(key.id().0)
                .bind(&sealed)
                .bind(subscription.terms.expires_at)
                .bind(SEQUENCE_GAP)
        };

        self.database.rows(query).await?.first().map(sequence_in).transpose()
    }

    /// Takes a subscription from whichever replica has it.
    pub async fn take_subscription(
        &self,
        id: SubscriptionId,
        now: Time,
    ) -> Result<Option<HeldSubscription>, StoreError> {
        let statement = "
            UPDATE presence_subscriptions SET replica = $1, sequence = sequence + $2
            WHERE id = $3 AND sealed IS NOT NULL AND expires_at > $4
            RETURNING *";
        let query =
            || sqlx::query(statement).bind(self.replica.id).bind(SEQUENCE_GAP).bind(id).bind(now);

        Ok(self.database.rows(query).await?.first().and_then(|row| self.open_subscription(row)))
    }

    /// Takes up to `limit` subscriptions whose replica has stopped, or been silent for 4 s.
    pub async fn take_orphaned_subscriptions(
        &self,
        limit: usize,
        expiring_after: Time,
    ) -> Result<Vec<HeldSubscription>, StoreError> {
        // Just after an outage no heartbeat is recent, so running replicas would look stopped.
        if self.replica.has_just_returned() {
            return Ok(Vec::new());
        }

        let statement = "
            UPDATE presence_subscriptions SET replica = $1, sequence = sequence + $2
            WHERE id IN (
                SELECT id FROM presence_subscriptions
                WHERE sealed IS NOT NULL AND expires_at > $3 AND replica <> $1 AND replica NOT IN
                    (SELECT id FROM replicas WHERE running AND seen_at > now() - interval '4 seconds')
                LIMIT $4 FOR UPDATE SKIP LOCKED)
            RETURNING *";
        let query = || {
            sqlx::query(statement)
                .bind(self.replica.id)
                .bind(SEQUENCE_GAP)
                .bind(expiring_after)
                .bind(limit as i64)
        };

        let rows = self.database.background_rows(query).await?;
        Ok(rows.iter().filter_map(|row| self.open_subscription(row)).collect())
    }

    /// One for each of `ids`, in their order.
    pub async fn tenures(&self, ids: &[SubscriptionId]) -> Result<Vec<Tenure>, StoreError> {
        let statement = "
            SELECT replica = $2 AS is_ours, sealed IS NULL AS is_ended, sequence
            FROM unnest($1::uuid[]) WITH ORDINALITY AS asked (id, place)
            LEFT JOIN presence_subscriptions USING (id)
            ORDER BY place";
        let query = || sqlx::query(statement).bind(ids).bind(self.replica.id);

        let tenure = |row: &PgRow| {
            Ok(match row.try_get::<Option<bool>, _>("is_ours")? {
                None => Tenure::Unrecorded,
                Some(_) if row.try_get("is_ended")? => Tenure::Ended,
                Some(true) => Tenure::Ours,
                Some(false) => Tenure::Taken(sequence_in(row)?),
            })
        };
        self.database.background_rows(query).await?.iter().map(tenure).collect()
    }

    /// Ends a subscription for every replica, unless another replica has taken it over.
    pub async fn end_subscription(&self, id: SubscriptionId) -> Result<(), StoreError> {
        let statement =
            "UPDATE presence_subscriptions SET sealed = NULL WHERE id = $1 AND replica = $2";

        self.database.rows(|| sqlx::query(statement).bind(id).bind(self.replica.id)).await?;
        Ok(())
    }

    /// Gives a subscription up without ending it. If the replica that had it before is still alive,
    /// that replica goes on serving it.
    pub async fn release_subscription(&self, id: SubscriptionId) -> Result<(), StoreError> {
        let statement = "DELETE FROM presence_subscriptions WHERE id = $1 AND replica = $2";

        self.database.rows(|| sqlx::query(statement).bind(id).bind(self.replica.id)).await?;
        Ok(())
    }

    pub async fn trim_subscriptions(&self, expired_before: Time) -> Result<(), StoreError> {
        let statement = "DELETE FROM presence_subscriptions WHERE expires_at < $1";

        self.database.background_rows(|| sqlx::query(statement).bind(expired_before)).await?;
        Ok(())
    }

    /// `None` if its key has been retired. The subscriber's next refresh then makes it start again.
    fn open_subscription(&self, row: &PgRow) -> Option<HeldSubscription> {
        let opening = || {
            let keyring = self.keyring.load();
            let key = keyring.key(KeyId(row.try_get("key_id")?))?;
            let subscription =
                Slot::Subscription(row.try_get("id")?).open(key, row.try_get("sealed")?)?;
            Ok::<_, StoreError>(HeldSubscription { subscription, sequence: sequence_in(row)? })
        };
        opening()
            .inspect_err(|error| tracing::warn!(%error, "a subscription cannot be opened"))
            .ok()
    }
}

fn sequence_in(row: &PgRow) -> Result<u32, StoreError> {
    Ok(u32::try_from(row.try_get::<i64, _>("sequence")?).unwrap_or(u32::MAX))
}
