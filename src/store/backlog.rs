//! Hands out the notes that wait for the database, and records that they are stored.

use std::collections::BTreeMap;
use std::time::Duration;

use sqlx::Row;
use sqlx::postgres::PgRow;
use tokio::time::{sleep, timeout};

use super::audit::EntryDetails;
use super::memory::{Body, Note, NotedChange};
use super::{Store, StoreError};
use crate::model::{CallId, NoteId, Tally, Time};

/// A batch is kept small, because new calls have to wait while it is stored.
const BATCH_CHANGES: usize = 64;
const BATCH_BYTES: usize = 512 * 1024;
/// When the database returns, a large backlog waits this long. Connections are still being opened
/// then, and new calls should get them first.
const HEAD_START: Duration = Duration::from_millis(500);
/// How long a replica waits for a sibling to store the oldest note, before it does so itself.
const DEFERENCE: Duration = Duration::from_secs(2);

#[derive(sqlx::Type)]
#[sqlx(type_name = "noted_entry")]
struct EntryRow {
    origin: i64,
    number: i64,
    at: Time,
    client: String,
    interface: String,
    action: String,
    call_id: Option<CallId>,
    psap: Option<String>,
}

impl Store {
    /// Waits until there are notes to store, and returns the oldest.
    pub async fn next_backlog(&self) -> Result<Vec<Note>, StoreError> {
        self.await_turn().await;

        // A sibling may have stored some of the notes without telling this replica, so ask the
        // database first.
        let unstored = self.memory.read().journal.unstored();
        for (last, head) in self.stored_so_far(&unstored).await? {
            self.learn_stored(&Tally::from_iter([last]), head).await?;
        }

        let (mut changes, mut bytes) = (0, 0);
        let fits = |note: &&Note| {
            let has_room = changes < BATCH_CHANGES && bytes < BATCH_BYTES;
            changes += usize::from(matches!(note.body, Body::Change(_)));
            bytes += note.body.size();
            has_room
        };
        Ok(self.memory.read().journal.beyond(&Tally::default()).take_while(fits).cloned().collect())
    }

    /// Whether some of `notes` have been lost with the replica that made them.
    pub async fn has_lost_any(&self, notes: &Tally) -> Result<bool, StoreError> {
        let mut known = self.memory.read().journal.held.clone();
        if known.covers_all(notes) {
            return Ok(false);
        }

        let asking = async {
            known.extend(self.stored_so_far(notes).await?.into_iter().map(|(last, _)| last));
            Ok(!known.covers_all(notes))
        };
        self.or_memory(asking, || Ok(self.is_warm())).await
    }

    /// The last stored note of each origin of `notes`, and the log's head.
    async fn stored_so_far(&self, notes: &Tally) -> Result<Vec<(NoteId, i64)>, StoreError> {
        let origins: Vec<_> = notes.lasts().map(|last| last.origin).collect();
        let statement = "SELECT origin, stored_to, head FROM stored_notes, event_log WHERE only_row AND origin = ANY ($1)";
        let rows = self.database.rows(|| sqlx::query(statement).bind(&origins)).await?;

        let read = |row: &PgRow| {
            Ok((NoteId { origin: row.try_get(0)?, number: row.try_get(1)? }, row.try_get(2)?))
        };
        rows.iter().map(read).collect()
    }

    /// Waits until there are notes and this replica should store them. It is safe for several
    /// replicas to do so, but to save work they leave it to the one with the lowest id.
    async fn await_turn(&self) {
        loop {
            let oldest = self.memory.wait_for(|state| state.journal.oldest()).await;
            if !self.is_ready() {
                self.database.health.wait_until_up().await;
                if self.memory.read().journal.changes.count > BATCH_CHANGES {
                    sleep(HEAD_START).await;
                }
            }
            if !self.siblings.has_senior(self.replica.id) {
                return;
            }

            let moved_on = self
                .memory
                .wait_for(|state| (state.journal.oldest() != Some(oldest)).then_some(()));
            if timeout(DEFERENCE, moved_on).await.is_err() {
                return;
            }
        }
    }

