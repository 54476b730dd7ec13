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
    /// The note that each event came from. Other replicas may have noted the same first message.
    notes: HashMap<Sameness, Vec<NoteId>>,
    /// Ids that nobody was told of, under which a noted message may be in the database.
    /// Each with the id that was shown instead.
    hidden: HashMap<CallId, CallId>,
}

/// What one note did, which may be nothing.
pub struct EarlyEntry {
    /// `None` for the end of a call, which each replica finds for itself.
    pub note: Option<NoteId>,
    /// The head of the log at the time. Streams keep to that order.
    pub after_seq: i64,
    pub events: Vec<LogEntry>,
    pub hides: Vec<(CallId, CallId)>,
    pub made_at: Instant,
}

/// An early event has the time of its note, and so has the event that storing the note makes.
type Sameness = (CallId, EventKind, Option<Time>);

fn sameness(event: &LogEntry) -> Sameness {
    // Each replica that has noted a first message has its own time for it.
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

    /// The same, for the beginning of a call.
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
