//! One step of a stream, opened for the subscriber at the moment that it is sent.

use crate::gateway::{CallView, Error, Gateway, Reader, now, trace};
use crate::model::chat::Line;
use crate::model::{CallId, EventKind, Fix, Time};
use crate::rules::location;
use crate::store::{Event, SealedCall};

pub struct Update {
    pub cursor: String,
    pub kind: UpdateKind,
    pub at: Time,
    pub call_id: Option<CallId>,
    /// `None` once the reader may no longer see the call.
    pub call: Option<CallView>,
    pub fix: Option<Fix>,
    /// The lines that this event has added to the call's chat.
    pub lines: Vec<Line>,
    pub is_without_database: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UpdateKind {
    Live,
    CaughtUp,
    Event(EventKind),
    Heartbeat,
    Reset,
}

pub(super) enum Step {
    Live(SealedCall),
    /// A live call that is sent before its turn in the list.
    Ahead(SealedCall),
    Event(Event),
    Marker(UpdateKind),
}

impl Gateway {
    /// `None` for a step that is no longer worth sending.
    pub(super) fn update_for(
        &self,
        reader: &Reader,
        step: &Step,
        cursor: String,
    ) -> Result<Option<Update>, Error> {
        let is_without_database = !self.store()?.is_ready();
        let blank = |kind| Update {
            cursor,
            kind,
            at: now(),
            call_id: None,
            call: None,
            fix: None,
            lines: Vec::new(),
            is_without_database,
        };
        let update = match step {
            Step::Marker(kind) => Some(blank(*kind)),
            Step::Live(sealed) | Step::Ahead(sealed) => {
                let view = self.view_sealed(reader, sealed)?;
                view.map(|view| Update {
                    call_id: Some(sealed.id),
                    call: Some(view),
                    ..blank(UpdateKind::Live)
                })
            }
            Step::Event(event) => {
                self.with_event(reader, event, blank(UpdateKind::Event(event.entry.kind)))?
            }
        };

        if let Some(update) = &update {
            self.record_delivery(reader, update);
        }
        Ok(update)
    }

    fn with_event(
        &self,
        reader: &Reader,
        event: &Event,
        blank: Update,
    ) -> Result<Option<Update>, Error> {
        let call = match &event.call {
            Some(sealed) => self.view_sealed(reader, sealed)?,
            None => None,
        };
        let fix = match &call {
            Some(view) if event.entry.kind == EventKind::Fix => self.announced_fix(event, view)?,
            _ => None,
        };

        let adds_lines =
            matches!(event.entry.kind, EventKind::Created | EventKind::Message | EventKind::Ended);
        let all_lines = call.iter().flat_map(CallView::lines);
        let lines = all_lines
            .filter(|line| adds_lines && line.revision == event.entry.revision)
            .cloned()
            .collect();

        let is_worth_sending = match event.entry.kind {
            EventKind::Fix => fix.is_some(),
            kind => call.is_some() || kind.takes_call_away(),
        };
        Ok(is_worth_sending.then_some(Update {
            at: event.entry.at,
            call_id: Some(event.entry.call_id),
            call,
            fix,
            lines,
            ..blank
        }))
    }

    /// What the call showed after the event. If it has moved on since, that is the event's own fix.
    fn announced_fix(&self, event: &Event, view: &CallView) -> Result<Option<Fix>, Error> {
        let own = self.store()?.announced_fix(event, now()).unwrap_or_else(|error| {
            tracing::error!(call = %event.entry.call_id, %error, "a fix cannot be opened, and is left out of a stream");
            None
        });
        let Some(own) = own.and_then(|fix| view.show_fix(fix)) else { return Ok(None) };

        let is_latest = event.entry.revision == view.call.revision;
        Ok(Some(if is_latest { view.fix().clone() } else { location::shown_alone(&own) }))
    }

    fn view_sealed(&self, reader: &Reader, sealed: &SealedCall) -> Result<Option<CallView>, Error> {
        match self.open_unless_damaged(sealed, now())? {
            Some(stored) if reader.may_see(&stored.call) => self.view(reader, stored.call),
            _ => Ok(None),
        }
    }

    fn record_delivery(&self, reader: &Reader, update: &Update) {
        let Some(CallView { call, .. }) = &update.call else { return };
        let is_new = update.kind == UpdateKind::Event(EventKind::Created);

        if is_new || update.kind == UpdateKind::Live {
            // The span only marks the instant in the call's trace.
            let _span = trace::of_call(call, "deliver", reader.name());
        }
        if is_new {
            self.metrics.delivered(&call.psap, call.received_at());
        }
    }
}
