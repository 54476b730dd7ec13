//! What becomes of messages and news that come while the database is away?
//!
//! The replica that gets one decides as usual and makes a note. Each replica then carries the note
//! out in its memory, and one of them later in the database. By then the calls may have changed,
//! and the note may have been carried out already.

use serde::{Deserialize, Serialize};

use super::custody::Refusal;
use super::news::{self, News};
use super::update::{self, ArrivedExpired, Surroundings};
use super::which_call::{self, Decision, Facts, Message};
use crate::model::{Call, CallId, Change, NoteId, Psap};

/// What the replica that got a message made of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    /// The call that it updates. `None` if it began one.
    pub joins: Option<CallId>,
    /// The calls that it was compared with.
    pub weighed: Vec<CallId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placing {
    /// That call has it.
    AlreadyIn(CallId),
    Updates(CallId),
    Begins,
    /// It updates a call that has been erased or has expired, and must not bring that back.
    Nowhere,
    /// It updates a call of a PSAP that only other replicas know.
    NotHere,
}

/// Which call is a message whose sender gets no receipt? `earlier` are newest first.
pub fn decide(message: &Message, earlier: &[&Call], facts: &Facts) -> Decision {
    // Such a sender repeats its message every few seconds. So a repeat is always a duplicate here,
    // and never means that the caller has returned to an earlier place.
    let is_repeated_in = |call: &&&Call| call.is_live() && which_call::has_had(call, message);
    match earlier.iter().find(is_repeated_in) {
        Some(call) => Decision::Duplicate(call.id),
        None => which_call::decide(message, earlier, facts),
    }
}

/// Where a noted message belongs now. `own_id` is that of the call that it would begin.
pub fn place(
    message: &Message,
    verdict: &Verdict,
    note: Option<NoteId>,
    own_id: Option<CallId>,
    earlier: &[&Call],
    facts: &Facts,
) -> Placing {
    let has_it = |call: &&&Call| Some(call.id) == own_id || has_taken(call, note);
    if let Some(call) = earlier.iter().find(has_it) {
        return Placing::AlreadyIn(call.id);
    }

    // A call that the first replica compared and did not choose is not considered again. It may
    // look live only because the note that ended it is another replica's, and has yet to arrive.
    let is_joined = |call: &&Call| Some(call.id) == verdict.joins;
    let is_candidate = |call: &&Call| is_joined(call) || !verdict.weighed.contains(&call.id);
    let candidates: Vec<_> = earlier.iter().copied().filter(is_candidate).collect();

    let has_lost_its_call = verdict.joins.is_some() && !candidates.iter().any(is_joined);
    match decide(message, &candidates, facts) {
        Decision::Duplicate(id) => Placing::AlreadyIn(id),
        Decision::Update(id) => Placing::Updates(id),
        Decision::NewCall(_) if has_lost_its_call => Placing::Nowhere,
        Decision::NewCall(_) => Placing::Begins,
        Decision::NotHere => Placing::NotHere,
    }
}

/// Takes a noted message into the call that it updates. `around` has the time of the note.
pub fn take_message(
    call: &mut Call,
    message: &Message,
    psap: &Psap,
    note: Option<NoteId>,
    around: &Surroundings,
) -> Result<Change, ArrivedExpired> {
    let active_at = call.active_at;
    let change = update::take_message(call, message, psap, around)?;

    call.active_at = call.active_at.max(active_at);
    call.annex.notes.extend(note);
    Ok(change)
}

/// Takes noted news into a call. `around` has the time of the note.
pub fn take_news(
    call: &mut Call,
    news: &News,
    note: Option<NoteId>,
    around: &Surroundings,
) -> Result<Option<Change>, Refusal> {
    if has_taken(call, note) {
        return Ok(None);
    }

    // An end is refused if the caller has been heard from since. Had the end been known in time,
    // that message would have begun a new call. Now it would be hidden in an ended one.
    let mut chat_lines = call.annex.chat.iter().flat_map(|chat| &chat.lines);
    let has_later_line = chat_lines.any(|line| line.is_callers() && line.at > around.now);
    let has_later_message =
        has_later_line || call.annex.messages.iter().any(|seen| seen.received_at > around.now);
    if matches!(news, News::Ended(_)) && call.is_live() && has_later_message {
        return Err(Refusal::Overtaken);
    }

    let active_at = call.active_at;
    let change = news::take(call, news, around)?;

    call.active_at = call.active_at.max(active_at);
    call.annex.notes.extend(note);
    Ok(change)
}

fn has_taken(call: &Call, note: Option<NoteId>) -> bool {
    note.is_some_and(|note| call.annex.notes.covers(note))
}
