//! Finds calls by who made them: a number, a device, or a query key.

use std::time::Duration;

use tokio::time::Instant;

use super::search::Search;
use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{Call, Identity, Sought, Time};
use crate::rules::location::Age;
use crate::rules::voice::{self, Match};
use crate::store::Stored;

/// How long a look-up may wait for data to arrive, and how long it may take with a refresh.
#[derive(Clone, Copy, Default)]
pub struct Patience {
    pub for_call: Duration,
    pub with_refresh: Duration,
}

/// The call that belongs to a voice call.
pub struct Located {
    pub view: CallView,
    /// Another live call of the caller, whose location is given because this one has no position.
    pub(super) lender: Option<CallView>,
    pub(super) age: Age,
    /// The query key that it was found by.
    pub key: Option<String>,
    /// Which of the call's identities the voice call is from. A phone can have several numbers.
    pub(super) calling: usize,
}

/// What becomes a [`Located`] once the look-up has been audited.
struct Found {
    call: Stored,
    lender: Option<Stored>,
    matched: Match,
    calling: usize,
}

impl Located {
    /// The call that gives the location.
    pub fn locating(&self) -> &CallView {
        self.lender.as_ref().unwrap_or(&self.view)
    }

    /// Gives the location that the call came with, in place of its current one.
    pub fn rewind(&mut self) {
        self.lender.as_mut().unwrap_or(&mut self.view).rewind();
    }

    pub fn callback(&self) -> Option<&str> {
        let call = &self.view.call;
        call.identities.get(self.calling).and_then(Identity::as_number).or(call.numbers().next())
    }
}

impl Gateway {
    /// The calls from a number in any usual spelling, newest first, or the call of a query key.
    pub async fn find(
        &self,
        reader: &Reader,
        number: &str,
        wait: Duration,
    ) -> Result<Vec<CallView>, Error> {
        let identities = self.identities(reader, &Sought::numbers_in(number))?;
        let calls = match self.query_key(&identities) {
            Some(key) => Vec::from_iter(self.by_key(reader, &key).await?.map(|found| found.call)),
            None => self.recent_calls(Search::new(self, reader, &identities, wait)?).await?,
        };

        self.audit_look_up(reader, &identities, calls_of(&calls)).await?;
        calls.into_iter().filter_map(|stored| self.view(reader, stored.call).transpose()).collect()
    }

    /// The call that belongs to a voice call from the `sought` caller, or to a query key.
    pub async fn locate_caller(
        &self,
        reader: &Reader,
        sought: &[Sought],
        patience: Patience,
    ) -> Result<Located, Error> {
        let refresh_until = Instant::now() + patience.with_refresh;
        let identities = self.identities(reader, sought)?;
        let key = self.query_key(&identities);
        let mut search = Search::new(self, reader, &identities, patience.for_call)?;

        let mut refreshed = None;
        let found = loop {
            let found = match &key {
                Some(key) => self.by_key(reader, key).await?,
                None => self.by_identity(&mut search, &identities).await?,
            };

            // The provider is asked before any waiting, as it may have the fresh fix at once.
            let time_left = refresh_until.saturating_duration_since(Instant::now());
            let is_due_refresh = |found: &Found| {
                refreshed != Some(found.matched.call)
                    && self.can_freshen(&found.call.call, time_left)
            };
            match found {
                Some(found) if is_due_refresh(&found) => {
                    refreshed = Some(found.matched.call);
                    Box::pin(self.freshen(found.call, time_left)).await;
                }
                found => {
                    let waits = key.is_none()
                        && voice::is_worth_waiting(found.as_ref().map(|found| found.matched));
                    if !waits || !search.await_news().await {
                        break found;
                    }
                }
            }
        };
        self.reveal(reader, &identities, found, key).await
    }

    async fn reveal(
        &self,
        reader: &Reader,
        sought: &[Identity],
        found: Option<Found>,
        key: Option<String>,
    ) -> Result<Located, Error> {
        let read = found.iter().flat_map(|found| [&found.call].into_iter().chain(&found.lender));
        self.audit_look_up(reader, sought, calls_of(read)).await?;

        let Found { call, lender, matched, calling } = found.ok_or(Error::NotFound)?;
        let view = self.view(reader, call.call)?.ok_or(Error::NotFound)?;
        let lender = lender.map(|lender| self.view(reader, lender.call)).transpose()?.flatten();
        Ok(Located { view, lender, age: matched.age, key, calling })
    }

    async fn recent_calls(&self, mut search: Search<'_>) -> Result<Vec<Stored>, Error> {
        let window = self.setup().match_window;
        loop {
            let calls = search.calls(now() - window).await?;
            let matched = voice::choose(&calls_of(&calls), window, now());
            if !voice::is_worth_waiting(matched) || !search.await_news().await {
                return Ok(calls);
            }
        }
    }

    async fn by_identity(
        &self,
        search: &mut Search<'_>,
        identities: &[Identity],
    ) -> Result<Option<Found>, Error> {
        // A newer call rules out an older one even once it has left the match window.
        let calls = search.calls(Time::UNIX_EPOCH).await?;
        let Some(matched) = voice::choose(&calls_of(&calls), self.setup().match_window, now())
        else {
            return Ok(None);
        };

        let is_calling =
            |identity: &Identity| identity.as_number().is_some() && identities.contains(identity);
        let calling = |call: &Call| call.identities.iter().position(is_calling).unwrap_or(0);
        Ok(Found::among(calls, matched, calling))
    }

    /// Finds only a live call, as ending a call frees its key.
    async fn by_key(&self, reader: &Reader, key: &str) -> Result<Option<Found>, Error> {
        let Some(holder) = self.store()?.holder_of_key(key, now()).await? else { return Ok(None) };
        let Some(stored) =
            self.visible(reader, holder.call_id).await?.filter(|stored| stored.call.is_live())
        else {
            return Ok(None);
        };

        let mut others = Vec::new();
        if !voice::has_position(&stored.call, now()) {
            for relative in stored.call.relatives.iter().rev() {
                others.extend(self.visible(reader, relative.id).await?);
            }
        }
        let matched = voice::locate(&stored.call, &calls_of(&others), now());

        others.push(stored);
        Ok(Found::among(others, matched, |_| holder.calling))
    }

    fn query_key(&self, identities: &[Identity]) -> Option<String> {
        let mut numbers = identities.iter().filter_map(Identity::as_number);
        numbers.find(|number| self.setup().is_query_key(number)).map(str::to_owned)
    }
}

impl Found {
    fn among(
        mut calls: Vec<Stored>,
        matched: Match,
        calling: impl Fn(&Call) -> usize,
    ) -> Option<Self> {
        let mut take = |id| calls.extract_if(.., |stored| stored.call.id == id).next();
        let call = take(matched.call)?;
        let lender = take(matched.located_by);
        Some(Self { calling: calling(&call.call), call, lender, matched })
    }
}

fn calls_of<'s>(stored: impl IntoIterator<Item = &'s Stored>) -> Vec<&'s Call> {
    stored.into_iter().map(|stored| &stored.call).collect()
}