    /// Expires the calls that the same message began under other ids, if no subscriber has seen
    /// them. Such a call is left by a commit that succeeded but whose answer was lost.
    pub async fn withdraw_rivals(&self, change: &NotedChange) -> Result<(), StoreError> {
        let rivals = self.memory.read().hidden_rivals(change);
        if !rivals.is_empty() {
            // This only marks them as expired. The next purge deletes them.
            let statement = "UPDATE calls SET expires_at = 'epoch', is_withdrawn = true WHERE id = ANY ($1) AND revision = 1";
            self.database.rows(|| sqlx::query(statement).bind(&rivals)).await?;
        }
        Ok(())
    }

    /// Expires the stored calls that `notes` say have lapsed. The next purge deletes them. This must
    /// come before the changes in `notes`, which could otherwise be taken for updates of those calls.
    pub async fn expire_lapsed(&self, notes: &[Note]) -> Result<(), StoreError> {
        let lapses = notes.iter().filter_map(|note| match note.body {
            Body::Lapsed { call, at } => Some((call, at)),
            _ => None,
        });
        let (calls, times): (Vec<_>, Vec<_>) = lapses.unzip();
        if calls.is_empty() {
            return Ok(());
        }

        // A call that has had a message since is spared, as that message has got a receipt.
        let statement = "UPDATE calls SET revision = revision + 1, expires_at = lapse.at
            FROM unnest($1::uuid[], $2::timestamptz[]) AS lapse (id, at)
            WHERE calls.id = lapse.id AND calls.expires_at > lapse.at AND calls.active_at <= lapse.at";
        self.database.rows(|| sqlx::query(statement).bind(&calls).bind(&times)).await?;
        Ok(())
    }

    /// Stores the audit entries and sign-outs of `notes`, and drops the notes from memory. The
    /// caller must already have stored their changes to calls.
    pub async fn settle_backlog(&self, notes: &[Note], now: Time) -> Result<(), StoreError> {
        let stored: Tally = notes.iter().map(|note| note.id).collect();
        let (entries, details): (Vec<_>, Vec<_>) = notes.iter().flat_map(entry_rows).unzip();
        let signed_out = notes.iter().filter_map(|note| match &note.body {
            Body::SignOut(session) => Some(session.as_ref()),
            _ => None,
        });
        let signed_out: Vec<&[u8]> = signed_out.collect();
        let shown = self.shown_revisions(notes);

        let query = || {
            sqlx::query("SELECT settle_notes($1, $2, $3, $4, $5, $6, $7, $8)")
                .bind(Vec::from_iter(stored.lasts().map(|last| last.origin)))
                .bind(Vec::from_iter(stored.lasts().map(|last| last.number)))
                .bind(&entries)
                .bind(&details)
                .bind(&signed_out)
                .bind(Vec::from_iter(shown.keys().copied()))
                .bind(Vec::from_iter(shown.values().copied()))
                .bind(now)
        };
        let head = self.database.row(query).await?.try_get(0)?;
        self.learn_stored(&stored, head).await
    }

    /// Drops the notes that were `stored` by the time that the log reached `head`.
    pub(super) async fn learn_stored(&self, stored: &Tally, head: i64) -> Result<(), StoreError> {
        if !self.memory.read().journal.stored.covers_all(stored) {
            self.feed.catch_up(head).await?;
            self.memory.change(|state| state.settle(stored, (self.feed.now)()));
        }
        Ok(())
    }

    /// For each call that `notes` change, the highest revision that a client may have been shown.
    fn shown_revisions(&self, notes: &[Note]) -> BTreeMap<CallId, i32> {
        let state = self.memory.read();
        let mut shown = BTreeMap::new();
        for note in notes {
            if let Body::Change(change) = &note.body {
                let here = state.pending.calls().get(change.call).map_or(0, |call| call.revision);
                let highest = shown.entry(change.call).or_insert(here);
                *highest = change.revision.max(*highest);
            }
        }
        shown
    }
}

fn entry_rows(note: &Note) -> Vec<(EntryRow, EntryDetails)> {
    let Body::Audit(entries) = &note.body else { return Vec::new() };
    let row = |entry: super::AuditEntry| EntryRow {
        origin: note.id.origin,
        number: note.id.number,
        at: entry.at,
        client: entry.client,
        interface: entry.interface,
        action: entry.action,
        call_id: entry.call_id,
        psap: entry.psap,
    };
    entries.iter().map(|entry| (row(entry.clone()), entry.details.clone())).collect()
}
