//! Finds calls for a client: by id, by token and by number.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout_at};

use super::{CallView, Error, Gateway, Reader, now};
use crate::model::{Call, CallId, Fix, Identity, Token};

const MAX_FOUND: i64 = 10;
const MAX_WAIT: Duration = Duration::from_secs(10);
/// In a surge, a waiting look-up asks the database no more often than this.
const RECHECK_PAUSE: Duration = Duration::from_millis(20);

/// The parts of a call that are fetched only on request.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    pub original: bool,
    pub track: bool,
}

pub struct FullCall {
    pub view: CallView,
    pub original: Option<String>,
    /// Oldest first.
    pub track: Vec<Fix>,
}

impl Gateway {
    pub async fn get(
        &self,
        reader: &Reader,
        id: CallId,
        extras: Extras,
    ) -> Result<FullCall, Error> {
        let store = self.store()?;
        let stored =
            self.audited(reader, id, if extras.original { "get_original" } else { "get" }).await?;
        let original = if extras.original { store.original(&stored, now()).await? } else { None };
        let mut track = Vec::new();
        if extras.track {
            track.push(stored.call.first_fix.clone());
            track.extend(store.later_fixes(&stored, now()).await?);
        }
        let view = self.view(reader, stored.call)?.ok_or(Error::NotFound)?;
        Ok(FullCall {
            original: original.map(|xml| view.show_original(xml)).transpose()?,
            track: track.into_iter().filter_map(|fix| view.show_fix(fix)).collect(),
            view,
        })
    }

    /// The call behind a reach-back URI. The token alone is not enough: the reader must be allowed too.
    /// For up to `refresh`, the provider is first asked for a fresh fix.
    pub async fn dereference(
        &self,
        reader: &Reader,
        token: &str,
        refresh: Duration,
    ) -> Result<CallView, Error> {
        let stored = match Token::parse(token) {
            Some(token) => self
                .visible(reader, token.call)
                .await?
                .filter(|stored| stored.call.token() == token),
            None => None,
        };
        self.audit(reader, "dereference", stored.as_ref().map(|stored| &stored.call)).await?;
        let (stored, _) = self.freshen(reader, stored.ok_or(Error::NotFound)?, refresh).await?;
        self.view(reader, stored.call)?.ok_or(Error::NotFound)
    }

    /// The calls from a number in any usual spelling, newest first.
    pub async fn find(
        &self,
        reader: &Reader,
        number: &str,
        wait: Duration,
    ) -> Result<Vec<CallView>, Error> {
        let identities = Vec::from_iter(self.number_for(reader, number)?);
        let calls = self.await_calls(reader, &identities, wait).await?;
        self.audit(reader, "find", &calls).await?;
        calls.into_iter().filter_map(|call| self.view(reader, call).transpose()).collect()
    }

    /// Reads a number as the reader's own country would.
    pub(super) fn number_for(
        &self,
        reader: &Reader,
        spelling: &str,
    ) -> Result<Option<Identity>, Error> {
        let setup = self.setup();
        let mut countries: Vec<_> =
            reader.psaps.iter().filter_map(|name| Some(setup.psap(name)?.country)).collect();
        countries.dedup();
        let mut readings =
            countries.into_iter().map(|country| Identity::number(spelling, Some(country)));
        let first = readings.next().flatten();
        if readings.any(|other| other != first) {
            return Err(Error::Invalid(
                "this client serves several countries, so the number needs its country code",
            ));
        }
        Ok(first)
    }

    /// The calls of the first of `identities` that has any. Waits while none of them is live,
    /// because the voice call can arrive before the data.
    pub(super) async fn await_calls(
        &self,
        reader: &Reader,
        identities: &[Identity],
        wait: Duration,
    ) -> Result<Vec<Call>, Error> {
        let store = self.store()?;
        let deadline = Instant::now() + wait.min(MAX_WAIT);
        let mut subscription =
            (!wait.is_zero() && !identities.is_empty()).then(|| store.subscribe());
        loop {
            let head = subscription.as_ref().map(|subscription| subscription.head());
            let calls = self.matching(reader, identities).await?;
            let Some((subscription, head)) = subscription.as_mut().zip(head) else {
                return Ok(calls);
            };
            if calls.iter().any(|call| call.ended.is_none()) || Instant::now() >= deadline {
                return Ok(calls);
            }
            let news = async { tokio::join!(subscription.wait_past(head), sleep(RECHECK_PAUSE)) };
            if !matches!(
                self.shutdown.run_until_cancelled(timeout_at(deadline, news)).await,
                Some(Ok(_))
            ) {
                return Ok(calls);
            }
        }
    }

    async fn matching(&self, reader: &Reader, identities: &[Identity]) -> Result<Vec<Call>, Error> {
        let at = now();
        let since = at - self.setup().match_window;
        for identity in identities {
            let found = self.store()?.find(identity, &reader.psaps, since, MAX_FOUND, at).await?;
            // The index is only a hint. The sealed call has the last word on whose it is.
            let calls = found.into_iter().map(|stored| stored.call);
            let calls: Vec<_> = calls
                .filter(|call| call.identities.contains(identity) && reader.may_see(call))
                .collect();
            if !calls.is_empty() {
                return Ok(calls);
            }
        }
        Ok(Vec::new())
    }
}
