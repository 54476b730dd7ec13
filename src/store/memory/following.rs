//! Applies the events of the log to the calls in memory.

use std::collections::HashSet;

use uuid::Uuid;

use super::{Coverage, Followed, Loading, State, Tail};
use crate::model::EventKind;
use crate::store::{Event, LogPosition, SealedCall};

impl State {
    /// Forgets the stored calls, to follow `log` from `head`.
    pub fn start_over(&mut self, log: Uuid, head: LogPosition, is_replaced: bool) {
        let is_another = is_replaced || self.followed.log.is_none();
        let epoch = self.followed.epoch + u64::from(is_another);
        self.followed = Followed { log: Some(log), head, epoch, ..self.followed };

        self.live.start_over();
        self.tail = Tail::default();
        // Jumping to `head` skips the `Created` events that would have marked pending calls as
        // stored.
        self.pending.assume_stored();
    }

    /// Like [`Self::start_over`], but takes a sibling's calls instead of loading the database's.
    pub fn start_from(
        &mut self,
        log: Uuid,
        head: LogPosition,
        is_replaced: bool,
        calls: Vec<SealedCall>,
        coverage: Coverage,
    ) {
        self.start_over(log, head, is_replaced);

        self.awaits_notes = true;
        self.live.loading = None;
        self.live.coverage = coverage;
        for call in calls {
            self.live.put(call);
        }
    }

    /// Takes a page for `loading`, which was read after memory had reached `read_at`.
    pub fn load(&mut self, loading: Loading, read_at: Followed, calls: Vec<SealedCall>) {
        // The page may be older than the events that have been followed since.
        let changed: HashSet<_> = match self.tail.after(read_at.head.seq) {
            Some(entries) => entries.map(|entry| entry.call_id).collect(),
            None if self.followed.head == read_at.head => HashSet::new(),
            None => return,
        };

        if self.live.loading == Some(loading) && self.followed.epoch == read_at.epoch {
            self.live.load(calls, |id| changed.contains(&id));
        }
    }

    /// Applies those of `events` that continue the log without a gap, and ignores the rest.
    pub fn follow(&mut self, events: impl IntoIterator<Item = Event>) {
        for Event { mut entry, mut call, .. } in events {
            if entry.seq != self.followed.head.seq + 1 {
                continue;
            }

            let id = entry.call_id;
            if self.early.hides(id) {
                entry.psaps.clear();
                call = None;
            }

            if let Some(call) = call {
                self.live.put(call);
            } else {
                self.live.remove(id);
            }

            // A pending copy is read in preference to the stored one. So drop it when the log says
            // that the call was erased or transferred, or readers would not notice.
            match entry.kind {
                EventKind::Created => self.pending.mark_stored(id),
                EventKind::Expired => {
                    let was_pending = self.pending.remove(id).is_some();
                    if was_pending {
                        self.journal.erase(id);
                    }
                }
                EventKind::Transferred if !self.early.has_made(&entry) => {
                    self.pending.remove(id);
                }
                _ => {}
            }

            self.followed.head = entry.position();
            self.tail.push(entry);
        }
    }
}
