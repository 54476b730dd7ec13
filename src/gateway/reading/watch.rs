//! Streams calls to a subscriber, from a cursor that any replica can resume.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};
use uuid::Uuid;

use super::cursor::Cursor;
use crate::gateway::{CallView, Error, Gateway, Reader, now, trace};
use crate::model::{CallId, EventKind, Fix, Time};
use crate::store::{Event, LogState, SealedCall, Subscription};

const HEARTBEAT: Duration = Duration::from_secs(5);
const PAGE_LIFETIME: Duration = Duration::from_secs(3);

pub struct Update {
    pub cursor: String,
    pub kind: UpdateKind,
    pub at: Time,
    pub call_id: Option<CallId>,
    /// `None` once the reader may no longer see the call.
    pub call: Option<CallView>,
    pub fix: Option<Fix>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UpdateKind {
    Live,
    CaughtUp,
    Event(EventKind),
    Heartbeat,
    Reset,
}

/// Does nothing between calls to [`Watch::next`], and holds at most one page, still sealed.
pub struct Watch {
    gateway: Arc<Gateway>,
    reader: Reader,
    subscription: Subscription,
    /// Where the next page starts.
    cursor: Cursor,
    /// Audited and not yet sent, each with the cursor that follows it.
    page: VecDeque<(Cursor, Step)>,
    /// The cursor of the last update, and when that was.
    sent: Cursor,
    last_sent: Instant,
    loaded_at: Instant,
}

enum Step {
    Live(SealedCall),
    Event(Arc<Event>),
    Marker(UpdateKind),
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
        let store = self.store()?;
        let subscription = store.subscribe();
        let log = store.log_state().await?;
        let start = start_of(&log, &reader);
        self.sightings.count_stream(&reader, 1);
        let mut watch = Watch {
            gateway: self.clone(),
            reader,
            subscription,
            cursor: start,
            page: VecDeque::new(),
            sent: start,
            last_sent: Instant::now(),
            loaded_at: Instant::now(),
        };
        if !cursor.is_empty() {
            let given = Cursor::parse(cursor)
                .ok_or(Error::Invalid("the cursor is not one that WatchCalls gave"))?;
            if given.scope == start.scope && (log.trimmed_to..=log.head).contains(&given.seq) {
                (watch.cursor, watch.sent) = (given, given);
            } else {
                watch.page.push_back((start, Step::Marker(UpdateKind::Reset)));
            }
        }
        Ok(watch)
    }
}

impl Watch {
    /// After an error, the subscriber resumes from its last cursor.
    pub async fn next(&mut self) -> Result<Update, Error> {
        loop {
            if self.gateway.shutdown.is_cancelled() {
                return Err(Error::Unavailable("shutting down"));
            }
            if !self.reader.is_still_allowed(&self.gateway.setup()) {
                return Err(Error::Unavailable("this client's access has changed"));
            }
            // A call may have been erased or transferred while a slow reader's page waited.
            if self.loaded_at.elapsed() > PAGE_LIFETIME
                && self.page.front().is_some_and(|(_, step)| !matches!(step, Step::Marker(_)))
            {
                self.page.clear();
                self.cursor = self.sent;
            }
            match self.page.pop_front() {
                Some((cursor, step)) => {
                    if let Some(update) = self.open(cursor, step)? {
                        (self.sent, self.last_sent) = (cursor, Instant::now());
                        self.record(&update);
                        return Ok(update);
                    }
                }
                None => {
                    match self.cursor.listing_after {
                        Some(after) => self.load_live_calls(after).await?,
                        None => self.load_events().await?,
                    }
                    self.loaded_at = Instant::now();
                }
            }
        }
    }

    fn record(&self, update: &Update) {
        let Some(CallView { call, .. }) = &update.call else { return };
        if matches!(update.kind, UpdateKind::Live | UpdateKind::Event(EventKind::Created)) {
            drop(trace::of_call(call, "deliver", self.reader.name()));
        }
        if update.kind == UpdateKind::Event(EventKind::Created) {
            self.gateway.metrics.delivered(&call.psap, call.received_at());
        }
    }

    async fn load_live_calls(&mut self, after: CallId) -> Result<(), Error> {
        let calls = self
            .gateway
            .store()?
            .live_calls(&self.reader.psaps, self.cursor.seq, after, now())
            .await?;
        self.audit(calls.iter()).await?;
        if calls.is_empty() {
            self.cursor.listing_after = None;
            self.page.push_back((self.cursor, Step::Marker(UpdateKind::CaughtUp)));
        }
        for call in calls {
            self.cursor.listing_after = Some(call.id);
            self.page.push_back((self.cursor, Step::Live(call)));
        }
        Ok(())
    }

