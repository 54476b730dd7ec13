//! Keeps the daily totals. A call joins them as it is deleted, which the database sees to by itself.

use sqlx::{FromRow, Row};

use super::rows::ProfileRow;
use super::{Heading, Store, StoreError};
use crate::model::{Call, CallId, Profile, Time, TimeZone};

const PAGE: i32 = 128;

impl Store {
    /// Sets where days begin, for all the replicas. False if the database does not know the zone.
    pub async fn set_time_zone(&self, zone: &TimeZone) -> Result<bool, StoreError> {
        // Listing the zones takes a while, so it is done only for a change.
        let statement = "WITH changed AS (
                             UPDATE report_settings SET time_zone = $1
                             WHERE only_row AND CASE WHEN time_zone <> $1 THEN $1 IN (SELECT name FROM pg_timezone_names) END
                             RETURNING 1
                         )
                         SELECT EXISTS (SELECT FROM changed) OR time_zone = $1 FROM report_settings WHERE only_row";

        let row = self.database.background_row(|| sqlx::query(statement).bind(zone.name())).await?;
        Ok(row.try_get(0)?)
    }

    /// Moves the look-ups before `before` into the totals.
    pub async fn count_look_ups(&self, before: Time) -> Result<(), StoreError> {
        self.delete_in_batches("SELECT count_look_ups($1, $2)", before).await
    }

    /// Deletes the totals of the days that were over by `before`.
    pub async fn trim_totals(&self, before: Time) -> Result<(), StoreError> {
        self.delete_in_batches(
            "WITH gone AS (
                 DELETE FROM daily_totals WHERE ctid = ANY (ARRAY(
                     SELECT ctid FROM daily_totals WHERE day < (SELECT ($1::timestamptz AT TIME ZONE report_time_zone())::date)
                     ORDER BY day LIMIT $2 FOR UPDATE SKIP LOCKED))
                 RETURNING 1
             )
             SELECT count(*) FROM gone",
            before,
        )
        .await
    }

    /// The next page of the calls that a replica of an earlier version has stored.
    pub async fn calls_without_profile(&self, after: CallId) -> Result<Vec<Heading>, StoreError> {
        let statement =
            "SELECT id, psaps FROM calls WHERE provider IS NULL AND id > $1 ORDER BY id LIMIT $2";
        let rows =
            self.database.background_rows(|| sqlx::query(statement).bind(after).bind(PAGE)).await?;
        Ok(rows.iter().map(Heading::from_row).collect::<Result<_, _>>()?)
    }

    /// Gives such calls their profiles. One that is being changed is left for the next round.
    pub async fn add_profiles(&self, calls: &[(Call, Profile)]) -> Result<(), StoreError> {
        let statement = "
            UPDATE calls SET (received_at, first_psap, provider, routing_step, accuracy, age, acknowledged_at) =
                (given.received_at, psaps[1], given.provider, given.routing_step, given.accuracy, given.age,
                 least(calls.acknowledged_at, given.acknowledged_at))
            FROM unnest($1::uuid[], $2::timestamptz[], $3::timestamptz[], $4::call_profile[])
                given (id, received_at, acknowledged_at, provider, routing_step, accuracy, age)
            WHERE calls.id = given.id AND calls.id = ANY (ARRAY(
                SELECT id FROM calls WHERE id = ANY ($1) AND provider IS NULL FOR NO KEY UPDATE SKIP LOCKED))";

        let acknowledged_at = |call: &Call| call.acknowledged.as_ref().map(|mark| mark.at);
        let query = || {
            sqlx::query(statement)
                .bind(Vec::from_iter(calls.iter().map(|(call, _)| call.id)))
                .bind(Vec::from_iter(calls.iter().map(|(call, _)| call.received_at())))
                .bind(Vec::from_iter(calls.iter().map(|(call, _)| acknowledged_at(call))))
                .bind(Vec::from_iter(calls.iter().map(|(_, profile)| ProfileRow::from(profile))))
        };

        self.database.background_rows(query).await?;
        Ok(())
    }
}
