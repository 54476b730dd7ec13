//! Figures about the database, for metrics. None of them is caller data.

use sqlx::{FromRow, Row};

use super::{Store, StoreError};
use crate::model::Time;

/// Only this many of the newest live calls are counted, so that counting stays cheap in a surge.
const MAX_COUNTED: i64 = 10_000;

pub struct Census {
    pub psaps: Vec<PsapCensus>,
    /// The expiry of the call that has waited longest for the purge.
    pub overdue_since: Option<Time>,
}

#[derive(Default, FromRow)]
pub struct PsapCensus {
    pub psap: String,
    pub unacknowledged: i64,
    /// The id of the oldest unacknowledged call. The id holds the time at which it was made.
    pub oldest: Option<uuid::Uuid>,
    pub keys_held: i64,
    pub keys_resting: i64,
}

impl Store {
    pub async fn census(&self, now: Time) -> Result<Census, StoreError> {
        let psaps = self.count_by_psap(now).await?;
        let overdue_since = self.oldest_overdue_expiry(now).await?;

        Ok(Census { psaps, overdue_since })
    }

    pub fn pool_status(&self) -> deadpool::Status {
        self.database.pool_status()
    }

    async fn count_by_psap(&self, now: Time) -> Result<Vec<PsapCensus>, StoreError> {
        let statement = "
            SELECT psap,
                   coalesce(unacknowledged, 0) AS unacknowledged,
                   oldest,
                   coalesce(keys_held, 0) AS keys_held,
                   coalesce(keys_resting, 0) AS keys_resting
            FROM (
                SELECT psaps[1] AS psap,
                       count(*) AS unacknowledged,
                       (array_agg(id ORDER BY id))[1] AS oldest
                FROM (SELECT * FROM calls WHERE NOT ended ORDER BY id DESC LIMIT $2) newest
                WHERE NOT acknowledged AND expires_at > $1
                GROUP BY 1
            ) waiting
            FULL JOIN (
                SELECT psap,
                       count(*) FILTER (WHERE held_until > $1) AS keys_held,
                       count(*) FILTER (WHERE held_until <= $1 AND held_until + rest > $1)
                           AS keys_resting
                FROM query_keys
                GROUP BY psap
            ) pools USING (psap)";
        let query = || sqlx::query(statement).bind(now).bind(MAX_COUNTED);
        let rows = self.database.background_rows(query).await?;

        Ok(rows.iter().map(PsapCensus::from_row).collect::<Result<_, _>>()?)
    }

    async fn oldest_overdue_expiry(&self, now: Time) -> Result<Option<Time>, StoreError> {
        let statement = "SELECT min(expires_at) FROM calls WHERE expires_at <= $1";
        let row = self.database.background_row(|| sqlx::query(statement).bind(now)).await?;

        Ok(row.try_get(0)?)
    }
}