    async fn load_events(&mut self) -> Result<(), Error> {
        let heartbeat_due = self.last_sent + HEARTBEAT;
        let mut setup = self.gateway.setup.subscribe();
        if Instant::now() >= heartbeat_due {
            // A heartbeat vouches for the stream, which a replica with no database cannot do.
            if !self.gateway.store()?.is_ready() {
                return Err(Error::Unavailable("the database is unavailable"));
            }
            self.page.push_back((self.cursor, Step::Marker(UpdateKind::Heartbeat)));
            return Ok(());
        }
        tokio::select! {
            biased;
            () = self.subscription.wait_past(self.cursor.seq) => {}
            () = sleep_until(heartbeat_due) => return Ok(()),
            () = self.gateway.shutdown.cancelled() => return Ok(()),
            _ = setup.changed() => return Ok(()),
        }
        let Some((events, complete_to)) =
            self.subscription.after(self.cursor.seq, &self.reader.psaps, now()).await?
        else {
            self.cursor = start_of(&self.gateway.store()?.log_state().await?, &self.reader);
            self.page.push_back((self.cursor, Step::Marker(UpdateKind::Reset)));
            return Ok(());
        };
        self.audit(events.iter().filter_map(|event| event.call.as_ref())).await?;
        self.page.extend(
            events
                .into_iter()
                .map(|event| (Cursor { seq: event.seq, ..self.cursor }, Step::Event(event))),
        );
        self.cursor.seq = complete_to;
        Ok(())
    }

    fn audit<'c>(
        &self,
        calls: impl Iterator<Item = &'c SealedCall>,
    ) -> impl Future<Output = Result<(), Error>> {
        let entry = |call: &SealedCall| {
            Some(self.reader.actor.entry(
                "watch",
                Some((call.id, self.reader.psap_for(&call.psaps)?)),
                now(),
            ))
        };
        let entries = calls.filter_map(entry).collect();
        async move { Ok(self.gateway.store()?.audit(entries).await?) }
    }

    /// `None` for a step that is no longer worth sending.
    fn open(&self, cursor: Cursor, step: Step) -> Result<Option<Update>, Error> {
        let blank = |kind| Update {
            cursor: cursor.to_string(),
            kind,
            at: now(),
            call_id: None,
            call: None,
            fix: None,
        };
        Ok(match step {
            Step::Marker(kind) => Some(blank(kind)),
            Step::Live(sealed) => (self.view(Some(&sealed))?).map(|view| Update {
                call_id: Some(sealed.id),
                call: Some(view),
                ..blank(UpdateKind::Live)
            }),
            Step::Event(event) => {
                let call = self.view(event.call.as_ref())?;
                let fix = self.gateway.store()?.announced_fix(&event, now()).unwrap_or_else(|error| {
                    tracing::error!(call = %event.call_id, %error, "a fix cannot be opened, and is left out of a stream");
                    None
                });
                let fix = call.as_ref().zip(fix).and_then(|(view, fix)| view.show_fix(fix));
                let worth_sending = match event.kind {
                    EventKind::Fix => fix.is_some(),
                    kind => call.is_some() || kind.takes_call_away(),
                };
                let kind = UpdateKind::Event(event.kind);
                worth_sending.then(|| Update {
                    at: event.at,
                    call_id: Some(event.call_id),
                    call,
                    fix,
                    ..blank(kind)
                })
            }
        })
    }

    fn view(&self, sealed: Option<&SealedCall>) -> Result<Option<CallView>, Error> {
        let Some(sealed) = sealed else { return Ok(None) };
        match self.gateway.store()?.open(sealed, now()) {
            Ok(Some(stored)) if self.reader.may_see(&stored.call) => {
                self.gateway.view(&self.reader, stored.call)
            }
            Ok(_) => Ok(None),
            // One damaged row must not keep every later emergency from the PSAP.
            Err(error) if !self.gateway.store()?.lacks_key_or_format(sealed) => {
                tracing::error!(call = %sealed.id, %error, "a call cannot be opened, and is left out of a stream");
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.gateway.sightings.count_stream(&self.reader, -1);
    }
}

fn start_of(log: &LogState, reader: &Reader) -> Cursor {
    Cursor {
        scope: Cursor::scope(log.id, &reader.psaps),
        seq: log.head,
        listing_after: Some(Uuid::nil()),
    }
}
