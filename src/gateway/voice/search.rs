//! Finds a caller's calls, and waits for those that are just behind the voice call.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout_at};

use crate::gateway::{Error, Gateway, Reader, now};
use crate::model::{Identity, Sought, Time};
use crate::rules::voice;
use crate::store::{Bookmark, Stored, Subscription};

const MAX_WAIT: Duration = Duration::from_secs(10);
/// In a surge, a waiting look-up asks the database no more often than this.
const RECHECK_PAUSE: Duration = Duration::from_millis(20);

/// A look-up by a caller's identities, which may be repeated until its wait is over.
pub(super) struct Search<'s> {
    gateway: &'s Gateway,
    reader: &'s Reader,
    identities: &'s [Identity],
    deadline: Instant,
    /// `None` if the look-up does not wait.
    subscription: Option<Subscription>,
    /// How far the events had got before the calls were last read.
    seen_to: Bookmark,
}

impl<'s> Search<'s> {
    pub fn new(
        gateway: &'s Gateway,
        reader: &'s Reader,
        identities: &'s [Identity],
        wait: Duration,
    ) -> Result<Self, Error> {
        let store = gateway.store()?;
        let subscription = (!wait.is_zero() && !identities.is_empty()).then(|| store.subscribe());
        Ok(Self {
            gateway,
            reader,
            identities,
            deadline: Instant::now() + wait.min(MAX_WAIT),
            subscription,
            seen_to: Bookmark::default(),
        })
    }

    /// The caller's calls that the reader may see and that have been active since `since`, newest first.
    pub async fn calls(&mut self, since: Time) -> Result<Vec<Stored>, Error> {
        if self.identities.is_empty() {
            return Ok(Vec::new());
        }

        self.seen_to = self.subscription.as_ref().map(Subscription::end).unwrap_or_default();
        let found =
            self.gateway.store()?.find(self.identities, &self.reader.psaps, since, now()).await?;

        // The index is only a hint: the identities inside the sealed call decide whose it is.
        let is_wanted = |stored: &Stored| {
            voice::is_from(&stored.call, self.identities) && self.reader.may_see(&stored.call)
        };

        Ok(found
            .into_iter()
            .filter(is_wanted)
            .filter_map(|stored| self.gateway.within_retention(stored))
            .collect())
    }

    /// Waits until there may be something new to find. False if the wait is over first.
    pub async fn await_news(&mut self) -> bool {
        let Some(subscription) = &mut self.subscription else { return false };
        let news =
            async { tokio::join!(subscription.wait_past(&self.seen_to), sleep(RECHECK_PAUSE)) };

        let waited =
            self.gateway.shutdown.run_until_cancelled(timeout_at(self.deadline, news)).await;
        matches!(waited, Some(Ok(_)))
    }
}

impl Gateway {
    /// Reads what a request asks for as the reader's own country would. Empty if that is nobody.
    pub(in crate::gateway) fn identities(
        &self,
        reader: &Reader,
        sought: &[Sought],
    ) -> Result<Vec<Identity>, Error> {
        let setup = self.setup();
        let mut countries: Vec<_> =
            reader.psaps.iter().filter_map(|name| Some(setup.psap(name)?.country)).collect();
        countries.dedup();

        let mut identities = Vec::new();
        let mut has_ambiguous = false;
        for one in sought {
            let mut readings: Vec<_> =
                countries.iter().map(|country| one.identity(*country)).collect();
            readings.dedup();
            match readings.as_slice() {
                [only] => identities.extend(only.clone()),
                [] => {}
                _ => has_ambiguous = true,
            }
        }

        if identities.is_empty() && has_ambiguous {
            return Err(Error::Invalid(
                "this client serves several countries, so the number needs its country code",
            ));
        }
        Ok(if voice::is_one_caller(&identities) { identities } else { Vec::new() })
    }
}
