//! One subscription: waits until a notification is due, and makes it.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::sleep;

use super::content::{document, given};
use crate::gateway::{CallView, Disclosure, Error, Gateway, Purpose, Reader, now};
use crate::model::presence::{Ending, Filter, Notice, Rates, State, Subscription, Terms, Wish};
use crate::model::{CallId, Time};
use crate::rules::presence::{Pace, Sieve, terms};

/// Without the database, what changes by time alone makes no event.
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(5);
/// A call that cannot be read is tried again so often, and for so long.
const RETRY_PAUSE: Duration = Duration::from_millis(250);
const RETRY_FOR: Duration = Duration::from_secs(5);

pub struct Notifier {
    pub(super) gateway: Arc<Gateway>,
    pub subscription: Subscription,
    /// The number of the last notification.
    pub(super) sequence: u32,
    call: CallId,
    waker: watch::Receiver<()>,
    sieve: Sieve,
    pace: Pace,
    /// The subscriber must be notified whatever the filter and the rates say.
    is_owed: bool,
    /// Once the last notification has been made, why that was.
    ending: Option<Ending>,
    /// Its row in the database is behind.
    pub(super) is_unrecorded: bool,
    /// The call as it was read, and audited, to accept the subscription.
    first_view: Option<Box<CallView>>,
}

/// What a look at the call has shown.
enum Finding {
    Due,
    NothingUntil(Time),
}

impl Gateway {
    /// Opens a subscription to the call behind its token, under the rules for a location URI.
    pub async fn subscribe(
        self: &Arc<Self>,
        reader: &Reader,
        subscription: Subscription,
    ) -> Result<Notifier, Error> {
        let view = self.dereference(reader, &subscription.token, Duration::ZERO).await?;
        let mut notifier = Notifier::new(self.clone(), view.call.id, subscription, 0);
        notifier.first_view = Some(Box::new(view));
        Ok(notifier)
    }

    /// The terms for `wish`, given the filters so far. The error says why a filter is refused.
    pub fn grant(&self, filters: &[Filter], wish: &Wish) -> Result<Terms, &'static str> {
        terms::agree(filters, wish, now())
    }
}

impl Notifier {
    pub(super) fn new(
        gateway: Arc<Gateway>,
        call: CallId,
        subscription: Subscription,
        sequence: u32,
    ) -> Self {
        // The call may have changed before the waker was there.
        let mut waker = gateway.wakers.for_call(call);
        waker.mark_changed();

        Self {
            gateway,
            subscription,
            sequence,
            call,
            waker,
            sieve: Sieve::default(),
            pace: Pace::default(),
            is_owed: true,
            ending: None,
            is_unrecorded: false,
            first_view: None,
        }
    }

    pub fn call_id(&self) -> CallId {
        self.call
    }

    pub fn seconds_left(&self) -> u32 {
        (self.subscription.terms.expires_at - now()).as_seconds_f64().round() as u32
    }

    /// Whether its last notification is on the way.
    pub fn is_over(&self) -> bool {
        self.ending.is_some()
    }

    /// Each refresh is answered with a notification (RFC 6665 section 4.2.1.2).
    pub fn renew(&mut self, subscription: Subscription) {
        self.subscription = subscription;
        self.is_owed = true;
    }

