//! Takes a caller's message into a call, or makes a call of it.

use time::Duration;

use super::placing::{is_overtaken, starts_again};
use super::{has_room, resuming, standing, writing};
use crate::model::chat::{Author, Chat, DeliveryState, Incoming, Kind, Line, Session};
use crate::model::{
    Action, Annex, Audited, Call, CallId, CallerId, Change, Delivery, EventKind, Fix, Identity,
    NodeKind, Origin, Phrase, Psap, Time, Warning, Warnings,
};
use crate::rules::custody::{self, Routed};
use crate::rules::update::{self, Surroundings};
use crate::rules::{additions, retention};

/// Nobody writes this fast, so more lines than this mean a fault in the app.
const MAX_LINES_A_MINUTE: usize = 120;
/// A heartbeat that follows another message so closely tells nothing new.
const LEAST_PAUSE: Duration = Duration::seconds(1);

/// A message, and what has been found out about it.
pub struct Heard<'h> {
    pub message: &'h Incoming,
    pub identities: &'h [Identity],
    /// The PSAP that the chat was routed to.
    pub psap: &'h Psap,
    /// How many messages we have sent in this session, under a call that is over.
    pub sent_before: u64,
    /// The newest call that has had this chat, if `psap` may see it.
    pub former: Option<Call>,
}

#[derive(Debug, PartialEq)]
pub enum Outcome {
    Taken(Change),
    NoNews,
    TooFast,
    /// The text is refused. The change tells the call taker so.
    Full(Option<Change>),
}

/// A call of its own, for a chat with no EDS.
pub fn begin(heard: &Heard, id: CallId, secret: [u8; 16], routed: Routed) -> Call {
    let Heard { message, identities, psap, .. } = *heard;
    let known_fix = heard.former.as_ref().and_then(|former| resuming::fix_from(former, message));
    let fix = admitted_or_empty(psap, known_fix.as_ref().unwrap_or(&message.fix));
    let caller_ids = as_caller_ids(identities);

    let mut call = Call {
        id,
        secret,
        psap: psap.name.clone(),
        shared_with: Vec::new(),
        routing_step: routed.step.into(),
        routing_reason: routed.reason,
        delivery: Delivery { kind: NodeKind::Psap, uri: psap.uri.clone() },
        origin: Origin::Chat,
        warnings: Warnings::from_iter(caller_ids.is_empty().then_some(Warning::NoCallerNumber)),
        caller_ids,
        identities: identities.to_vec(),
        capabilities: Vec::new(),
        on_cap_support_post: None,
        access: crate::model::AccessData { cells: message.cells.clone(), wifi_bssids: Vec::new() },
        blocks: message.blocks.clone(),
        references: Vec::new(),
        expires_at: fix.expires_at,
        active_at: fix.received_at,
        annex: Annex {
            expiry_is_inferred: !fix.expiry_is_stated,
            area: Some(routed.area),
            ..Annex::default()
        },
        first_fix: fix,
        acknowledged: None,
        ended: None,
        trace: None,
        later_fixes: Vec::new(),
        relatives: Vec::new(),
        is_superseded: false,
        revision: 1,
        is_from_memory: false,
    };
    if let Some(former) = &heard.former {
        resuming::take_blocks(&mut call, former);
    }

    let now = call.received_at();
    add_to_chat(call.annex.chat.get_or_insert_default(), heard, None, 1, now);
    call
}

pub fn take(call: &mut Call, heard: &Heard, around: &Surroundings) -> Outcome {
    let message = heard.message;
    let now = around.now;
    let revision = call.revision + 1;

    let starts_again = starts_again(call, message);
    let chat = call.annex.chat.get_or_insert_default();
    let known = chat.session_of(message).filter(|_| !starts_again);
    if let Some(refusal) = refusal(chat, known, message, now) {
        return refusal;
    }

    let is_late = known.is_some_and(|index| is_overtaken(&chat.sessions[index], message));
    let standing_before = standing::of_chat(chat, now);
    let lines_before = chat.lines.len();
    let has_work = add_to_chat(chat, heard, known, revision, now);
    let has_new_standing = standing::of_chat(chat, now) != standing_before;
    let has_new_line = chat.lines.len() > lines_before;
    call.active_at = call.active_at.max(now);

    let mut change = take_data(call, message, is_late, around);
    if take_first_number(call, heard.identities) {
        change.announce(EventKind::Updated);
    }

    // The PSAP that the chat was routed to must be able to read it.
    if known.is_none()
        && let Ok(Some(sharing)) =
            custody::share_because(call, heard.psap, &Phrase::ChatGoesThere.with(&[]), now)
    {
        change.follow(sharing);
    }

    if has_new_line {
        change.announce(EventKind::Message);
        change.audit.get_or_insert_with(|| Audited {
            action: Action::ReceiveMessage,
            psap: call.psap.clone(),
        });
    } else if has_new_standing && change.events.is_empty() {
        change.announce(EventKind::Updated);
    }

    let has_chat_work = has_work || has_new_line || has_new_standing;
    Outcome::Taken(Change { has_chat_work, ..change })
}

