//! Finds calls by who made them: a number, a device, or a query key.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout_at};

use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{Identity, Sought};
use crate::store::Stored;

const MAX_FOUND: i64 = 10;
const MAX_WAIT: Duration = Duration::from_secs(10);
/// In a surge, a waiting look-up asks the database no more often than this.
const RECHECK_PAUSE: Duration = Duration::from_millis(20);

/// How long a look-up may wait for a call to arrive, and how long it may take with a refresh.
#[derive(Clone, Copy, Default)]
pub struct Patience {
    pub for_call: Duration,
    pub with_refresh: Duration,
}

pub struct Located {
    pub view: CallView,
    /// The query key that it was found by.
    pub key: Option<String>,
    /// Which of the call's identities the voice call is from. A phone can have several numbers.
    pub(in crate::gateway) calling: usize,
}

impl Located {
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
        let identities = self.identities(reader, &[Sought::Number(number.into())])?;
        let calls = match self.query_key(&identities) {
            Some(key) => {
                Vec::from_iter(self.call_of_key(reader, &key).await?.map(|(stored, _)| stored))
            }
            None => self.await_calls(reader, &identities, wait).await?,
        };
        self.audit(reader, "find", calls.iter().map(|stored| &stored.call)).await?;
        calls.into_iter().filter_map(|stored| self.view(reader, stored.call).transpose()).collect()
    }

    /// The caller's newest call that has not ended. An ended one may be of another emergency.
    pub async fn locate_caller(
        &self,
        reader: &Reader,
        ids: &[Sought],
        patience: Patience,
    ) -> Result<Located, Error> {
        let (started, identities) = (Instant::now(), self.identities(reader, ids)?);
        let key = self.query_key(&identities);
        let live = match &key {
            Some(key) => self.call_of_key(reader, key).await?,
            None => {
                let calls = self.await_calls(reader, &identities, patience.for_call).await?;
                calls.into_iter().find(|stored| stored.call.ended.is_none()).map(|stored| {
                    let calling = stored
                        .call
                        .identities
                        .iter()
                        .position(|identity| identities.contains(identity));
                    (stored, calling.unwrap_or(0))
                })
            }
        };
        self.audit(reader, "find", live.as_ref().map(|(stored, _)| &stored.call)).await?;
        let (stored, calling) = live.ok_or(Error::NotFound)?;
        let (stored, _) = self
            .freshen(reader, stored, patience.with_refresh.saturating_sub(started.elapsed()))
            .await?;
        Ok(Located { view: self.view(reader, stored.call)?.ok_or(Error::NotFound)?, key, calling })
    }

    /// With the index of the identity that the voice call is from. Ending a call frees its key.
    async fn call_of_key(
        &self,
        reader: &Reader,
        key: &str,
    ) -> Result<Option<(Stored, usize)>, Error> {
        let Some((id, calling)) = self.store()?.holder_of_key(key, now()).await? else {
            return Ok(None);
        };
        Ok(self
            .visible(reader, id)
            .await?
            .filter(|stored| stored.call.ended.is_none())
            .map(|stored| (stored, calling)))
    }

    /// Reads ids as the reader's own country would.
    fn identities(&self, reader: &Reader, ids: &[Sought]) -> Result<Vec<Identity>, Error> {
        let setup = self.setup();
        let mut countries: Vec<_> =
            reader.psaps.iter().filter_map(|name| Some(setup.psap(name)?.country)).collect();
        countries.dedup();
        let read = |id: &Sought| {
            let mut readings = countries.iter().map(|country| id.identity(*country));
            let first = readings.next().flatten();
            if readings.any(|other| other != first) {
                return Some(Err(Error::Invalid(
                    "this client serves several countries, so the number needs its country code",
                )));
            }
            first.map(Ok)
        };
        let readings: Vec<_> = ids.iter().filter_map(read).collect();
        let some_are_clear = readings.iter().any(Result::is_ok);
        readings.into_iter().filter(|reading| reading.is_ok() || !some_are_clear).collect()
    }

    fn query_key(&self, identities: &[Identity]) -> Option<String> {
        identities
            .iter()
            .filter_map(Identity::as_number)
            .find(|number| self.setup().is_query_key(number))
            .map(str::to_owned)
    }

    /// Waits while no call of the caller is live, because the voice call can arrive before the data.
    async fn await_calls(
        &self,
        reader: &Reader,
        identities: &[Identity],
        wait: Duration,
    ) -> Result<Vec<Stored>, Error> {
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
            if calls.iter().any(|stored| stored.call.ended.is_none()) || Instant::now() >= deadline
            {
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

    /// The calls of the first of `identities` that has any.
    async fn matching(
        &self,
        reader: &Reader,
        identities: &[Identity],
    ) -> Result<Vec<Stored>, Error> {
        let at = now();
        let since = at - self.setup().match_window;
        for identity in identities {
            let mut calls =
                self.store()?.find(identity, &reader.psaps, since, MAX_FOUND, at).await?;
            // The index is only a hint. The sealed call has the last word on whose it is.
            calls.retain(|Stored { call, .. }| {
                call.identities.contains(identity)
                    && !Identity::contradict(identities, &call.identities)
                    && reader.may_see(call)
            });
            if !calls.is_empty() {
                return Ok(calls);
            }
        }
        Ok(Vec::new())
    }
}
