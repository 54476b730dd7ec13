//! The audit trail: who read or changed which call. It holds no caller data.

use std::sync::Arc;

use serde::Serialize;
use sqlx::FromRow;

use super::batch::Batcher;
use super::{Database, Store, StoreError};
use crate::model::{Action, CallId, Interface, Time};

/// A client, and the interface that it came in by.
#[derive(Clone, Debug)]
pub struct Actor {
    pub client: String,
    pub interface: Interface,
}

#[derive(Clone, Debug, Serialize, FromRow)]
pub struct AuditEntry {
    #[serde(with = "time::serde::rfc3339")]
    pub at: Time,
    pub client: String,
    pub interface: String,
    pub action: String,
    /// `None` when nothing was found, or nothing that the client may see.
    pub call_id: Option<CallId>,
    pub psap: Option<String>,
}

impl Actor {
    /// For what the gateway does by its own rules. No client can have this name.
    pub fn gateway() -> Self {
        Self { client: "(gateway)".into(), interface: Interface::Rules }
    }

    /// `call` is the call's id, and the PSAP through which this actor sees it.
    pub fn entry(&self, action: Action, call: Option<(CallId, &str)>, at: Time) -> AuditEntry {
        AuditEntry {
            at,
            client: self.client.clone(),
            interface: self.interface.name().to_owned(),
            action: action.name().to_owned(),
            call_id: call.map(|(id, _)| id),
            psap: call.map(|(_, psap)| psap.to_owned()),
        }
    }
}

impl Store {
    /// Returns once the entries are committed.
    pub async fn audit(&self, entries: Vec<AuditEntry>) -> Result<(), StoreError> {
        if entries.is_empty() { Ok(()) } else { self.audits.submit(entries).await }
    }
}

pub(super) fn batcher(database: Arc<Database>) -> Batcher<Vec<AuditEntry>, ()> {
    // Roughly what an entry costs the database, so that one batch stays within its deadline.
    const ENTRY_BYTES: usize = 1024;
    Batcher::start(
        |entries: &Vec<AuditEntry>| entries.len() * ENTRY_BYTES,
        move |batch| {
            let database = database.clone();
            async move {
                database.rows(|| insert(&batch)).await?;
                Ok(vec![(); batch.len()])
            }
        },
    )
}

fn insert(batch: &[Vec<AuditEntry>]) -> super::database::Query<'static> {
    let entries = || batch.iter().flatten();
    sqlx::query(
        "INSERT INTO audit (at, client, interface, action, call_id, psap)
         SELECT * FROM unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::uuid[], $6::text[])",
    )
    .bind(entries().map(|entry| entry.at).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.client.as_str()).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.interface.as_str()).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.action.as_str()).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.call_id).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.psap.as_deref()).collect::<Vec<_>>())
}