/// Gives a chat's call its caller's number, which the network may assert only on a later message.
/// Returns whether it did.
fn take_first_number(call: &mut Call, identities: &[Identity]) -> bool {
    let is_first =
        call.origin == Origin::Chat && call.identities.is_empty() && !identities.is_empty();
    if is_first {
        call.identities = identities.to_vec();
        call.caller_ids = as_caller_ids(identities);
        call.warnings.remove(&Warning::NoCallerNumber);
    }
    is_first
}

fn as_caller_ids(identities: &[Identity]) -> Vec<CallerId> {
    let numbers = identities.iter().filter_map(Identity::as_number);
    numbers.map(|number| CallerId { kind: "msisdn".into(), value: number.into() }).collect()
}

/// The outcome for a message that is not to be taken, or `None` if it is to be.
fn refusal(
    chat: &mut Chat,
    known: Option<usize>,
    message: &Incoming,
    now: Time,
) -> Option<Outcome> {
    let session = known.map(|index| &chat.sessions[index]);
    if message.kind == Kind::Heartbeat {
        let is_empty = message.fix.locations.is_empty() && message.blocks.is_empty();
        let is_needless =
            |session: &Session| now < session.heard_at + LEAST_PAUSE && session.way == message.way;
        return (is_empty && session.is_some_and(is_needless)).then_some(Outcome::NoNews);
    }

    let recent =
        chat.lines.iter().filter(|line| line.is_callers() && now < line.at + Duration::MINUTE);
    if recent.count() >= MAX_LINES_A_MINUTE {
        return Some(Outcome::TooFast);
    }

    // A stop is taken even when the chat is full, so that the caller can always leave.
    let is_leaving =
        message.kind == Kind::Stop && session.is_some_and(|session| !session.has_caller_left);
    if !has_room(chat, true, &message.text) && !is_leaving {
        let is_news = !chat.is_full;
        chat.is_full = true;
        return Some(Outcome::Full(is_news.then(|| Change::announced(EventKind::Updated))));
    }
    None
}

/// `known` is the index of the message's session, or `None` if it opens one. Returns whether we have
/// something to send because of it.
fn add_to_chat(
    chat: &mut Chat,
    heard: &Heard,
    known: Option<usize>,
    revision: i32,
    now: Time,
) -> bool {
    let message = heard.message;
    let index = known.unwrap_or_else(|| open_session(chat, heard, now));

    let session = &mut chat.sessions[index];
    let is_late = is_overtaken(session, message);
    let has_other_way = session.way != message.way;
    session.heard_at = session.heard_at.max(now);
    session.way = message.way.clone();
    session.highest_number = session.highest_number.max(message.number);

    if !is_late && message.kind != Kind::Heartbeat {
        session.has_caller_left = message.kind == Kind::Stop;
    }

    // A heartbeat adds no line, unless it opens the session. Then the app's start was lost, and the
    // heartbeat stands in for it.
    if message.kind != Kind::Heartbeat || known.is_none() {
        insert_line(chat, index, message, revision, now);
    }

    let has_written =
        known.is_none() || (matches!(message.kind, Kind::Start | Kind::Text) && !is_late);
    let has_turned = chat.current != index && takes_our_answers(chat, index, has_written, now);
    if has_turned {
        writing::turn_to(chat, index);
    }

    if known.is_none() && chat.current == index {
        writing::greet(chat, &heard.psap.chat.greeting, revision, now);
    }
    if known.is_none() {
        return true;
    }

    let has_retried = retry_start(chat, index, now);
    has_retried || has_other_way || has_turned
}

