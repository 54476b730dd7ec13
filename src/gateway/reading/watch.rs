//! Streams calls to a subscriber, from a cursor that any replica can resume.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::cursor::{Cursor, Form, Given, Listing, Scope};
use super::start::{Footing, Place};
use super::update::{Step, Update, UpdateKind};
use crate::gateway::signals::sightings::Stream;
use crate::gateway::{Error, Gateway, Reader, now};
use crate::model::{Action, CallId};
use crate::store::{self, SealedCall, Subscription};

const HEARTBEAT: Duration = Duration::from_secs(5);
const PAGE_LIFETIME: Duration = Duration::from_secs(3);
/// A list of live calls that takes longer than this lets events in between its pages.
const UNBROKEN_LISTING: Duration = Duration::from_millis(250);

/// Does nothing between calls to [`Watch::next`], and holds at most one page, still sealed.
pub struct Watch {
    gateway: Arc<Gateway>,
    reader: Reader,
    subscription: Subscription,
    scope: Scope,
    footing: Footing,
    /// As the last update said.
    was_without_database: bool,
    /// Where the next page starts.
    cursor: Cursor,
    /// Audited and not yet sent, each with the cursor that follows it.
    page: VecDeque<(Cursor, Step)>,
    loaded_at: Instant,
    /// The cursor of the last update, and when that was.
    sent: Cursor,
    last_sent: Instant,
    backlog: Backlog,
}

/// Keeps an emergency from waiting behind a long list of calls that nobody has ended.
struct Backlog {
    listing_since: Instant,
    has_looked_ahead: bool,
    /// The newest calls, which were sent before their turn in the list.
    sent_ahead: Vec<CallId>,
    /// Pages of events and of live calls take turns.
    is_turn_of_events: bool,
}

impl Gateway {
    /// An empty `cursor` starts with the live calls, and empty `psaps` means all the reader's.
    pub async fn watch(
        self: &Arc<Self>,
        reader: Reader,
        cursor: &str,
        psaps: &[String],
    ) -> Result<Watch, Error> {
        let reader = reader.narrowed(psaps)?;
        let given = match cursor {
            "" => None,
            text => Some(
                Given::parse(text)
                    .ok_or(Error::Invalid("the cursor is not one that WatchCalls gave"))?,
            ),
        };

        let subscription = self.store()?.subscribe();
        let Place { cursor, scope, footing, is_reset } =
            self.place(&reader, &subscription, given.as_ref()).await?;
        let reset = is_reset.then(|| (cursor.clone(), Step::Marker(UpdateKind::Reset)));

        self.sightings.count_stream(&reader, Stream::Opened);
        Ok(Watch {
            gateway: self.clone(),
            reader,
            subscription,
            scope,
            footing,
            was_without_database: false,
            page: reset.into_iter().collect(),
            loaded_at: Instant::now(),
            sent: cursor.clone(),
            cursor,
            last_sent: Instant::now(),
            backlog: Backlog::new(),
        })
    }
}

impl Watch {
    /// After an error, the subscriber resumes from its last cursor.
    pub async fn next(&mut self) -> Result<Update, Error> {
        loop {
            self.ensure_still_served()?;
            self.drop_stale_page();

            let Some((cursor, step)) = self.page.pop_front() else {
                self.load_page().await?;
                self.loaded_at = Instant::now();
                continue;
            };
            let Some(update) =
                self.gateway.update_for(&self.reader, &step, self.write(&cursor)?)?
            else {
                continue;
            };

            if let Step::Ahead(call) = &step {
                self.backlog.sent_ahead.push(call.id);
            }
            self.was_without_database = update.is_without_database;
            self.sent = cursor;
            self.last_sent = Instant::now();
            return Ok(update);
        }
    }

    fn ensure_still_served(&self) -> Result<(), Error> {
        if self.gateway.shutdown.is_cancelled() {
            return Err(Error::Unavailable("shutting down"));
        }
        if !self.reader.is_still_allowed(&self.gateway.setup()) {
            return Err(Error::Unavailable("this client's access has changed"));
        }
        Ok(())
    }

    /// A call may have been erased or transferred while a slow reader's page waited.
    fn drop_stale_page(&mut self) {
        let holds_calls =
            self.page.front().is_some_and(|(_, step)| !matches!(step, Step::Marker(_)));
        if holds_calls && self.loaded_at.elapsed() > PAGE_LIFETIME {
            self.page.clear();
            self.cursor = self.sent.clone();
        }
    }

    /// The cursor as text. While a replica of the first release runs, the subscriber may resume
    /// there, so the text takes that release's form.
    fn write(&self, cursor: &Cursor) -> Result<String, Error> {
        let form = if self.gateway.store()?.is_beside_first_release() {
            Form::Plain
        } else {
            Form::Marked
        };
        Ok(cursor.write(self.scope, form))
    }

    async fn load_page(&mut self) -> Result<(), Error> {
        if self.must_start_again().await? {
            return self.start_again().await;
        }
        let Some(listing) = self.cursor.listing else { return self.await_events().await };

        let is_long = self.backlog.listing_since.elapsed() > UNBROKEN_LISTING;
        let has_events = self.subscription.has_news(&self.cursor.bookmark);
        let takes_events = is_long && has_events && self.backlog.is_turn_of_events;
        self.backlog.is_turn_of_events = !takes_events;

        if takes_events {
            self.load_events().await
        } else if !self.backlog.has_looked_ahead {
            self.load_newest_calls(listing).await
        } else {
            self.load_live_calls(listing).await
        }
    }

