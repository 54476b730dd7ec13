//! Writes to memory in place of the database, and undoes that once the database has caught up.

use tokio::time::Instant;

use super::early::EarlyEntry;
use super::journal::Order;
use super::{Body, Note, NotedChange, State};
use crate::model::{CallId, EventKind, NoteId, Relative, Tally, Time};
use crate::store::rows::{EditRow, StartRow, UNTOLD};
use crate::store::{LogEntry, SealedCall, StoreError, Written};

/// No event of the log has announced the call.
const NOT_IN_THE_LOG: i64 = i64::MAX;

/// What a change has done beside altering its call. The fields are those of [`NotedChange`].
#[derive(Default)]
struct Effects {
    is_audited: bool,
    shortens_life: bool,
}

impl State {
    /// Adds a call, as the SQL function `start_calls` does in the database. `id` is the id of a
    /// sibling's note, or `None` for a change that this replica has made.
    pub fn start(
        &mut self,
        mut row: StartRow,
        id: Option<NoteId>,
        change: &NotedChange,
        now: Time,
    ) -> Result<Written, StoreError> {
        let is_unweighed = |call: &SealedCall| !row.weighed.contains(&call.id);
        if self.held(row.id, now).is_some()
            || self.calls_under(&row.guarded, now).iter().any(is_unweighed)
        {
            return Ok(Written::Overtaken);
        }
        self.ensure_room(id)?;

        let original = std::mem::take(&mut row.original);
        let planned = row.planned();
        let call = row.into_call(NOT_IN_THE_LOG);
        let created = entry_for(&call, EventKind::Created, call.active_at, &[]);
        let order = self.note_change(id, change, &call, Effects::default(), vec![created]);

        for earlier in &call.relatives {
            self.link(earlier.id, call.id);
        }
        self.errands.begin(call.id, &planned);
        self.pending.begin(call, original.into(), order);
        Ok(Written::Committed)
    }

    /// Changes a call, as the SQL function `edit_calls` does in the database. `id` is as for
    /// [`Self::start`].
    pub fn edit(
        &mut self,
        row: EditRow,
        person: Option<String>,
        id: Option<NoteId>,
        change: &NotedChange,
        now: Time,
    ) -> Result<Written, StoreError> {
        let is_decided_on = |call: &&SealedCall| call.revision == row.revision - 1;
        let Some(former) = self.held(row.id, now).filter(is_decided_on).cloned() else {
            return Ok(Written::Overtaken);
        };
        self.ensure_room(id)?;

        let audit = row.audit_entry(person).filter(|_| id.is_none());
        let (at, planned, former_psaps) = (row.at, row.planned(), former.psaps.clone());
        let told = row.events.iter().filter(|kind| *kind != UNTOLD);
        let kinds: Vec<_> = told.map(|kind| EventKind::from_name(kind)).collect();

        let former_expiry = former.expires_at;
        let call = row.apply_to(former);
        let effects =
            Effects { is_audited: audit.is_some(), shortens_life: call.expires_at < former_expiry };
        let events = kinds.into_iter().map(|kind| entry_for(&call, kind, at, &former_psaps));
        let order = self.note_change(id, change, &call, effects, events.collect());

        self.errands.plan(call.id, &planned, now);
        self.pending.change(call, order);

        if let Some(entry) = audit {
            entry.log();
            self.note(Body::Audit(vec![entry]));
        }
        Ok(Written::Committed)
    }

    /// Takes a sibling's note that changes no call here, unless it has been taken.
    pub fn take_idle(&mut self, note: Note) {
        if self.journal.held.covers(note.id) {
            return;
        }

        match &note.body {
            Body::Change(change) => {
                self.early.add_twin(change.call, note.id);
                self.announce(Some(note.id), Vec::new(), Some(change));
            }
            Body::SignOut(session) => self.mirror.sign_out(session),
            Body::Audit(_) | Body::Erased | Body::Lapsed { .. } => {}
        }

        self.journal.add(note);
    }

    /// Adds a note of this replica's own that changes no call.
    pub fn note(&mut self, body: Body) {
        self.take_idle(Note { id: self.journal.next_id(), body });
    }

