//! Gives one subscriber the events after its bookmark.
//!
//! Subscribers pull. One that keeps up is served from memory, and one that falls behind reads from
//! the database, so no subscriber holds up a writer or has a queue.

use std::sync::Arc;

use tokio::sync::watch;

use super::memory::{Followed, Memory};
use super::{Event, LogPosition, Store, StoreError};
use crate::model::{Tally, Time};

/// Events that one statement scans for a subscriber that is behind.
const CATCH_UP_SPAN: i64 = 10_000;

/// A subscriber's place among the events of the log, and among the early ones that are not stored yet.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bookmark {
    /// Every event of the log up to this one has been dealt with.
    pub log: LogPosition,
    /// The notes whose early events it has had, and which the log may yet repeat.
    pub notes: Tally,
    /// How many of this replica's early entries it has passed.
    pub(super) early: u64,
}

pub struct Page {
    /// Each with the bookmark that follows it.
    pub events: Vec<(Bookmark, Event)>,
    /// The reader has no other event up to here.
    pub end: Bookmark,
}

/// One reader's view of the log.
pub struct Subscription {
    memory: Arc<Memory>,
    followed: watch::Receiver<Followed>,
    epoch: u64,
}

impl Bookmark {
    /// From a cursor, which any replica may have given.
    pub fn resumed(log: LogPosition, notes: Tally) -> Self {
        Self { log, notes, early: 0 }
    }
}

impl Store {
    pub fn subscribe(&self) -> Subscription {
        let followed = self.memory.watch_followed();
        let epoch = followed.borrow().epoch;
        Subscription { memory: self.memory.clone(), followed, epoch }
    }

    /// The next events for `psaps`. `None` means that events after `from` are lost, and the reader
    /// must start again.
    pub async fn events_after(
        &self,
        from: &Bookmark,
        psaps: &[String],
        now: Time,
    ) -> Result<Option<Page>, StoreError> {
        let is_up = self.is_ready();
        let until = {
            let state = self.memory.read();
            let page = state.early_page(from, psaps, is_up, now);
            if let Some(page) = page.or_else(|| state.fresh_page(from, psaps, now)) {
                return Ok(Some(page));
            }
            state.next_stop(from).clamp(from.log.seq, from.log.seq.saturating_add(CATCH_UP_SPAN))
        };

        let recall = || Ok(self.memory.read().recalled_page(from, psaps, now));
        self.or_memory(self.stored_page(from, until, psaps, now), recall).await
    }

    async fn stored_page(
        &self,
        from: &Bookmark,
        until: i64,
        psaps: &[String],
        now: Time,
    ) -> Result<Option<Page>, StoreError> {
        let events = self.database.events(from.log.seq, until, Some(psaps), now).await?;

        // Read after the events, so that a trim in between is noticed.
        let log = self.database.log_state(until).await?;
        if log.trimmed_to > from.log.seq {
            return Ok(None);
        }

        let complete_to = events.last().map_or(log.asked, |event| event.entry.position());
        Ok(Some(self.memory.read().page_of(events, complete_to, from, psaps)))
    }

    /// Takes out of a bookmark the notes that the log can no longer repeat.
    pub fn tidy(&self, bookmark: &mut Bookmark) {
        if bookmark.notes.is_empty() {
            return;
        }

        let (is_up, state) = (self.is_ready(), self.memory.read());
        if bookmark.log.seq >= state.followed.head.seq {
            let journal = &state.journal;
            let is_open = |last: &_| {
                !journal.stored.covers(*last) && (!is_up || journal.holds_from(last.origin))
            };
            bookmark.notes = bookmark.notes.lasts().filter(is_open).collect();
        }
    }
}

impl Subscription {
    /// The bookmark of a reader that knows all there is now, and the log up to `log`.
    pub fn bookmark_at(&self, log: LogPosition) -> Bookmark {
        let state = self.memory.read();
        Bookmark { log, notes: state.journal.unstored(), early: state.followed.early }
    }

    /// The bookmark at the end of all that this replica has followed, with no notes.
    pub fn end(&self) -> Bookmark {
        let Followed { head, early, .. } = *self.followed.borrow();
        Bookmark { log: head, notes: Tally::default(), early }
    }

    pub fn has_news(&self, bookmark: &Bookmark) -> bool {
        is_past(&self.followed.borrow(), bookmark)
    }

    /// Waits until there is news, or the log has been replaced.
    pub async fn wait_past(&mut self, bookmark: &Bookmark) {
        let epoch = self.epoch;
        // The sender lives as long as `self.memory`.
        let _ = self.followed.wait_for(|now| is_past(now, bookmark) || now.epoch != epoch).await;
    }

    /// Whether the log has been replaced, or has first become known, since this was last asked.
    pub fn has_another_log(&mut self) -> bool {
        let epoch = self.followed.borrow().epoch;
        std::mem::replace(&mut self.epoch, epoch) != epoch
    }
}

fn is_past(followed: &Followed, bookmark: &Bookmark) -> bool {
    followed.head.seq > bookmark.log.seq || followed.early > bookmark.early
}