    async fn load_newest_calls(&mut self, listing: Listing) -> Result<(), Error> {
        self.backlog.has_looked_ahead = true;
        let mut calls =
            self.gateway.store()?.newest_of_backlog(&self.rest_of(listing), now()).await?;
        calls.retain(|call| !call.is_ended && call.id > listing.after);

        self.audit(calls.iter()).await?;
        self.page.extend(calls.into_iter().map(|call| (self.cursor.clone(), Step::Ahead(call))));
        Ok(())
    }

    async fn load_live_calls(&mut self, listing: Listing) -> Result<(), Error> {
        let store = self.gateway.store()?;
        let mut calls = store.live_calls(&self.rest_of(listing), now()).await?;
        if self.footing == Footing::Sure && !store.is_ready() && !store.has_all_live_calls() {
            self.footing = Footing::PartlyListed;
        }

        let Some(last) = calls.last().map(|call| call.id) else {
            self.cursor.listing = None;
            self.page.push_back((self.cursor.clone(), Step::Marker(UpdateKind::CaughtUp)));
            return Ok(());
        };

        calls.retain(|call| !call.is_ended && !self.backlog.sent_ahead.contains(&call.id));
        self.audit(calls.iter()).await?;

        let after =
            |id| Cursor { listing: Some(Listing { after: id, ..listing }), ..self.cursor.clone() };
        self.page.extend(calls.into_iter().map(|call| (after(call.id), Step::Live(call))));
        self.cursor = after(last);
        Ok(())
    }

    fn rest_of(&self, Listing { after, begun_by }: Listing) -> store::Listing<'_> {
        store::Listing {
            psaps: &self.reader.psaps,
            after,
            begun_by,
            notes: &self.cursor.bookmark.notes,
        }
    }

    async fn await_events(&mut self) -> Result<(), Error> {
        let store = self.gateway.store()?;
        let mut outages = store.outages();

        // A subscriber is told at once when the database goes or returns.
        let heartbeat_due = self.last_sent + HEARTBEAT;
        let has_changed = store.may_use_memory() && self.was_without_database == store.is_ready();
        if Instant::now() >= heartbeat_due || has_changed {
            // A heartbeat vouches for the stream, which a replica that can show no calls cannot do.
            if !store.is_ready() && !store.may_use_memory() {
                return Err(Error::NO_DATABASE);
            }
            store.tidy(&mut self.cursor.bookmark);
            self.page.push_back((self.cursor.clone(), Step::Marker(UpdateKind::Heartbeat)));
            return Ok(());
        }

        let mut setup = self.gateway.setup.subscribe();
        tokio::select! {
            biased;
            () = self.subscription.wait_past(&self.cursor.bookmark) => {}
            () = sleep_until(heartbeat_due) => return Ok(()),
            () = self.gateway.shutdown.cancelled() => return Ok(()),
            _ = setup.changed() => return Ok(()),
            _ = outages.changed() => return Ok(()),
        }
        if self.must_start_again().await? {
            self.start_again().await
        } else {
            self.load_events().await
        }
    }

    async fn load_events(&mut self) -> Result<(), Error> {
        let store = self.gateway.store()?;
        let Some(page) =
            store.events_after(&self.cursor.bookmark, &self.reader.psaps, now()).await?
        else {
            return self.start_again().await;
        };
        self.audit(page.events.iter().filter_map(|(_, event)| event.call.as_ref())).await?;

        let listing = self.cursor.listing;
        let step = |(bookmark, event)| (Cursor { bookmark, listing }, Step::Event(event));
        self.page.extend(page.events.into_iter().map(step));
        self.cursor.bookmark = page.end;
        store.tidy(&mut self.cursor.bookmark);
        Ok(())
    }

    /// Whether the subscriber's calls can no longer be kept right by events alone.
    async fn must_start_again(&mut self) -> Result<bool, Error> {
        let has_another_log = self.subscription.has_another_log();
        match self.footing {
            Footing::Sure => Ok(has_another_log),
            Footing::PartlyListed => Ok(has_another_log || self.gateway.store()?.is_ready()),
            Footing::OnTrust if has_another_log => {
                let given = Given::parse(&self.cursor.write(self.scope, Form::Marked));
                let place =
                    self.gateway.place(&self.reader, &self.subscription, given.as_ref()).await?;
                self.scope = place.scope;
                self.footing = place.footing;
                Ok(place.is_reset)
            }
            Footing::OnTrust => Ok(false),
        }
    }

    async fn start_again(&mut self) -> Result<(), Error> {
        let place = self.gateway.place(&self.reader, &self.subscription, None).await?;
        self.cursor = place.cursor;
        self.scope = place.scope;
        self.footing = place.footing;

        self.backlog = Backlog::new();
        self.page.push_back((self.cursor.clone(), Step::Marker(UpdateKind::Reset)));
        Ok(())
    }

    fn audit<'c>(
        &self,
        calls: impl Iterator<Item = &'c SealedCall>,
    ) -> impl Future<Output = Result<(), Error>> {
        let entry = |call: &SealedCall| {
            let psap = self.reader.psap_for(&call.psaps)?;
            Some(self.reader.actor.entry(Action::Watch, Some((call.id, psap)), now()))
        };
        let entries = calls.filter_map(entry).collect();
        async move { Ok(self.gateway.store()?.audit(entries).await?) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.gateway.sightings.count_stream(&self.reader, Stream::Closed);
    }
}

impl Backlog {
    fn new() -> Self {
        Self {
            listing_since: Instant::now(),
            has_looked_ahead: false,
            sent_ahead: Vec::new(),
            is_turn_of_events: true,
        }
    }
}
