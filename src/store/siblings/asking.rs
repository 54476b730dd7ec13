//! Asks a sibling for its news, and takes them in.

use std::net::SocketAddr;

use tokio::time::Instant;

use super::messages::{Calls, News, NewsRequest, Question, Request};
use super::names::{Claim, NameKey};
use crate::model::{CallId, Tally, Time};
use crate::store::memory::{Note, State};
use crate::store::mirroring::replace_mirror;
use crate::store::{Store, StoreError};

/// What is left to do after a sibling has answered.
#[derive(Default)]
pub struct Heard {
    /// The address leads back to this replica.
    pub is_self: bool,
    /// The sibling's time.
    pub now: Option<Time>,
    /// This replica should [fetch its calls](Store::fetch_calls).
    pub has_calls: bool,
    /// To be carried out in order, and then [`Store::settle_heard`] called.
    pub notes: Vec<Note>,
    is_replaced: bool,
    is_complete: bool,
    stored: Tally,
    head: i64,
}

impl Store {
    pub fn ask_for_news(&self, sibling: SocketAddr) -> Result<Question, StoreError> {
        let knows = self.siblings.standing_at(sibling);
        let request = {
            let state = self.memory.read();
            NewsRequest {
                from: self.standing(&state),
                // While this replica awaits notes, it claims to know nothing of the sibling. The
                // sibling then answers at once, even if it has no notes.
                knows: knows.filter(|other| {
                    !(state.awaits_notes && other.uses_memory && self.may_use_memory())
                }),
                origin: state.journal.origin,
                held: state.journal.held.clone(),
                stored: state.journal.stored.clone(),
                log: state.followed.log,
                head: state.followed.head,
                mirror_as_of: state.mirror.as_of,
            }
        };
        self.seal_request(&Request::News(request))
    }

    pub fn lose_contact(&self, sibling: SocketAddr) {
        self.siblings.answered_by(sibling, None);
    }

    pub async fn hear_news(
        &self,
        sibling: SocketAddr,
        question: &Question,
        answer: &[u8],
    ) -> Result<Heard, StoreError> {
        let mut news: News = self.open_answer(question, answer)?;
        if news.from.replica == self.replica.id {
            return Ok(Heard { is_self: true, ..Heard::default() });
        }
        self.siblings.answered_by(sibling, Some(news.from));

        let is_another = |address: &SocketAddr| Some(*address) != self.host.address();
        let running = news.running.iter().copied().chain(news.from.address);
        self.siblings.borrow_roll(running.filter(is_another));

        if !self.is_ready() {
            self.take_relayed(&mut news).await;
        } else if !news.notes.is_empty() {
            // Catch up first, so that the notes find their calls. A failure is ignored, because
            // without the database the notes are needed all the more.
            let _ = self.feed.catch_up(news.head).await;
        }

        let News { now, has_calls, notes, is_replaced, is_complete, stored, head, .. } = news;
        Ok(Heard {
            is_self: false,
            now: Some(now),
            has_calls,
            notes,
            is_replaced,
            is_complete,
            stored,
            head,
        })
    }

    /// Drops the notes that the sibling says are stored.
    pub async fn settle_heard(&self, heard: &Heard) -> Result<(), StoreError> {
        if heard.is_complete {
            self.memory.read().awaits_notes = false;
        }
        self.learn_stored(&heard.stored, heard.head).await
    }

    /// Replaces the stored calls in memory with a sibling's. `ask` gets a question answered.
    pub async fn fetch_calls<Asking>(
        &self,
        heard: &Heard,
        ask: impl Fn(bytes::Bytes) -> Asking,
    ) -> Result<usize, StoreError>
    where
        Asking: Future<Output = Result<bytes::Bytes, StoreError>>,
    {
        let page_after = async |after| {
            let question = self.seal_request(&Request::Calls { after })?;
            self.open_answer::<Calls>(&question, &ask(question.bytes.clone()).await?)
        };

        let Calls { log, as_of, mut coverage, mut calls } = page_after(CallId::nil()).await?;
        let mut has_more = true;
        while has_more && let Some(last) = calls.last() {
            let page = page_after(last.id).await?;
            has_more = !page.calls.is_empty();
            coverage = page.coverage;
            calls.extend(page.calls);
        }

        let _turn = self.feed.turn().await;
        let is_usable = coverage.is_warm && !self.is_ready();
        let log = log.filter(|_| is_usable).ok_or(StoreError::NotInMemory)?;

        let count = calls.len();
        self.memory
            .change(|state| state.start_from(log, as_of, heard.is_replaced, calls, coverage));
        Ok(count)
    }

    /// Asks a sibling what it knows of a message's name. The answer goes to [`Store::hear_names`].
    pub fn ask_for_names(&self, key: &NameKey) -> Result<Question, StoreError> {
        self.seal_request(&Request::Name { key: key.clone(), claims: self.names.compare(key, &[]) })
    }

    pub fn hear_names(
        &self,
        key: &NameKey,
        question: &Question,
        answer: &[u8],
    ) -> Result<(), StoreError> {
        self.names.compare(key, &self.open_answer::<Vec<Claim>>(question, answer)?);
        Ok(())
    }

    /// Takes what a sibling has seen of the database, and this replica has not.
    async fn take_relayed(&self, news: &mut News) {
        if news.has_calls
            && let Some(since) = Instant::now().checked_sub(news.away_for)
        {
            self.database.health.backdate(since);
        }

        let _turn = self.feed.turn().await;
        self.memory.change(|state: &mut State| {
            if let Some(mirror) =
                news.mirror.take().filter(|mirror| mirror.as_of > state.mirror.as_of)
            {
                replace_mirror(state, mirror);
            }

            // An event comes without its call if the call has expired, but also if the sibling had
            // no room for it. So this replica may now lack whatever the sibling lacks.
            if news.events.iter().any(|event| event.call.is_none()) {
                let coverage = &mut state.live.coverage;
                coverage.lacks_live_calls |= news.coverage.lacks_live_calls;
                coverage.left_out_up_to = coverage.left_out_up_to.max(news.coverage.left_out_up_to);
            }
            state.follow(std::mem::take(&mut news.events));
        });
    }
}