    /// Waits for the next notification. `reader` says who the subscriber is by now.
    ///
    /// If this is cancelled, or [`Self::confirm`] does not follow, the next one is due at once.
    pub async fn next(&mut self, reader: impl Fn() -> Option<Reader>) -> Notice {
        if let Some(ending @ (Ending::AccessLost | Ending::Unavailable)) = self.ending {
            return self.last(ending);
        }

        let mut failing_since = None;
        loop {
            let mut setup = self.gateway.setup.subscribe();
            let Some(reader) = reader() else { return self.last(Ending::AccessLost) };

            let outcome = match self.look(&reader).await {
                Ok(Finding::Due) => Box::pin(self.notice(&reader)).await,
                Ok(Finding::NothingUntil(at)) => {
                    failing_since = None;
                    tokio::select! {
                        () = sleep((at - now()).try_into().unwrap_or_default()) => {}
                        _ = self.waker.changed() => {}
                        _ = setup.changed() => {}
                    }
                    continue;
                }
                Err(error) => Err(error),
            };

            let ending = match outcome {
                Ok(notice) => return notice,
                Err(Error::NotFound) => self.cause_of_absence().await,
                Err(_) => Ending::Unavailable,
            };
            let may_pass = ending == Ending::Unavailable
                && now() < *failing_since.get_or_insert_with(now) + RETRY_FOR;
            if !may_pass {
                return self.last(ending);
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    /// Returns once the subscriber may no longer have a location that is being sent to it.
    pub async fn until_shut_out(&mut self, reader: impl Fn() -> Option<Reader>) {
        loop {
            let mut setup = self.gateway.setup.subscribe();
            let Some(reader) = reader() else { return };
            tokio::select! {
                () = sleep(RETRY_PAUSE) => {}
                _ = setup.changed() => continue,
            }
            if matches!(self.gateway.visible(&reader, self.call).await, Ok(None)) {
                return;
            }
        }
    }

    /// The subscriber has the last notification, and may have asked for other `rates` in its answer.
    pub fn confirm(&mut self, rates: Option<Rates>) {
        self.is_owed = false;
        self.gateway.metrics.notified("delivered");

        // Only a subscriber that has asked for a rate may change it so (RFC 6446 section 4.1).
        let agreed = &mut self.subscription.terms;
        if let Some(rates) = rates.filter(|_| agreed.rates != Rates::default()) {
            let granted = terms::granted_rates(rates, agreed.expires_at - now());
            self.is_unrecorded |= agreed.rates != granted;
            agreed.rates = granted;
        }
    }

    pub fn note_failure(&self) {
        let client = &self.subscription.way.client;
        tracing::info!(client, call = %self.call, "a NOTIFY failed, which ends its subscription");
        self.gateway.metrics.notified("failed");
    }

    /// A last notification, with no location.
    pub fn last(&mut self, ending: Ending) -> Notice {
        self.ending = Some(ending);
        Notice { sequence: self.next_number(), state: State::Ended(ending), document: None }
    }

    /// Nothing that is read here leaves the gateway, so it is not audited.
    async fn look(&mut self, reader: &Reader) -> Result<Finding, Error> {
        let agreed = &self.subscription.terms;
        if self.is_owed || agreed.expires_at <= now() {
            return Ok(Finding::Due);
        }

        self.waker.mark_unchanged();
        let stored = match self.gateway.glimpse(reader, self.call) {
            Some(stored) => stored,
            None => self.gateway.visible(reader, self.call).await?.ok_or(Error::NotFound)?,
        };
        let view = self.gateway.view(reader, stored.call)?.ok_or(Error::NotFound)?;

        let has_news = self.sieve.sift(agreed.filter(), view.fix(), &given(agreed.filter(), &view));
        let due_at = self.pace.next_at(agreed.rates, has_news);
        if !view.call.is_live() || due_at.is_some_and(|at| at <= now()) {
            return Ok(Finding::Due);
        }

        let changes_at = [agreed.expires_at, view.call.expires_at].into_iter().chain(due_at);
        Ok(Finding::NothingUntil(changes_at.fold(now() + LOOK_AGAIN_AFTER, Time::min)))
    }

    async fn notice(&mut self, reader: &Reader) -> Result<Notice, Error> {
        let begun_at = now();
        self.is_owed = true;
        let view = match self.first_view.take() {
            Some(view) => *view,
            None => {
                self.gateway.dereference(reader, &self.subscription.token, Duration::ZERO).await?
            }
        };

        // The subscriber may route the voice call by what it is told.
        let agreed = &self.subscription.terms;
        let locations = given(agreed.filter(), &view);
        let place = locations.first().map(|first| &first.place);
        let disclosure = Disclosure { place, purpose: Purpose::Unstated, service: None };
        self.gateway.open_dereferenced(reader, &view, &disclosure).await;

        self.sieve.note_told(agreed.filter(), view.fix(), &locations);
        self.pace.note(begun_at, now());

        let state = if !view.call.is_live() {
            State::Ended(Ending::CallIsOver)
        } else if agreed.expires_at <= now() {
            State::Ended(Ending::Timeout)
        } else {
            State::Active { seconds_left: self.seconds_left().max(1), rates: agreed.rates }
        };
        if let State::Ended(ending) = state {
            self.ending = Some(ending);
        }
        Ok(Notice { sequence: self.next_number(), state, document: document(&view, &locations) })
    }

    async fn cause_of_absence(&self) -> Ending {
        let stored = match self.gateway.load(self.call).await {
            Ok(Some(stored)) => stored,
            Ok(None) => return Ending::CallIsOver,
            Err(_) => return Ending::Unavailable,
        };

        // After a reload, a call takes a moment to follow its PSAP's new name.
        let setup = self.gateway.setup();
        let is_being_moved = stored.call.audience().iter().any(|psap| setup.psap(psap).is_none());
        let client = setup.client(&self.subscription.way.client);
        let has_arrived =
            client.is_some_and(|it| it.psaps.iter().any(|psap| stored.call.is_seen_by(psap)));
        if is_being_moved || has_arrived { Ending::Unavailable } else { Ending::AccessLost }
    }

    fn next_number(&mut self) -> u32 {
        self.sequence = self.sequence.saturating_add(1);
        self.sequence
    }
}
