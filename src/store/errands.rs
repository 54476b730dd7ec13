//! Requests still to be made to application providers. They outlive any one replica.
//!
//! Claiming and settling do not wait for the disk: if a crash undoes one, a request is made twice.

use std::sync::Arc;

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::batch::Batcher;
use super::{Database, SealedCall, Store, StoreError};
use crate::model::{CallId, Psap, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Errand {
    /// Post the supported capabilities.
    Announce,
    /// Ask for the caller's location.
    Locate,
    /// Fetch the additional data that was given by reference.
    Fetch,
}

#[derive(Clone, Copy)]
pub struct Planned {
    pub errand: Errand,
    pub due_at: Time,
}

/// One turn at an errand.
#[derive(Clone, Copy)]
pub struct Claim {
    pub call_id: CallId,
    pub errand: Errand,
    /// From 1. An errand that nobody has claimed yet is at 0.
    pub attempt: i32,
}

pub(super) struct Settlement {
    claim: Claim,
    /// `None` ends the errand.
    due: Option<Time>,
}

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
    /// Takes up to `limit` errands that are due, for calls in the charge of `psaps`.
    /// No other replica gets them before `until`.
    pub async fn claim_errands(
        &self,
        psaps: &[Psap],
        limit: usize,
        now: Time,
        until: Time,
    ) -> Result<Vec<(Claim, SealedCall)>, StoreError> {
        let names: Vec<_> = psaps.iter().map(|psap| psap.name.as_str()).collect();
        let query = || {
            sqlx::query(
                "WITH claimed AS (
                     UPDATE errands SET due_at = $2, attempts = attempts + 1 WHERE ctid = ANY (ARRAY(
                         SELECT ctid FROM errands
                         WHERE due_at <= $1 AND (SELECT psaps[1] = ANY ($4) FROM calls WHERE id = call_id)
                         ORDER BY due_at LIMIT $3 FOR UPDATE SKIP LOCKED))
                     RETURNING call_id, kind, attempts
                 )
                 SELECT e.kind, e.attempts, c.*, set_config('synchronous_commit', 'off', true)
                 FROM claimed e, LATERAL (SELECT * FROM readable_calls($1) WHERE id = e.call_id LIMIT 1) c",
            )
            .bind(now)
            .bind(until)
            .bind(limit as i64)
            .bind(&names)
        };
        self.database.rows(query).await?.iter().filter_map(|row| claimed(row).transpose()).collect()
    }

    /// Sets when an errand is next due, or ends it.
    pub async fn settle(&self, claim: Claim, due: Option<Time>) -> Result<(), StoreError> {
        self.settlements.submit(Settlement { claim, due }).await
    }
}

/// `None` for a kind of errand from a later version.
fn claimed(row: &PgRow) -> Result<Option<(Claim, SealedCall)>, StoreError> {
    let kind: &str = row.try_get("kind")?;
    let attempt = row.try_get("attempts")?;
    let call = SealedCall::from_row(row)?;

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
                    .bind(Vec::from_iter(batch.iter().map(|done| done.claim.call_id)))
                    .bind(Vec::from_iter(batch.iter().map(|done| done.claim.errand.name())))
                    .bind(Vec::from_iter(batch.iter().map(|done| done.claim.attempt)))
                    .bind(Vec::from_iter(batch.iter().map(|done| done.due)))
            };
            database.rows(query).await?;
            Ok(vec![(); batch.len()])
        }
    })
}
