//! Requests still to be made to application providers and to callers' apps. They outlive any one replica.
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
    /// Send the chat messages that are due. This errand goes to the caller's app, and continues
    /// after the call has ended.
    Chat,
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
    pub ledger: Ledger,
}

/// Where an errand is written down.
#[derive(Clone, Copy, PartialEq)]
pub enum Ledger {
    Database,
    Memory,
    /// Assumed in memory for a stored call, while the database is away. The errand may in fact be
    /// finished, which only the database knows.
    Guess,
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
            Self::Chat => "chat",
        }
    }

    /// `None` for a kind of errand from a later version.
    pub(super) fn from_name(name: &str) -> Option<Self> {
        [Self::Announce, Self::Locate, Self::Fetch, Self::Chat]
            .into_iter()
            .find(|errand| errand.name() == name)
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
        if self.serves_from_memory() {
            let is_my_share = self.siblings.share(self.replica.id);
            let is_mine = |call: &SealedCall| {
                call.psaps.first().is_some_and(|psap| names.contains(&psap.as_str()))
                    && is_my_share(call.id)
            };
            return Ok(self.memory.read().claim_errands(is_mine, limit, now, until));
        }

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
        let rows = self.database.background_rows(query).await?;

        rows.iter().filter_map(|row| claimed(row).transpose()).collect()
    }

    /// Sets when an errand is next due, or ends it.
    pub async fn settle(&self, claim: Claim, due: Option<Time>) -> Result<(), StoreError> {
        if claim.ledger == Ledger::Database {
            return self.settlements.submit(Settlement { claim, due }).await;
        }

        self.memory.read().errands.settle(claim, due);
        Ok(())
    }
}

fn claimed(row: &PgRow) -> Result<Option<(Claim, SealedCall)>, StoreError> {
    let kind: &str = row.try_get("kind")?;
    let attempt = row.try_get("attempts")?;
    let call = SealedCall::from_row(row)?;

    let (call_id, ledger) = (call.id, Ledger::Database);
    Ok(Errand::from_name(kind).map(|errand| (Claim { call_id, errand, attempt, ledger }, call)))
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
            database.background_rows(query).await?;
            Ok(vec![(); batch.len()])
        }
    })
}
