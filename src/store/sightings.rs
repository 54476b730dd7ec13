//! What the replicas have seen of peers and clients.

use sqlx::FromRow;

use super::{Store, StoreError};
use crate::model::Time;

#[derive(Clone, FromRow, PartialEq)]
pub struct Sighting {
    pub is_peer: bool,
    pub name: String,
    pub last_heard: Time,
    pub certificate_ends: Option<Time>,
    /// Open `WatchCalls` streams and console pages.
    pub streams: i32,
}

impl Store {
    /// Records what this replica has seen, in place of its earlier report on the same parties.
    pub async fn report_sightings(
        &self,
        sightings: &[Sighting],
        now: Time,
    ) -> Result<(), StoreError> {
        // Each column is sent as one array, and `unnest` turns the arrays back into rows.
        let statement = "
            INSERT INTO sightings
                (replica, reported_at, is_peer, name, last_heard, certificate_ends, streams)
            SELECT $1, $2, *
            FROM unnest($3::boolean[], $4::text[], $5::timestamptz[], $6::timestamptz[],
                        $7::integer[])
            ON CONFLICT (is_peer, name, replica) DO UPDATE
            SET (reported_at, last_heard, certificate_ends, streams) =
                (excluded.reported_at, excluded.last_heard, excluded.certificate_ends,
                 excluded.streams)";
        let query = || {
            sqlx::query(statement)
                .bind(self.replica.id)
                .bind(now)
                .bind(Vec::from_iter(sightings.iter().map(|one| one.is_peer)))
                .bind(Vec::from_iter(sightings.iter().map(|one| one.name.as_str())))
                .bind(Vec::from_iter(sightings.iter().map(|one| one.last_heard)))
                .bind(Vec::from_iter(sightings.iter().map(|one| one.certificate_ends)))
                .bind(Vec::from_iter(sightings.iter().map(|one| one.streams)))
        };

        self.database.background_rows(query).await?;
        Ok(())
    }

    /// One for each party. Streams count only on replicas that have reported since `since`.
    pub async fn sightings(&self, since: Time) -> Result<Vec<Sighting>, StoreError> {
        let statement = "
            SELECT is_peer,
                   name,
                   max(last_heard) AS last_heard,
                   (array_agg(certificate_ends ORDER BY certificate_ends IS NULL, last_heard DESC))[1] AS certificate_ends,
                   coalesce(sum(streams) FILTER (WHERE reported_at > $1), 0)::integer AS streams
            FROM sightings
            GROUP BY is_peer, name";
        let rows = self.database.background_rows(|| sqlx::query(statement).bind(since)).await?;

        Ok(rows.iter().map(Sighting::from_row).collect::<Result<_, _>>()?)
    }

    /// Deletes each report older than `before`, if another has heard from the same party since.
    pub async fn trim_sightings(&self, before: Time) -> Result<(), StoreError> {
        let statement = "
            DELETE FROM sightings stale
            WHERE reported_at < $1 AND EXISTS (
                SELECT FROM sightings
                WHERE is_peer = stale.is_peer
                  AND name = stale.name
                  AND last_heard > stale.last_heard
            )";

        self.database.background_rows(|| sqlx::query(statement).bind(before)).await?;
        Ok(())
    }
}
