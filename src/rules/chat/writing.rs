//! Adds our side's lines to a chat. `sending` says when each goes out.

use serde::{Deserialize, Serialize};

use super::has_room;
use crate::model::chat::{Author, Chat, Delivery, DeliveryState, Kind, Line};
use crate::model::{Action, Call, Change, EventKind, Time};
use crate::rules::custody::Refusal;

/// What a call taker wants to say.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draft {
    pub client: String,
    pub person: Option<String>,
    /// Chosen by the client, so that a repeated request does not add the message twice.
    pub request_id: String,
    pub text: String,
}

/// `psap` is the one that the call taker acts for. `None` if the chat has that message already.
pub fn say(
    call: &mut Call,
    draft: &Draft,
    psap: &str,
    now: Time,
) -> Result<Option<Change>, Refusal> {
    let is_live = call.is_live();
    let revision = call.revision + 1;
    let chat = call.annex.chat.as_mut().ok_or(Refusal::NoChat)?;
    if let Some(earlier) = line_of(chat, draft) {
        return if earlier.text == draft.text { Ok(None) } else { Err(Refusal::IdInUse) };
    }

    if !is_live {
        return Err(Refusal::Ended);
    }
    if chat.session().is_none_or(|session| session.has_caller_left) {
        return Err(Refusal::CallerHasLeft);
    }
    if !has_room(chat, false, &draft.text) {
        return Err(Refusal::ChatIsFull);
    }

    let Draft { client, person, request_id, text } = draft.clone();
    queue(chat, Kind::Text, Author::CallTaker { client, person, request_id }, text, revision, now);
    chat.is_overdue = false;
    Ok(Some(Change {
        has_chat_work: true,
        ..Change::audited(EventKind::Message, Action::SendMessage, psap)
    }))
}

/// The line that `draft` has become.
pub fn line_of<'c>(chat: &'c Chat, draft: &Draft) -> Option<&'c Line> {
    chat.lines.iter().find(|line| {
        let Author::CallTaker { client, request_id, .. } = &line.author else { return false };
        *client == draft.client && *request_id == draft.request_id
    })
}

/// Queues our stop for a call that is ending, behind any lines that still wait to go out. Returns
/// whether there is a stop to send.
pub fn stop(call: &mut Call, now: Time) -> bool {
    let revision = call.revision + 1;
    let is_open = |chat: &&mut Chat| {
        chat.session().is_some_and(|session| !session.has_caller_left && !session.ends.is_plain())
    };
    let Some(chat) = call.annex.chat.as_mut().filter(is_open) else { return false };

    queue(chat, Kind::Stop, Author::Gateway, String::new(), revision, now);
    true
}

/// Queues our first message in the current session. An app treats the chat as open only once it has
/// received that.
pub(super) fn greet(chat: &mut Chat, greeting: &str, revision: i32, now: Time) {
    let Some(session) = chat.session().filter(|session| !session.has_caller_left) else { return };
    if !session.ends.is_plain() {
        queue(chat, Kind::Start, Author::Gateway, greeting.into(), revision, now);
    } else if !greeting.is_empty() {
        queue(chat, Kind::Text, Author::Gateway, greeting.into(), revision, now);
    }
}

/// Makes `session` the one that we write to. Lines that still wait for another session are marked as
/// failed, as they would hold up the rest.
pub(super) fn turn_to(chat: &mut Chat, session: usize) {
    chat.current = session;
    let of_others = chat.lines.iter_mut().filter(|line| line.session != session);
    for delivery in of_others.filter_map(|line| line.delivery.as_mut()) {
        if delivery.state == DeliveryState::Sent {
            delivery.state = DeliveryState::Failed;
        }
    }
}

fn queue(chat: &mut Chat, kind: Kind, author: Author, text: String, revision: i32, now: Time) {
    let delivery =
        Delivery { state: DeliveryState::Sent, number: None, queued_at: now, held_until: None };
    let id = chat.lines.len() as u32 + 1;
    chat.lines.push(Line {
        id,
        session: chat.current,
        kind,
        author,
        text,
        at: now,
        revision,
        delivery: Some(delivery),
    });
}
