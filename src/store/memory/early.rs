//! Events that subscribers get before the log has them. They hold no caller data.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use tokio::time::Instant;

use crate::model::{CallId, EventKind, NoteId, Tally, Time};
use crate::store::LogEntry;

/// Once its note is stored, an entry stays for subscribers that are behind, within these bounds.
const KEPT_FOR: Duration = Duration::from_secs(600);
const MAX_KEPT: usize = 32_768;

#[derive(Default)]
pub struct Early {
    /// How many entries have been dropped from the front.
    dropped: u64,
    entries: VecDeque<EarlyEntry>,
    /// The notes that each event came from. A call's first event may have several, if other
    /// replicas noted the same first message.
    notes: HashMap<Sameness, Vec<NoteId>>,
    /// Maps each hidden rival to the id that subscribers were shown instead. A rival is another id
    /// under which the database may have the same message.
    hidden: HashMap<CallId, CallId>,
}

/// What one note did, which may be nothing.
pub struct EarlyEntry {
    /// `None` when a call has expired. That needs no note, because each replica notices it for
    /// itself.
    pub note: Option<NoteId>,
    /// The head of the log when the entry was made. Streams send the entry after that event.
    pub after_seq: i64,
    pub events: Vec<LogEntry>,
    /// The rivals that this entry hides, each with the id that is shown instead.
    pub hides: Vec<(CallId, CallId)>,
    pub made_at: Instant,
}

/// Matches an early event with the event that the log gets when the note is stored. Both have the
/// same call, the same kind and the time of the note.
type Sameness = (CallId, EventKind, Option<Time>);

fn sameness(event: &LogEntry) -> Sameness {
    // A `Created` event is matched without its time, because each replica that noted the first
    // message gave it a time of its own.
    (event.call_id, event.kind, Some(event.at).filter(|_| event.kind != EventKind::Created))
}

impl Early {
    /// Returns how many entries there have now been.
    pub fn push(&mut self, entry: EarlyEntry) -> u64 {
        if let Some(note) = entry.note {
            self.notes.extend(entry.events.iter().map(|event| (sameness(event), vec![note])));
        }
        self.hidden.extend(entry.hides.iter().copied());
        self.entries.push_back(entry);
        self.dropped + self.entries.len() as u64
    }

    /// The entries after the first `count`, each with the count that includes it.
    pub fn after(&self, count: u64) -> impl Iterator<Item = (u64, &EarlyEntry)> {
        let skipped = (count.saturating_sub(self.dropped) as usize).min(self.entries.len());
        (self.dropped + skipped as u64 + 1..).zip(self.entries.range(skipped..))
    }

    /// Records that `note` is about a call which another note has begun.
    pub fn add_twin(&mut self, call: CallId, note: NoteId) {
        let firsts = self.notes.get_mut(&(call, EventKind::Created, None));
        if let Some(firsts) =
            firsts.filter(|firsts| firsts.iter().all(|first| first.origin != note.origin))
        {
            firsts.push(note);
        }
    }

    /// Whether an event of the log has been an early one too.
    pub fn has_made(&self, event: &LogEntry) -> bool {
        self.notes.contains_key(&sameness(event))
    }

    /// Whether a subscriber that has had the `notes` has had the event.
    pub fn has_shown(&self, event: &LogEntry, notes: &Tally) -> bool {
        self.is_covered(&sameness(event), notes)
    }

    /// Whether a subscriber that has had the `notes` has been told that `call` began.
    pub fn has_shown_call(&self, call: CallId, notes: &Tally) -> bool {
        self.is_covered(&(call, EventKind::Created, None), notes)
    }

    fn is_covered(&self, event: &Sameness, notes: &Tally) -> bool {
        self.notes.get(event).into_iter().flatten().any(|note| notes.covers(*note))
    }

    pub fn hides(&self, call: CallId) -> bool {
        self.hidden.contains_key(&call)
    }

    /// Stops hiding the rivals of `shown`. Returns whether it had any.
    pub fn reveal_rivals(&mut self, shown: CallId) -> bool {
        self.hidden.extract_if(|_, instead| *instead == shown).count() > 0
    }

    /// Drops the oldest entries whose notes are `stored`, once they are too old or too many.
    pub fn trim(&mut self, stored: &Tally) {
        loop {
            let is_crowded = self.entries.len() > MAX_KEPT;
            let may_go = |entry: &mut EarlyEntry| {
                entry.note.is_none_or(|note| stored.covers(note))
                    && (is_crowded || entry.made_at.elapsed() > KEPT_FOR)
            };
            let Some(entry) = self.entries.pop_front_if(may_go) else { return };

            self.dropped += 1;
            for event in &entry.events {
                self.notes.remove(&sameness(event));
            }
            for (call, _) in &entry.hides {
                self.hidden.remove(call);
            }
        }
    }
}
