//! Searches the audit trail, for an operator's commands.

use serde::Serialize;
use sqlx::FromRow;
use time::Date;

use super::keyring::Hash;
use super::{Keyring, Maintenance, StoreError};
use crate::model::{CallId, Identity, Time};

/// An entry must pass every part that is given.
pub struct AuditFilter {
    pub since: Time,
    /// The first time that is left out.
    pub until: Option<Time>,
    pub call_id: Option<CallId>,
    pub client: Option<String>,
    /// An entry must have one of these actions, and one of these PSAPs. An empty list lets all
    /// pass.
    pub actions: Vec<String>,
    pub psaps: Vec<String>,
    /// The clients that act only for those PSAPs. Their entries pass too, because a transfer names
    /// the other PSAP, and a sign-in names none.
    pub clients_of_psaps: Vec<String>,
    pub person: Option<String>,
    pub caller: Option<Caller>,
}

/// What stands for one caller in the trail.
pub struct Caller {
    hashes: Vec<Hash>,
    calls: Vec<CallId>,
}

#[derive(Serialize, FromRow)]
pub struct TrailEntry {
    #[serde(skip)]
    id: i64,
    #[serde(with = "time::serde::rfc3339")]
    pub at: Time,
    pub client: String,
    pub interface: String,
    pub action: String,
    pub call_id: Option<CallId>,
    pub psap: Option<String>,
    pub person: Option<String>,
}

/// The entries that pass `AuditFilter`, as `bind_filter` gives it.
macro_rules! filtered {
    () => {
        "SELECT id, at, client, interface, action, call_id, psap, person FROM audit
         WHERE at >= $1 AND at < coalesce($2::timestamptz, 'infinity')
           AND ($3::uuid IS NULL OR call_id = $3)
           AND ($4::text IS NULL OR client = $4)
           AND ($5::text[] = '{}' OR action = ANY ($5))
           AND ($6::text[] = '{}' OR psap = ANY ($6) OR psap IS NULL AND counted_for = ANY ($6)
                OR client = ANY ($10))
           AND ($7::text IS NULL OR lower(person) = lower($7))
           AND ($8::uuid[] IS NULL OR sought && $8 OR call_id = ANY ($9))"
    };
}

type TrailQuery<'q> =
    sqlx::query::QueryAs<'q, sqlx::Postgres, TrailEntry, sqlx::postgres::PgArguments>;

impl Maintenance {
    /// The newest `limit` entries that pass the filter, oldest first.
    pub async fn newest_entries(
        &mut self,
        filter: &AuditFilter,
        limit: u32,
    ) -> Result<Vec<TrailEntry>, StoreError> {
        let statement = concat!(filtered!(), " ORDER BY at DESC, id DESC LIMIT $11");
        let query = bind_filter(statement, filter).bind(i64::from(limit));

        let mut entries = query.fetch_all(&mut self.0).await?;
        entries.reverse();
        Ok(entries)
    }

    /// The next page of all the entries that pass the filter, oldest first. Empty at the end.
    pub async fn entries_after(
        &mut self,
        filter: &AuditFilter,
        last: Option<&TrailEntry>,
    ) -> Result<Vec<TrailEntry>, StoreError> {
        let statement =
            concat!(filtered!(), " AND (at, id) > ($11, $12) ORDER BY at, id LIMIT 10000");
        let (at, id) = last.map_or((filter.since, i64::MIN), |last| (last.at, last.id));

        Ok(bind_filter(statement, filter).bind(at).bind(id).fetch_all(&mut self.0).await?)
    }

    /// When `day` begins in the time zone, or the day that is `later` days after it.
    pub async fn start_of_day(
        &mut self,
        day: Date,
        later: i32,
        time_zone: &str,
    ) -> Result<Time, StoreError> {
        let query = sqlx::query_scalar("SELECT ($1::date + $2)::timestamp AT TIME ZONE $3");
        Ok(query.bind(day).bind(later).bind(time_zone).fetch_one(&mut self.0).await?)
    }

    /// Finds a caller's calls, stored or deleted, under every key of the keyring.
    pub async fn caller(
        &mut self,
        keyring: &Keyring,
        identity: &Identity,
    ) -> Result<Caller, StoreError> {
        let hashes = keyring.hashes(&[identity.index_text()]);
        let query = sqlx::query_scalar(
            "SELECT call_id FROM call_index WHERE hash = ANY ($1)
             UNION SELECT call_id FROM past_calls WHERE hashes && $1",
        );

        let calls = query.bind(&hashes).fetch_all(&mut self.0).await?;
        Ok(Caller { hashes, calls })
    }

    /// Removes all that leads from an erased caller to audit entries. The entries themselves stay.
    pub async fn forget_caller(
        &mut self,
        keyring: &Keyring,
        identity: &Identity,
    ) -> Result<(), StoreError> {
        if !self.is_migrated().await? {
            return Ok(());
        }

        let statement = "WITH forgotten AS (DELETE FROM past_calls WHERE hashes && $1)
                         UPDATE audit SET sought = NULL WHERE sought && $1";
        let hashes = keyring.hashes(&[identity.index_text()]);

        sqlx::query(statement).bind(hashes).execute(&mut self.0).await?;
        Ok(())
    }
}

fn bind_filter<'q>(statement: &'static str, filter: &'q AuditFilter) -> TrailQuery<'q> {
    // Not kept as prepared, so that each run is planned for the parts of the filter that are given.
    sqlx::query_as(statement)
        .persistent(false)
        .bind(filter.since)
        .bind(filter.until)
        .bind(filter.call_id)
        .bind(&filter.client)
        .bind(&filter.actions)
        .bind(&filter.psaps)
        .bind(&filter.person)
        .bind(filter.caller.as_ref().map(|caller| &caller.hashes))
        .bind(filter.caller.as_ref().map(|caller| &caller.calls))
        .bind(&filter.clients_of_psaps)
}
