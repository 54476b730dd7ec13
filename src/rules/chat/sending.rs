//! What does a chat need sent next, and which replica sends it?
//!
//! Lines go out one at a time, which keeps their order. A replica first takes hold of a line in the
//! call itself, so that no other sends it too.

use serde::{Deserialize, Serialize};
use time::Duration;
use time::serde::rfc3339;

use super::standing;
use crate::model::chat::{Chat, DeliveryState, Kind, Line, Outgoing};
use crate::model::{Call, Change, EventKind, Time};

/// The app expects to hear from us at least every 20 s.
const HEARTBEAT_EVERY: Duration = Duration::seconds(15);
/// An app that has been silent for longer gets no more heartbeats, until it is heard from.
const HEARTBEATS_FOR: Duration = Duration::minutes(10);
/// A caller who waits longer for a call taker's answer raises an alert.
const OVERDUE_AFTER: Duration = Duration::minutes(1);
/// If the replica that holds a line dies, another sends it after this long.
pub const HOLD: Duration = Duration::seconds(6);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Due {
    Line {
        id: u32,
        since: Time,
    },
    Heartbeat {
        since: Time,
    },
    /// Nobody has answered the caller.
    Alarm,
    NothingUntil(Time),
    Nothing,
}

/// What a replica has done about something that was [`Due`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Step {
    /// It takes hold of a line, or keeps the hold that it has.
    Holds {
        id: u32,
        is_renewal: bool,
    },
    Finished {
        id: u32,
        is_delivered: bool,
    },
    /// It takes the next number, for the heartbeat that has been due since then.
    Beats {
        #[serde(with = "rfc3339")]
        since: Time,
    },
    Alarmed,
}

pub fn due(call: &Call, now: Time) -> Due {
    let Some(chat) = &call.annex.chat else { return Due::Nothing };
    let unanswered_since =
        standing::of_call(call, now).and_then(|standing| standing.unanswered_since);
    let alarm_at = unanswered_since.filter(|_| !chat.is_overdue).map(|since| since + OVERDUE_AFTER);
    if alarm_at.is_some_and(|at| at <= now) {
        return Due::Alarm;
    }

    let next_at = match waiting(chat).and_then(|line| Some((line.id, line.delivery.as_ref()?))) {
        Some((_, delivery)) if delivery.held_until > Some(now) => delivery.held_until,
        Some((id, delivery)) => {
            return Due::Line { id, since: delivery.held_until.unwrap_or(delivery.queued_at) };
        }
        None => match heartbeat_at(chat, now).filter(|_| call.is_live()) {
            Some(since) if since <= now => return Due::Heartbeat { since },
            later => later,
        },
    };

    next_at.into_iter().chain(alarm_at).min().map_or(Due::Nothing, Due::NothingUntil)
}

/// Records a step on the call. `None` if another replica has taken it first.
pub fn take(call: &mut Call, step: Step, now: Time) -> Option<Change> {
    let chat = call.annex.chat.as_mut()?;
    match step {
        Step::Holds { id, is_renewal } => hold(chat, id, is_renewal, now).then(Change::default),
        Step::Finished { id, is_delivered } => finish(chat, id, is_delivered),
        Step::Beats { since } => {
            let session =
                chat.sessions.get_mut(chat.current).filter(|session| session.sent_at < since)?;
            session.sent_count += 1;
            session.sent_at = now;
            Some(Change::default())
        }
        Step::Alarmed => {
            let is_news = !chat.is_overdue;
            chat.is_overdue = true;
            is_news.then(Change::default)
        }
    }
}

/// A line that is held, as a message.
pub fn line_to_send(chat: &Chat, id: u32) -> Option<Outgoing> {
    let line = chat.lines.iter().find(|line| line.id == id)?;
    let ends = chat.sessions.get(line.session)?.ends.clone();
    Some(Outgoing {
        ends,
        kind: line.kind,
        number: line.delivery.as_ref()?.number?,
        text: line.text.clone(),
    })
}

/// The heartbeat that has just been numbered.
pub fn heartbeat_to_send(chat: &Chat) -> Option<Outgoing> {
    let session = chat.session()?;
    Some(Outgoing {
        ends: session.ends.clone(),
        kind: Kind::Heartbeat,
        number: session.sent_count,
        text: String::new(),
    })
}

fn waiting(chat: &Chat) -> Option<&Line> {
    chat.lines.iter().find(|line| line.state() == Some(DeliveryState::Sent))
}

fn heartbeat_at(chat: &Chat, now: Time) -> Option<Time> {
    let session = chat.session()?;
    let is_there = !session.has_caller_left && now < session.heard_at + HEARTBEATS_FOR;
    (is_there && !session.ends.is_plain()).then(|| session.sent_at + HEARTBEAT_EVERY)
}

fn hold(chat: &mut Chat, id: u32, is_renewal: bool, now: Time) -> bool {
    let Some(line) = chat.lines.iter_mut().find(|line| line.id == id) else { return false };
    let (Some(delivery), Some(session)) = (&mut line.delivery, chat.sessions.get_mut(line.session))
    else {
        return false;
    };
    if delivery.state != DeliveryState::Sent || (!is_renewal && delivery.held_until > Some(now)) {
        return false;
    }

    if delivery.number.is_none() {
        session.sent_count += 1;
        session.sent_at = now;
        delivery.number = Some(session.sent_count);
    }
    delivery.held_until = Some(now + HOLD);
    true
}

/// An answer from the app counts even after the line was given up.
fn finish(chat: &mut Chat, id: u32, is_delivered: bool) -> Option<Change> {
    let delivery = chat.lines.iter_mut().find(|line| line.id == id)?.delivery.as_mut()?;
    let state = if is_delivered { DeliveryState::Delivered } else { DeliveryState::Failed };
    if [state, DeliveryState::Delivered].contains(&delivery.state) {
        return None;
    }

    delivery.state = state;
    delivery.held_until = None;
    Some(Change { has_chat_work: true, ..Change::announced(EventKind::Updated) })
}