    /// Forgets the notes that are `stored`. The log must have been followed past their events.
    pub fn settle(&mut self, stored: &Tally, now: Time) {
        self.journal.settle(stored);

        // These calls were never stored under their own id, because each turned out to be part of
        // another call. Subscribers hear of that other call from the log.
        for call in self.pending.settle(self.journal.oldest()) {
            self.announce_end(&call, now);

            // If the other call is a hidden rival, its events have already been skipped.
            // Subscribers can then learn of it only by starting again.
            if self.early.reveal_rivals(call.id)
                && let Some(log) = self.followed.log
            {
                self.start_over(log, self.followed.head, true);
            }
        }
    }

    /// Erases what has expired. While the database is away, no purge tells subscribers, so this does.
    pub fn expire(&mut self, now: Time, is_up: bool) {
        while let Some(id) = self.live.calls().next_expired(now) {
            let expired = self.live.remove(id);
            // A pending copy has an expiry of its own, which the next loop deals with.
            let is_pending = self.pending.calls().get(id).is_some();

            if let Some(call) = expired
                && !is_up
                && !is_pending
            {
                self.announce_end(&call, now);
            }
        }

        while let Some(id) = self.pending.calls().next_expired(now) {
            self.live.remove(id);
            if let Some(call) = self.pending.remove(id) {
                self.announce_end(&call, now);
            }
        }

        let pending = self.pending.calls();
        self.journal.expire(now, |id| pending.get(id).map(|call| call.expires_at));
        self.early.trim(&self.journal.stored);
    }

    /// Those of a change's rivals that no subscriber of this replica has heard of.
    pub fn hidden_rivals(&self, change: &NotedChange) -> Vec<CallId> {
        change.rivals.iter().copied().filter(|rival| self.early.hides(*rival)).collect()
    }

    /// Refuses this replica's own change if the journal is full. A sibling's, which has an `id`, is
    /// always taken.
    fn ensure_room(&self, id: Option<NoteId>) -> Result<(), StoreError> {
        if id.is_some() || self.journal.has_room_for_changes() {
            Ok(())
        } else {
            Err(StoreError::Full)
        }
    }

    fn note_change(
        &mut self,
        id: Option<NoteId>,
        change: &NotedChange,
        call: &SealedCall,
        effects: Effects,
        events: Vec<LogEntry>,
    ) -> Order {
        let mut change = Box::new(change.clone());
        if id.is_none() {
            change.is_audited = effects.is_audited;
            change.shortens_life = effects.shortens_life;
            change.revision = call.revision;
            change.expires_at = call.expires_at;
        }

        let id = id.unwrap_or(self.journal.next_id());
        self.announce(Some(id), events, Some(&change));
        self.journal.add(Note { id, body: Body::Change(change) })
    }

    fn announce_end(&mut self, call: &SealedCall, now: Time) {
        self.errands.forget(call.id);
        self.announce(None, vec![entry_for(call, EventKind::Expired, now, &[])], None);
    }

    fn announce(
        &mut self,
        note: Option<NoteId>,
        events: Vec<LogEntry>,
        change: Option<&NotedChange>,
    ) {
        let is_unknown =
            |id: &CallId| self.live.calls().get(*id).or(self.pending.calls().get(*id)).is_none();
        let rivals = change
            .into_iter()
            .flat_map(|change| change.rivals.iter().map(|rival| (*rival, change.call)));
        let hides = rivals.filter(|(rival, _)| is_unknown(rival)).collect();

        let after_seq = self.followed.head.seq;
        self.followed.early =
            self.early.push(EarlyEntry { note, after_seq, events, hides, made_at: Instant::now() });
    }

    /// Makes every copy of the call `earlier` point to the call `newer`.
    fn link(&mut self, earlier: CallId, newer: CallId) {
        let linked = |call: &SealedCall| {
            let mut call = call.clone();
            call.relatives.push(Relative { id: newer, audience: Vec::new() });
            call.is_superseded |= newer > earlier;
            call
        };

        if let Some(call) = self.live.calls().get(earlier).map(linked) {
            self.live.put(call);
        }
        if let Some(call) = self.pending.calls().get(earlier).map(linked) {
            self.pending.replace(call);
        }
    }
}

/// An early event for the call's PSAPs. It also goes to `former_psaps`, so that a PSAP learns that
/// it has lost the call.
fn entry_for(call: &SealedCall, kind: EventKind, at: Time, former_psaps: &[String]) -> LogEntry {
    let psaps = [&call.psaps, former_psaps].concat();
    LogEntry { seq: NOT_IN_THE_LOG, at, kind, call_id: call.id, psaps, revision: call.revision }
}
