//! Answers a sibling.

use std::ops::Bound;
use std::time::Duration;

use bytes::Bytes;
use tokio::time::timeout;

use super::messages::{Calls, News, NewsRequest, Request, Standing};
use crate::model::{CallId, NoteId};
use crate::store::memory::{Note, State};
use crate::store::{Event, SealedCall, Store, StoreError};

/// How long a request for news is held when there is none.
const HOLD: Duration = Duration::from_secs(1);
/// A page ends with the item that takes it past this size.
const PAGE_BYTES: usize = 256 * 1024;
const PAGE_EVENTS: usize = 512;
/// A sibling that takes the calls also gets this many of the last events, so that cursors resume there.
const EVENTS_WITH_CALLS: i64 = 2048;

impl Store {
    /// Fails unless the request comes from a holder of the keyring.
    pub async fn answer_sibling(&self, sealed: Bytes) -> Result<Vec<u8>, StoreError> {
        let (question, request) = self.open_request(sealed)?;
        match request {
            Request::News(request) => self.seal_answer(&question, &self.await_news(&request).await),
            Request::Calls { after } => self.seal_answer(&question, &self.calls_after(after)),
            Request::Name { key, claims } => {
                self.seal_answer(&question, &self.names.compare(&key, &claims))
            }
        }
    }

    pub(super) fn standing(&self, state: &State) -> Standing {
        Standing {
            replica: self.replica.id,
            address: self.host.address(),
            has_database: self.is_ready(),
            uses_memory: self.may_use_memory(),
            is_warm: state.live.coverage.is_warm,
        }
    }

    /// Answers as soon as there is something to tell, and after [`HOLD`] at the latest.
    async fn await_news(&self, request: &NewsRequest) -> News {
        let (mut outages, mut followed) = (self.outages(), self.memory.watch_followed());
        if request.from.replica != self.replica.id {
            let origin = self.memory.read().journal.origin;
            self.siblings.asked_by(request.from, request.held.of(origin));
        }

        let has_news = |state: &State| {
            let news = self.news(state, request);
            let is_worth_sending = Some(news.from) != request.knows
                || news.has_calls
                || news.mirror.is_some()
                || !news.events.is_empty()
                || !news.notes.is_empty()
                || !request.stored.covers_all(&news.stored);
            is_worth_sending.then_some(news)
        };

        tokio::select! {
            Ok(news) = timeout(HOLD, self.memory.wait_for(has_news)) => return news,
            _ = timeout(HOLD, outages.changed()) => {}
            _ = followed.changed(), if !request.from.has_database => {}
        }

        self.news(&self.memory.read(), request)
    }

    fn news(&self, state: &State, request: &NewsRequest) -> News {
        let followed = state.followed;
        let mut news = News {
            from: self.standing(state),
            now: (self.feed.now)(),
            away_for: self.outage().map_or(Duration::ZERO, |outage| outage.since.elapsed()),
            running: self.siblings.running(),
            head: followed.head.seq,
            coverage: state.live.coverage_so_far(),
            events: Vec::new(),
            has_calls: false,
            is_replaced: false,
            mirror: None,
            notes: Vec::new(),
            is_complete: false,
            stored: Default::default(),
        };

        let is_of_another_database =
            request.log.zip(followed.log).is_some_and(|(its, own)| its != own);
        if is_of_another_database || !news.from.uses_memory || !request.from.uses_memory {
            return news;
        }

        if !request.from.has_database {
            news.mirror = (state.mirror.as_of > request.mirror_as_of).then(|| state.mirror.clone());

            let its_head = request.head.seq;
            let log = state.log_state(its_head).filter(|_| request.log.is_some());
            news.is_replaced = log.is_some_and(|log| log.has_replaced(request.head));

            let is_behind = request.log.is_some() && its_head < news.head;
            let entries = state.tail.after(its_head).filter(|_| is_behind && !news.is_replaced);
            let needs_calls =
                news.is_replaced || !request.from.is_warm || (is_behind && entries.is_none());
            news.has_calls = needs_calls && news.from.is_warm && its_head <= news.head;

            let events =
                entries.into_iter().flatten().map(|entry| state.stored_event(entry, news.now));
            news.events = page(events.take(PAGE_EVENTS), Event::size);

            // Hold the notes back until the asker has caught up, because a note can be applied only
            // to a call that the asker already has.
            let has_more = news.events.last().is_some_and(|last| last.entry.seq < news.head);
            if news.has_calls || has_more {
                return news;
            }
        }

        // The asker has all of its own notes, so none of those is sent back.
        let mut known = request.held.clone();
        known.add(NoteId { origin: request.origin, number: i64::MAX });

        news.notes = page(state.journal.beyond(&known).cloned(), |note: &Note| note.body.size());
        news.is_complete = state.journal.beyond(&known).nth(news.notes.len()).is_none();
        news.stored = state.journal.stored.clone();
        news
    }

    fn calls_after(&self, after: CallId) -> Calls {
        let state = self.memory.read();
        let head = state.followed.head;
        let earlier = state.tail.get(head.seq - EVENTS_WITH_CALLS).or(state.tail.first());

        let calls = state.live.calls().range((Bound::Excluded(after), Bound::Unbounded));
        Calls {
            log: state.followed.log.filter(|_| self.may_use_memory()),
            as_of: earlier.map_or(head, |entry| entry.position()),
            coverage: state.live.coverage_so_far(),
            calls: page(calls.filter(|_| self.may_use_memory()).cloned(), SealedCall::size),
        }
    }
}

fn page<T>(items: impl Iterator<Item = T>, size: impl Fn(&T) -> usize) -> Vec<T> {
    let mut bytes = 0;
    let fits = |item: &T| {
        let has_room = bytes < PAGE_BYTES;
        bytes += size(item);
        has_room
    };
    items.take_while(fits).collect()
}