/// We answer in the session where the caller last wrote. But an app that is still there comes before
/// plain messages, as it needs our heartbeats and our stop.
fn takes_our_answers(chat: &Chat, index: usize, has_written: bool, now: Time) -> bool {
    let session = &chat.sessions[index];
    if session.ends.is_plain() {
        return has_written && standing::falls_silent_at(chat).is_none_or(|at| at <= now);
    }
    let writes_to_plain = chat.session().is_some_and(|current| current.ends.is_plain());
    has_written || (writes_to_plain && !session.has_caller_left)
}

fn open_session(chat: &mut Chat, heard: &Heard, now: Time) -> usize {
    let Incoming { key, ends, way, display_name, .. } = heard.message.clone();
    chat.sessions.push(Session {
        key,
        ends,
        way,
        display_name,
        heard_at: now,
        highest_number: None,
        has_caller_left: false,
        sent_count: heard.sent_before,
        sent_at: now,
    });
    chat.sessions.len() - 1
}

/// A message that was overtaken goes before those that the caller wrote after it.
fn insert_line(chat: &mut Chat, session: usize, message: &Incoming, revision: i32, now: Time) {
    let number_of = |line: &Line| line.number().filter(|_| line.session == session);
    let is_taken = chat.lines.iter().any(|line| number_of(line) == message.number);
    let later = chat
        .lines
        .iter()
        .position(|line| !is_taken && message.number.is_some() && number_of(line) > message.number);

    let author = Author::Caller {
        number: message.number,
        transaction: message.transaction.clone(),
        is_incomplete: message.is_incomplete,
    };
    let line = Line {
        id: chat.lines.len() as u32 + 1,
        session,
        kind: if message.kind == Kind::Heartbeat { Kind::Start } else { message.kind },
        author,
        text: message.text.clone(),
        at: now,
        revision,
        delivery: None,
    };
    chat.lines.insert(later.unwrap_or(chat.lines.len()), line);
}

/// Queues our start again if it failed. The app accepts no text without it, and has just shown that it
/// can be reached. Returns whether there was one.
fn retry_start(chat: &mut Chat, session: usize, now: Time) -> bool {
    let is_wanted =
        chat.current == session && chat.session().is_some_and(|session| !session.has_caller_left);
    if !is_wanted {
        return false;
    }

    let starts =
        chat.lines.iter_mut().filter(|line| line.session == session && line.kind == Kind::Start);
    let failed = starts
        .filter_map(|line| line.delivery.as_mut())
        .find(|delivery| delivery.state == DeliveryState::Failed);

    let Some(delivery) = failed else { return false };
    delivery.state = DeliveryState::Sent;
    delivery.queued_at = now;
    delivery.number = None;
    true
}

/// The location and the additional data that came with a message.
fn take_data(call: &mut Call, message: &Incoming, is_late: bool, around: &Surroundings) -> Change {
    let Some(psap) = Psap::named(around.psaps, &call.psap) else { return Change::default() };
    let Some(fix) = retention::admit(&psap.retention, message.fix.clone()) else {
        return Change::default();
    };
    let own_expiry = fix.expiry_is_stated.then_some(fix.expires_at);

    // A location with no timestamp is dated by its arrival. That of a late message would then look
    // like the newest, so it is dropped if the call has a position already.
    let is_outdated = is_late
        && fix.measured_at().is_none()
        && crate::rules::voice::has_position(call, around.now);
    let fix_change = if is_outdated { None } else { update::add_fix(call, fix, around) };
    let mut change = fix_change.unwrap_or_default();

    // The card is the caller's own claim, so it goes after any that a provider has given.
    if additions::blocks_fit(call, &message.blocks)
        && additions::add_blocks(call, &message.blocks, additions::Order::Overtaken, own_expiry)
    {
        change.announce(EventKind::Updated);
    }
    change
}

/// If the PSAP may not keep the location, the chat begins without one.
fn admitted_or_empty(psap: &Psap, fix: &Fix) -> Fix {
    retention::admit(&psap.retention, fix.clone()).unwrap_or_else(|| {
        let expires_at = psap.retention.limit(fix.received_at).min(fix.received_at + Duration::DAY);
        Fix::new(
            Vec::new(),
            fix.received_at,
            expires_at,
            Warnings::from_iter([Warning::ArrivedExpired]),
        )
    })
}
