//! Makes a subscriber's next page of events.
//!
//! Early events and those of the log are sent in the order in which this replica learnt of them.
//! When a note is stored, the log repeats its early events. The repeats are left out for a
//! subscriber that has already had them.

use super::State;
use super::early::EarlyEntry;
use crate::model::{EventKind, Time};
use crate::store::calls::PAGE_ROWS;
use crate::store::subscription::{Bookmark, Page};
use crate::store::{Event, LogEntry, LogPosition};

impl State {
    /// The early events that come before the next event of the log. `None` if there are none to pass.
    pub fn early_page(
        &self,
        from: &Bookmark,
        psaps: &[String],
        is_up: bool,
        now: Time,
    ) -> Option<Page> {
        let mut page = Page { events: Vec::new(), end: from.clone() };
        let is_due = |(_, entry): &(u64, &EarlyEntry)| self.stop_of(entry) <= from.log.seq;

        let mut entries = self.early.after(from.early).peekable();
        // Skip the entries that have been dropped. Nothing is lost, because the log has their
        // events by then.
        page.end.early = entries.peek().map_or(self.followed.early, |(count, _)| count - 1);

        for (count, entry) in entries.take_while(is_due).take(PAGE_ROWS) {
            // A resumed stream starts at the first early entry, so it may meet entries that it has
            // already had from the log.
            let is_in_the_log = entry.note.map_or(is_up, |note| self.journal.stored.covers(note));
            // An entry with no note says that a call expired. It is outdated if the call is back,
            // because another replica had extended its life.
            let is_outdated = entry.note.is_none()
                && entry.events.iter().any(|end| self.held(end.call_id, now).is_some());
            let is_known = is_outdated
                || entry.note.is_some_and(|note| from.notes.covers(note))
                || (is_in_the_log && entry.after_seq < from.log.seq);

            let before = page.end.clone();
            page.end.early = count;
            if is_known {
                continue;
            }
            page.end.notes.extend(entry.note);

            // Only the last event of a note moves the bookmark past it. So a subscriber that
            // resumes between two of its events gets both again, and misses neither.
            let is_news = |event: &&LogEntry| {
                event.is_for(psaps) && !self.early.has_shown(event, &from.notes)
            };
            let mut events = entry.events.iter().filter(is_news).peekable();
            while let Some(event) = events.next() {
                let bookmark = if events.peek().is_some() { &before } else { &page.end };
                page.events.push((bookmark.clone(), self.early_event(event, now)));
            }
        }

        (page.end.early != from.early).then_some(page)
    }

    /// The last event of the log that comes before the next early one.
    pub fn next_stop(&self, from: &Bookmark) -> i64 {
        let next = self.early.after(from.early).next();
        next.map_or(self.followed.head.seq, |(_, entry)| self.stop_of(entry))
    }

    /// The next events of the log, if memory has all that the database would say of them.
    pub fn fresh_page(&self, from: &Bookmark, psaps: &[String], now: Time) -> Option<Page> {
        if !self.tail.is_fresh_after(from.log.seq) {
            return None;
        }
        let (events, complete_to) = self.events_of_tail(from, psaps, now)?;

        let is_whole = |event: &Event| match event.entry.kind {
            EventKind::Expired => true,
            EventKind::Fix => event.fix.is_some(),
            _ => event.call.is_some(),
        };
        events.iter().all(is_whole).then(|| self.page_of(events, complete_to, from, psaps))
    }

    /// The next events of the log, with whatever memory has of their calls and fixes. `None` if the
    /// tail does not reach back that far.
    pub fn recalled_page(&self, from: &Bookmark, psaps: &[String], now: Time) -> Option<Page> {
        if from.log.seq >= self.next_stop(from) {
            return Some(Page { events: Vec::new(), end: from.clone() });
        }
        let (events, complete_to) = self.events_of_tail(from, psaps, now)?;

        let recalled = events.into_iter().map(|mut event| {
            if let Some(call) = &mut event.call {
                call.is_from_memory = true;
            }
            event.announcing_what_it_has()
        });
        Some(self.page_of(recalled.collect(), complete_to, from, psaps))
    }

    /// The page for `events` of the log, without those that the subscriber has had early.
    pub fn page_of(
        &self,
        events: Vec<Event>,
        complete_to: LogPosition,
        from: &Bookmark,
        psaps: &[String],
    ) -> Page {
        let is_news = |Event { entry, .. }: &Event| {
            let is_repeat = self.early.has_shown(entry, &from.notes);
            entry.is_for(psaps) && !is_repeat && !self.early.hides(entry.call_id)
        };
        let at = |log| Bookmark { log, ..from.clone() };

        let news = events.into_iter().filter(is_news);
        Page {
            events: news.map(|event| (at(event.entry.position()), event)).collect(),
            end: at(complete_to),
        }
    }

    /// An event of the log, with the stored copy of its call.
    pub fn stored_event(&self, entry: &LogEntry, now: Time) -> Event {
        let call = self.live.calls().get(entry.call_id).filter(|call| call.expires_at > now);
        let fixes = call.into_iter().flat_map(|call| &call.later_fixes);
        Event { entry: entry.clone(), call: call.cloned(), fix: own_fix(entry, fixes) }
    }

    fn early_event(&self, entry: &LogEntry, now: Time) -> Event {
        let id = entry.call_id;
        let call = self.call(id, now).filter(|_| entry.kind != EventKind::Expired);
        let fixes = self.pending.extras(id).into_iter().flat_map(|extras| &extras.track);
        Event { entry: entry.clone(), call, fix: own_fix(entry, fixes) }.announcing_what_it_has()
    }

    /// The events for `psaps`, and the position up to which there is no other.
    fn events_of_tail(
        &self,
        from: &Bookmark,
        psaps: &[String],
        now: Time,
    ) -> Option<(Vec<Event>, LogPosition)> {
        let stop = self.next_stop(from);
        let entries = self.tail.after(from.log.seq)?.take_while(|entry| entry.seq <= stop);

        let (mut events, mut complete_to) = (Vec::new(), from.log);
        for entry in entries.take(PAGE_ROWS) {
            complete_to = entry.position();
            if entry.is_for(psaps) {
                events.push(self.stored_event(entry, now));
            }
        }
        Some((events, complete_to))
    }

    /// The event of the log after which `entry` is sent. It is capped at the head, because the head
    /// moves back when memory starts again from a sibling's calls.
    fn stop_of(&self, entry: &EarlyEntry) -> i64 {
        entry.after_seq.min(self.followed.head.seq)
    }
}

/// The fix that an event announces, if it is among `fixes`.
fn own_fix<'f>(
    entry: &LogEntry,
    mut fixes: impl Iterator<Item = &'f (i32, bytes::Bytes)>,
) -> Option<bytes::Bytes> {
    let own = fixes.find(|(number, _)| entry.kind == EventKind::Fix && *number == entry.revision);
    own.map(|(_, fix)| fix.clone())
}
