//! Requests still to be made to application providers. They outlive any one replica.
//!
//! Claiming and settling do not wait for the disk: if a crash undoes one, a request is made twice.

use std::sync::Arc;

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::batch::Batcher;
use super::{Database, SealedCall, Store, StoreError};
use crate::model::{CallId, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Errand {
    /// Post the supported capabilities.
    Announce,
    /// Ask for the caller's location.
    Locate,
    /// Fetch the additional data that was given by reference.
    Fetch,
}

/// One turn at an errand.
#[derive(Clone, Copy)]
pub struct Claim {
    pub call_id: CallId,
    pub errand: Errand,
    /// From 1. An errand that nobody has claimed yet is at 0.
    pub attempt: i32,
}

pub(super) type Settlement = (Claim, Option<Time>);

impl Errand {
    pub fn name(self) -> &'static str {
        match self {
            Self::Announce => "announce",
            Self::Locate => "locate",
            Self::Fetch => "fetch",
        }
    }
}

impl Store {
    /// Takes up to `limit` errands that are due. No other replica gets them before `until`.
    pub async fn claim_errands(
        &self,
        limit: usize,
        now: Time,
        until: Time,
    ) -> Result<Vec<(Claim, SealedCall)>, StoreError> {
        let query = || {
            sqlx::query(
                "WITH claimed AS (
                     UPDATE errands SET due_at = $2, attempts = attempts + 1 WHERE ctid = ANY (ARRAY(
                         SELECT ctid FROM errands WHERE due_at <= $1 ORDER BY due_at LIMIT $3 FOR UPDATE SKIP LOCKED))
                     RETURNING call_id, kind, attempts
                 )
                 SELECT e.kind, e.attempts, c.id, c.revision, c.key_id, c.psaps, c.sealed, c.fix_number, c.fix_sealed,
                        set_config('synchronous_commit', 'off', true)
                 FROM claimed e, LATERAL (SELECT * FROM unexpired_calls($1) WHERE id = e.call_id LIMIT 1) c",
            )
            .bind(now).bind(until).bind(limit as i64)
        };
        self.database.rows(query).await?.iter().filter_map(|row| claimed(row).transpose()).collect()
    }

    /// Adds those of `errands` that a live call does not have.
    pub async fn add_errands(
        &self,
        id: CallId,
        errands: &[(Errand, Time)],
    ) -> Result<(), StoreError> {
        let (kinds, dues): (Vec<_>, Vec<_>) =
            errands.iter().map(|(errand, due)| (errand.name(), *due)).unzip();
        // The lock keeps a purge from passing between the check and the insert.
        let statement =
            "INSERT INTO errands SELECT id, e.* FROM calls, unnest($2::text[], $3::timestamptz[]) e
                         WHERE id = $1 AND NOT ended FOR KEY SHARE OF calls ON CONFLICT DO NOTHING";
        self.database
            .rows(|| sqlx::query(statement).bind(id).bind(&kinds).bind(&dues))
            .await
            .map(drop)
    }

    /// Sets when an errand is next due, or ends it.
    pub async fn settle(&self, claim: Claim, due: Option<Time>) -> Result<(), StoreError> {
        self.settlements.submit((claim, due)).await
    }
}

/// `None` for a kind of errand from a later version.
fn claimed(row: &PgRow) -> Result<Option<(Claim, SealedCall)>, StoreError> {
    let (kind, attempt, call): (&str, _, _) =
        (row.try_get("kind")?, row.try_get("attempts")?, SealedCall::from_row(row)?);
    let errand = [Errand::Announce, Errand::Locate, Errand::Fetch]
        .into_iter()
        .find(|errand| errand.name() == kind);
    Ok(errand.map(|errand| (Claim { call_id: call.id, errand, attempt }, call)))
}

pub(super) fn batcher(database: Arc<Database>) -> Batcher<Settlement, ()> {
    Batcher::start(size_of_val, move |batch: Vec<Settlement>| {
        let database = database.clone();
        async move {
            let query = || {
                sqlx::query("SELECT settle_errands($1, $2, $3, $4), set_config('synchronous_commit', 'off', true)")
                    .bind(Vec::from_iter(batch.iter().map(|(claim, _)| claim.call_id)))
                    .bind(Vec::from_iter(batch.iter().map(|(claim, _)| claim.errand.name())))
                    .bind(Vec::from_iter(batch.iter().map(|(claim, _)| claim.attempt)))
                    .bind(Vec::from_iter(batch.iter().map(|(_, due)| *due)))
            };
            database.rows(query).await?;
            Ok(vec![(); batch.len()])
        }
    })
}
