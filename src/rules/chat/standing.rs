//! How does a chat stand, for the call taker?

use time::Duration;

use crate::model::chat::{Author, Chat, DeliveryState, Kind, Line};
use crate::model::{Call, Time};

/// The app counts as silent after this long, by when two of its heartbeats are missing.
const SILENT_AFTER: Duration = Duration::seconds(45);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Standing {
    pub state: State,
    /// Since when the caller has waited for a call taker to write.
    pub unanswered_since: Option<Time>,
    /// When the app was last heard, if that is too long ago.
    pub silent_since: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Open,
    CallerHasLeft,
    Ended,
}

/// `None` for a call with no chat.
pub fn of_call(call: &Call, now: Time) -> Option<Standing> {
    let chat = call.annex.chat.as_ref()?;
    let ended = Standing { state: State::Ended, unanswered_since: None, silent_since: None };
    Some(if call.is_live() { of_chat(chat, now) } else { ended })
}

/// When the app will count as silent, unless it is heard from.
pub fn falls_silent_at(chat: &Chat) -> Option<Time> {
    let session =
        chat.session().filter(|session| !session.has_caller_left && !session.ends.is_plain())?;
    Some(session.heard_at + SILENT_AFTER)
}

pub(super) fn of_chat(chat: &Chat, now: Time) -> Standing {
    let session = chat.session();
    let has_left = session.is_some_and(|session| session.has_caller_left);
    let is_silent = falls_silent_at(chat).is_some_and(|at| at <= now);

    Standing {
        state: if has_left { State::CallerHasLeft } else { State::Open },
        unanswered_since: unanswered_since(chat).filter(|_| !has_left),
        silent_since: session.map(|session| session.heard_at).filter(|_| is_silent),
    }
}

/// Neither the greeting nor a message that failed is an answer.
fn unanswered_since(chat: &Chat) -> Option<Time> {
    let is_answer = |line: &&Line| {
        matches!(line.author, Author::CallTaker { .. })
            && line.state() != Some(DeliveryState::Failed)
    };
    let last_answer = chat.lines.iter().filter(is_answer).map(|line| line.id).max();

    let is_waiting =
        |line: &&Line| line.is_callers() && line.kind != Kind::Stop && Some(line.id) > last_answer;
    chat.lines.iter().filter(is_waiting).map(|line| line.at).min()
}
