//! Adds up a report: from the daily totals, and from the calls and look-ups that have yet to join them.

use std::time::Duration;

use sqlx::{Executor, FromRow};
use time::Date;

use super::{Maintenance, Store, StoreError};
use crate::model::{BadQuery, Figures, Report, ReportQuery, ReportRow, Time};

/// It is one statement, so that a call which is purged meanwhile is seen in just one place.
const SUMS: &str = "
    WITH kinds AS (
        SELECT k.day, k.provider, k.first_psap, k.last_psap, k.routing_step, k.accuracy, k.age, k.outcome,
               count(*) AS calls, sum(k.wait_ms)::bigint AS wait_ms
        FROM calls, kind_of_call(calls, expires_at <= $1, $2) k GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
    ), parts AS (
        SELECT day, psap, provider, measure, amount FROM daily_totals
        UNION ALL
        SELECT day, f.psap, provider, f.measure, f.amount
        FROM kinds, figures_of_kind(first_psap, last_psap, routing_step, accuracy, age, outcome, calls, wait_ms) f
        UNION ALL
        SELECT f.day, psap, '', f.measure, 1 FROM look_ups, figures_of_look_up(at, interface, is_miss, $2) f
    ), sums AS (
        SELECT CASE WHEN $7 THEN day END AS day,
               CASE WHEN $8 THEN nullif(psap, '') END AS psap,
               CASE WHEN $9 THEN nullif(provider, '') END AS provider,
               measure, sum(amount)::bigint AS amount
        FROM parts
        WHERE day BETWEEN $3 AND $4
          AND ($5::text[] = '{}' OR psap = ANY ($5))
          AND ($6::text[] = '{}' OR provider = ANY ($6))
        GROUP BY 1, 2, 3, 4
    )
    SELECT day, psap, provider, array_agg(measure) AS measures, array_agg(amount) AS amounts
    FROM sums GROUP BY 1, 2, 3 ORDER BY 1, 2, 3 LIMIT $10";

#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    #[error("{}", .0.text())]
    Query(BadQuery),
    #[error(transparent)]
    Store(#[from] StoreError),
}

#[derive(FromRow)]
struct Sums {
    day: Option<Date>,
    psap: Option<String>,
    provider: Option<String>,
    measures: Vec<String>,
    amounts: Vec<i64>,
}

impl Store {
    /// A report may take longer than any statement of the pool may, so it has a connection of its own.
    /// The database stops work on it after `patience`.
    pub async fn make_report(
        &self,
        query: &ReportQuery,
        patience: Duration,
        now: Time,
    ) -> Result<Report, ReportError> {
        let mut apart = Maintenance::open(self.database.settings()).await?;

        let limit = sqlx::query("SELECT set_config('statement_timeout', $1, false)");
        apart
            .0
            .execute(limit.bind(patience.as_millis().to_string()))
            .await
            .map_err(StoreError::from)?;
        apart.report(query, now).await
    }
}

impl Maintenance {
    pub async fn report(&mut self, query: &ReportQuery, now: Time) -> Result<Report, ReportError> {
        let (time_zone, today) = self.zone_and_day(now).await?;
        let (from, to) = query.days(today).map_err(ReportError::Query)?;

        let sums = self.sums(query, (from, to), &time_zone, now).await?;
        if sums.len() > Report::MAX_ROWS {
            return Err(ReportError::Query(BadQuery::TooManyRows));
        }

        let mut report =
            Report { from, to, time_zone, rows: Vec::new(), total: Figures::default() };
        for Sums { day, psap, provider, measures, amounts } in sums {
            let mut figures = Figures::default();
            for (measure, amount) in measures.iter().zip(amounts) {
                figures.add(measure, amount.unsigned_abs());
                report.total.add(measure, amount.unsigned_abs());
            }
            report.rows.push(ReportRow { day, psap, provider, figures });
        }
        Ok(report)
    }

    async fn zone_and_day(&mut self, now: Time) -> Result<(String, Date), StoreError> {
        let statement =
            "SELECT name, ($1::timestamptz AT TIME ZONE name)::date FROM report_time_zone() name";
        Ok(sqlx::query_as(statement).bind(now).fetch_one(&mut self.0).await?)
    }

    async fn sums(
        &mut self,
        query: &ReportQuery,
        (from, to): (Date, Date),
        time_zone: &str,
        now: Time,
    ) -> Result<Vec<Sums>, StoreError> {
        // Postgres's just-in-time compiler would take longer over this statement than running it
        // does.
        self.0.execute("SET jit = off").await?;

        let sums = sqlx::query_as(SUMS)
            .bind(now)
            .bind(time_zone)
            .bind(from)
            .bind(to)
            .bind(&query.psaps)
            .bind(&query.providers)
            .bind(query.by.day)
            .bind(query.by.psap)
            .bind(query.by.provider)
            .bind(Report::MAX_ROWS as i64 + 1);
        Ok(sums.fetch_all(&mut self.0).await?)
    }
}
