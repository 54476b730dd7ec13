//! The audit trail: who read or changed which call. It holds no caller data.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sqlx::Row;

use super::batch::Batcher;
use super::keyring::Hash;
use super::memory::Body;
use super::{Database, Store, StoreError};
use crate::model::{Action, Call, CallId, Identity, Interface, Time, rfc3339};

/// The target of the log lines that stand for audit entries. No log level leaves them out.
pub const AUDIT_LOG: &str = concat!(env!("CARGO_CRATE_NAME"), "::audit");

/// The entries of one request, on their way to the database.
pub(super) struct Record {
    entries: Arc<[AuditEntry]>,
    /// The id and revision of a call that the request read from memory. The commit checks that the
    /// database still has that revision.
    glimpsed: Option<(CallId, i32)>,
}

/// A client, the interface that it came in by, and the person that it says is acting.
#[derive(Clone, Debug)]
pub struct Actor {
    pub client: String,
    pub interface: Interface,
    pub person: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AuditEntry {
    #[serde(with = "time::serde::rfc3339")]
    pub at: Time,
    pub client: String,
    pub interface: String,
    pub action: String,
    /// `None` when nothing was found, or nothing that the client may see.
    pub call_id: Option<CallId>,
    pub psap: Option<String>,
    /// Has a default, because a sibling of an earlier version does not send this field.
    #[serde(default)]
    pub(super) details: EntryDetails,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, sqlx::Type)]
#[sqlx(type_name = "entry_details")]
pub(super) struct EntryDetails {
    pub person: Option<String>,
    /// On the first entry of a look-up: the keyed hashes of the numbers that it asked for.
    pub sought: Option<Vec<Hash>>,
    /// On the same entry: the PSAP whose figures count it. Empty for a client of several.
    pub counted_for: Option<String>,
}

impl Actor {
    /// For what the gateway does by its own rules. No client can have this name.
    pub fn gateway() -> Self {
        Self { client: "(gateway)".into(), interface: Interface::Rules, person: None }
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
            details: EntryDetails { person: self.person.clone(), ..EntryDetails::default() },
        }
    }
}

impl EntryDetails {
    /// The size in bytes of the fields whose length a client controls.
    pub fn size(&self) -> usize {
        let hashes = self.sought.as_deref().unwrap_or_default();
        self.person.as_ref().map_or(0, String::len) + size_of_val(hashes)
    }
}

impl AuditEntry {
    /// Writes the entry to the process's log. If the replica is lost before the database returns,
    /// that line may be all that is left of the entry.
    pub(super) fn log(&self) {
        let Self { client, interface, action, psap, details: EntryDetails { person, .. }, .. } =
            self;
        let (at, call) = (rfc3339(self.at), self.call_id.map(tracing::field::display));
        tracing::info!(target: AUDIT_LOG, at, client, person, interface, action, call, psap, "audit entry");
    }
}

impl Store {
    /// Makes `entry` the one that stands for a whole look-up, in the figures and in a search by number.
    pub fn mark_look_up(&self, entry: &mut AuditEntry, sought: &[Identity], psap: Option<&str>) {
        let keyring = self.keyring.load();
        let key = self.replica.sealing_key(&keyring);
        let numbers = sought.iter().filter(|identity| identity.as_number().is_some());

        entry.details.sought = Some(numbers.map(|number| key.hash(&number.index_text())).collect());
        entry.details.counted_for = Some(psap.unwrap_or_default().to_owned());
    }

    /// Returns once the entries are committed. Without the database, they are logged and kept for it.
    pub async fn audit(&self, entries: Vec<AuditEntry>) -> Result<(), StoreError> {
        if !entries.is_empty() {
            self.record(entries, None).await?;
        }
        Ok(())
    }

    /// Like [`Self::audit`], for a [glimpse](Self::glimpse) of `call`. Returns whether the database
    /// confirms that the call is unchanged.
    pub async fn audit_glimpse(
        &self,
        entries: Vec<AuditEntry>,
        call: &Call,
    ) -> Result<bool, StoreError> {
        self.record(entries, Some((call.id, call.revision))).await
    }

    /// Returns true only if the database confirms that the `glimpsed` call is unchanged.
    async fn record(
        &self,
        entries: Vec<AuditEntry>,
        glimpsed: Option<(CallId, i32)>,
    ) -> Result<bool, StoreError> {
        let entries: Arc<[_]> = entries.into();
        let committing = async {
            self.audits.submit(Record { entries: entries.clone(), glimpsed }).await.map(Some)
        };

        match self.or_memory(committing, || Ok(None)).await? {
            Some(is_unchanged) => Ok(is_unchanged),
            None => {
                self.keep_audit(entries.to_vec()).await?;
                Ok(false)
            }
        }
    }

    async fn keep_audit(&self, entries: Vec<AuditEntry>) -> Result<(), StoreError> {
        if !self.memory.read().journal.has_room_for_audit() {
            return Err(StoreError::Full);
        }

        for entry in &entries {
            entry.log();
        }
        self.memory.change(|state| state.note(Body::Audit(entries)));
        self.hand_over_notes().await;
        Ok(())
    }
}

pub(super) fn batcher(database: Arc<Database>, now: fn() -> Time) -> Batcher<Record, bool> {
    // Roughly what an entry costs the database, so that one batch stays within its deadline.
    const ENTRY_BYTES: usize = 1024;

    Batcher::start(
        |record: &Record| record.entries.len() * ENTRY_BYTES,
        move |batch| {
            let database = database.clone();
            async move {
                let row = database.row(|| insert(&batch, now())).await?;
                let mut unchanged = row.try_get::<Vec<bool>, _>(0)?.into_iter();
                Ok(batch
                    .iter()
                    .map(|record| record.glimpsed.is_some() && unchanged.next() == Some(true))
                    .collect())
            }
        },
    )
}

/// The statement that inserts the entries. It returns, for each glimpsed call, whether that call is
/// unchanged.
fn insert(batch: &[Record], now: Time) -> super::database::Query<'static> {
    let entries = || batch.iter().flat_map(|record| record.entries.iter());
    let (ids, revisions): (Vec<_>, Vec<_>) =
        batch.iter().filter_map(|record| record.glimpsed).unzip();

    sqlx::query(
        "WITH added AS (
             INSERT INTO audit (at, client, interface, action, call_id, psap, person, sought, counted_for)
             SELECT * FROM unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::uuid[], $6::text[],
                                  $10::entry_details[])
         )
         SELECT ARRAY(
             SELECT (SELECT revision = seen.revision AND expires_at > $9 FROM calls WHERE id = seen.id) IS TRUE
             FROM unnest($7::uuid[], $8::integer[]) WITH ORDINALITY seen (id, revision, place) ORDER BY place)",
    )
    .bind(entries().map(|entry| entry.at).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.client.as_str()).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.interface.as_str()).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.action.as_str()).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.call_id).collect::<Vec<_>>())
    .bind(entries().map(|entry| entry.psap.as_deref()).collect::<Vec<_>>())
    .bind(ids)
    .bind(revisions)
    .bind(now)
    .bind(entries().map(|entry| entry.details.clone()).collect::<Vec<_>>())
}
