//! Which call is this chat message?
//!
//! A new chat is matched with the caller's call as a voice call is.

use std::time::Duration;

use crate::model::chat::{Author, Incoming, Kind, Line, Session};
use crate::model::{Call, CallId, Identity, Time};
use crate::rules::news::Client;
use crate::rules::voice::{self, Attachment};

/// The most sessions in one call. More mean that the app keeps starting again.
const MAX_SESSIONS: usize = 16;

pub struct Facts<'f> {
    /// Who the network says the caller is.
    pub identities: &'f [Identity],
    /// The client that handed the message over.
    pub client: &'f Client,
    pub match_window: Duration,
    pub now: Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placing {
    /// That call has it, or is over and has no use for it.
    Settled(CallId),
    Joins(CallId),
    Begins,
}

/// `earlier` are the unexpired calls of the chat and of its caller, newest first.
pub fn decide(message: &Incoming, earlier: &[&Call], facts: &Facts) -> Placing {
    let own = Vec::from_iter(
        earlier.iter().filter_map(|call| Some((*call, session_in(call, message, facts)?))),
    );
    if let Some((call, _)) = own.iter().find(|(call, _)| has_transaction(call, message)) {
        return Placing::Settled(call.id);
    }

    if let Some((call, session)) = own.first() {
        let starts_again = starts_again(call, message);
        if !starts_again && has_number_and_text(call, message) {
            return Placing::Settled(call.id);
        }

        // Plain messages belong to no chat protocol, and have no start or stop. Only a long silence
        // shows that one is about a new emergency.
        let is_stale = message.ends.is_plain() && session.heard_at + facts.match_window < facts.now;
        if call.is_live() && !is_stale && (!starts_again || has_room_for_session(call)) {
            return Placing::Joins(call.id);
        }

        // Nobody looks at an ended call, so what the caller still writes needs a new one.
        let says_nothing = message.text.is_empty() && !message.is_incomplete && !starts_again;
        if says_nothing && !message.ends.is_plain() {
            return Placing::Settled(call.id);
        }
    }

    callers_call(message, earlier, facts).map_or(Placing::Begins, Placing::Joins)
}

/// The session of `message`, if `call` has it and the client may add to it.
pub fn session_in<'c>(call: &'c Call, message: &Incoming, facts: &Facts) -> Option<&'c Session> {
    let chat = call.annex.chat.as_ref()?;
    let session = &chat.sessions[chat.session_of(message)?];

    // Our answers go to the client that handed over the latest message. So only the session's own
    // client, or one that may see the call, can add to it.
    let is_trusted = session.way.client == facts.client.name || is_visible(call, facts.client);
    (is_trusted && !Identity::contradict(facts.identities, &call.identities)).then_some(session)
}

/// Whether a later message of the caller has come first.
pub(super) fn is_overtaken(session: &Session, message: &Incoming) -> bool {
    message.number.is_some() && message.number <= session.highest_number
}

/// Whether the app begins anew under the id of a session that is over. It may count from 1 again.
pub(super) fn starts_again(call: &Call, message: &Incoming) -> bool {
    let Some(chat) = call.annex.chat.as_ref().filter(|_| message.kind == Kind::Start) else {
        return false;
    };
    let Some(index) = chat.session_of(message) else { return false };
    let session = &chat.sessions[index];

    // A start can arrive after its own stop. If it is late and the session has no start yet, it
    // belongs to that session and does not begin another.
    let is_another = !is_overtaken(session, message)
        || lines_of_session(call, message).any(|line| line.kind == Kind::Start);
    is_another && (session.has_caller_left || !call.is_live())
}

/// Whether `message` is a retransmission: the call has a line with its transaction and text.
fn has_transaction(call: &Call, message: &Incoming) -> bool {
    let is_same = |line: &Line| {
        matches!(&line.author, Author::Caller { transaction, .. } if *transaction == message.transaction)
            && line.text == message.text
    };
    call.annex.chat.iter().flat_map(|chat| &chat.lines).any(is_same)
}

/// Whether the app is trying again with a message that the call has. The text is compared as well
/// as the number, because an app that counts from 1 again reuses numbers for new messages.
fn has_number_and_text(call: &Call, message: &Incoming) -> bool {
    let is_same = |line: &Line| line.number() == message.number && line.text == message.text;
    message.number.is_some() && lines_of_session(call, message).any(is_same)
}

/// The caller's lines in the latest session with the key of `message`.
fn lines_of_session<'c>(call: &'c Call, message: &Incoming) -> impl Iterator<Item = &'c Line> {
    let session = call.annex.chat.as_ref().and_then(|chat| chat.session_of(message));
    let lines = call.annex.chat.iter().flat_map(|chat| &chat.lines);
    lines.filter(move |line| line.is_callers() && Some(line.session) == session)
}

fn has_room_for_session(call: &Call) -> bool {
    call.annex.chat.as_ref().is_none_or(|chat| chat.sessions.len() < MAX_SESSIONS && !chat.is_full)
}

fn callers_call(message: &Incoming, earlier: &[&Call], facts: &Facts) -> Option<CallId> {
    let is_callers =
        |call: &&Call| voice::is_from(call, facts.identities) && is_visible(call, facts.client);
    let calls = Vec::from_iter(earlier.iter().copied().filter(is_callers));
    let matched = voice::choose(&calls, facts.match_window, facts.now)?;

    let has_room = has_room_for_session(calls.first()?);
    let is_this_emergency =
        voice::attachment(matched.age, Some(&message.fix), facts.now) != Attachment::Nothing;
    (has_room && is_this_emergency).then_some(matched.call)
}

fn is_visible(call: &Call, client: &Client) -> bool {
    client.psaps.iter().any(|psap| call.is_seen_by(psap))
}
