//! Makes and opens the notes of what is done without the database.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{sleep, timeout};

use super::memory::{Note, NotedChange, State};
use super::sealed::Slot;
use super::{Format, Store, StoreError};
use crate::model::{CallId, NoteId, Time};

const SWEEP_PAUSE: Duration = Duration::from_millis(250);

/// Where a read or a write goes.
#[derive(Clone, Copy)]
pub enum Tier<'t> {
    Database,
    /// A write there is also noted as `change`. `id` is `None` unless the note is a sibling's.
    Memory {
        id: Option<NoteId>,
        change: &'t NotedChange,
    },
}

/// What waits for the database, and what stands in for it.
pub struct MemoryUse {
    pub calls: usize,
    pub changes: usize,
    pub audit_entries: usize,
    /// How full the backlog of changes or that of audit entries is, whichever is fuller. 1 means
    /// full.
    pub fullness: f64,
}

impl Store {
    /// Seals a change to a call, for [`Tier::Memory`].
    pub fn draft_note(
        &self,
        call: CallId,
        at: Time,
        content: &impl Serialize,
    ) -> Result<NotedChange, StoreError> {
        let keyring = self.keyring.load();
        let key = self.replica.sealing_key(&keyring);

        Ok(NotedChange {
            call,
            at,
            follows: Vec::new(),
            rivals: Vec::new(),
            is_audited: false,
            revision: 0,
            expires_at: at,
            shortens_life: false,
            key: key.id(),
            sealed: Slot::Note(call).seal(key, Format::Two, content)?.into(),
        })
    }

    pub fn open_note<T: DeserializeOwned>(&self, change: &NotedChange) -> Result<T, StoreError> {
        Slot::Note(change.call).open(self.keyring.load().key(change.key)?, &change.sealed)
    }

    pub fn has_backlog(&self) -> bool {
        !self.memory.read().journal.is_empty()
    }

    pub fn has_note(&self, id: NoteId) -> bool {
        self.memory.read().journal.held.covers(id)
    }

    /// Keeps a sibling's note for the database, if no write to memory has done so.
    pub fn keep_note(&self, note: Note) {
        self.memory.change(|state| state.take_idle(note));
    }

    /// The expiry of a call that has news which is not stored yet.
    pub fn pending_expiry(&self, id: CallId) -> Option<Time> {
        self.memory.read().pending.calls().get(id).map(|call| call.expires_at)
    }

    /// Waits briefly until the database has all that is known of a call. Only then may it be written there.
    pub async fn await_stored(&self, id: CallId) -> Result<(), StoreError> {
        self.await_backlog(|state| state.pending.calls().get(id).is_some()).await
    }

    /// Like [`Self::await_stored`], for all the calls under `keys`.
    pub async fn await_stored_under(&self, keys: &[String]) -> Result<(), StoreError> {
        let is_pending = |state: &State| {
            !state.pending.calls().is_empty()
                && state.has_pending_under(&self.keyring.load().hashes(keys))
        };
        self.await_backlog(is_pending).await
    }

    async fn await_backlog(&self, is_pending: impl Fn(&State) -> bool) -> Result<(), StoreError> {
        let health = &self.database.health;
        if health.is_up() && !is_pending(&self.memory.read()) {
            return Ok(());
        }

        let stored = self.memory.wait_for(|state| (!is_pending(state)).then_some(()));
        health.unless_away(async { Ok(timeout(health.policy().patience, stored).await?) }).await
    }

    /// Erases what expires from memory, for ever.
    pub async fn sweep_memory(&self) {
        loop {
            let (now, is_up) = ((self.feed.now)(), self.is_ready());
            self.memory.change(|state| state.expire(now, is_up));
            sleep(SWEEP_PAUSE).await;
        }
    }

    pub fn memory_use(&self) -> MemoryUse {
        let state = self.memory.read();
        let journal = &state.journal;
        MemoryUse {
            calls: state.live.calls().len(),
            changes: journal.changes.count,
            audit_entries: journal.audit.count,
            fullness: journal.changes.bytes.max(journal.audit.bytes) as f64 / journal.bound as f64,
        }
    }
}
