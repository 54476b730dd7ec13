//! Finds the calls that need attention although no news has come for them.

use sqlx::postgres::types::PgInterval;
use sqlx::{FromRow, Row};

use super::database::Query;
use super::{Store, StoreError};
use crate::model::{CallId, Psap, Time};

/// The most calls that one statement returns.
const PAGE: i32 = 128;
/// The most calls that one statement of `apply_caps` looks at. It is small, because writers wait
/// while the statement runs.
const CAP_PAGE: i32 = 1000;

/// What is known of a call without opening it.
#[derive(FromRow)]
pub struct Heading {
    pub id: CallId,
    /// The one in charge comes first.
    pub psaps: Vec<String>,
}

impl Store {
    /// A page of the calls whose `review_at` has come.
    pub async fn due_for_review(&self, now: Time) -> Result<Vec<Heading>, StoreError> {
        let statement = "SELECT id, psaps FROM calls WHERE review_at <= $1 AND expires_at > $1 ORDER BY review_at LIMIT $2";
        self.headings(|| sqlx::query(statement).bind(now).bind(PAGE)).await
    }

    /// The next page of live calls that have a PSAP which is not among `psaps`.
    pub async fn strays(
        &self,
        psaps: &[Psap],
        after: CallId,
        now: Time,
    ) -> Result<Vec<Heading>, StoreError> {
        let names = names(psaps);
        let statement = "SELECT * FROM stray_calls($1, $2, $3, $4)";
        self.headings(|| sqlx::query(statement).bind(after).bind(&names).bind(now).bind(PAGE)).await
    }

    /// The next page of live calls that have had no news for as long as their PSAP allows.
    pub async fn quiet_calls(
        &self,
        psaps: &[Psap],
        after: CallId,
        now: Time,
    ) -> Result<Vec<Heading>, StoreError> {
        let names = names(psaps);
        let quiet_since: Vec<_> =
            psaps.iter().map(|psap| psap.end_after_quiet.map(|quiet| now - quiet)).collect();
        let statement = "SELECT * FROM quiet_calls($1, $2, $3, $4)";
        self.headings(|| {
            sqlx::query(statement).bind(after).bind(&names).bind(&quiet_since).bind(PAGE)
        })
        .await
    }

    /// Brings forward the expiry of every call that would outlive the cap of one of its PSAPs.
    pub async fn apply_caps(&self, psaps: &[Psap], now: fn() -> Time) -> Result<(), StoreError> {
        let names = names(psaps);
        let interval = |psap: &Psap| PgInterval {
            months: 0,
            days: 0,
            microseconds: psap.retention.cap.as_micros() as i64,
        };
        let caps: Vec<_> = psaps.iter().map(interval).collect();

        let mut next = Some(CallId::nil());
        while let Some(after) = next {
            let query = || {
                sqlx::query("SELECT apply_caps($1, $2, $3, $4, $5)")
                    .bind(after)
                    .bind(&names)
                    .bind(&caps)
                    .bind(now())
                    .bind(CAP_PAGE)
            };
            next = self.database.background_row(query).await?.try_get(0)?;
        }
        Ok(())
    }

    async fn headings<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
    ) -> Result<Vec<Heading>, StoreError> {
        let rows = self.database.background_rows(query).await?;
        Ok(rows.iter().map(Heading::from_row).collect::<Result<_, _>>()?)
    }
}

fn names(psaps: &[Psap]) -> Vec<&str> {
    psaps.iter().map(|psap| psap.name.as_str()).collect()
}
