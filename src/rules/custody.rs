//! Which PSAPs have the call?
//!
//! Voice and data travel together: any PSAP that gets the voice call can read the call.

use super::FRESH_FOR;
use crate::model::{Action, Area, Call, Change, EventKind, Mark, Phrase, Psap, Time, Warning};

/// The `routing_step` of a call that a client has handed over.
const TRANSFERRED: &str = "transfer";
/// The routing steps after which a new position no longer moves a call, because a position or a
/// person has already chosen its PSAP.
const SETTLED_STEPS: [&str; 5] = ["area", "nearest", "fringe", "other_position", TRANSFERRED];

/// What the routes say of a location.
#[derive(Clone, Debug, Default)]
pub struct Routed {
    pub area: Area,
    /// The name of the step that decided, and the reason in words.
    pub step: &'static str,
    pub reason: String,
}

/// Why something cannot be done to a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Ended,
    /// The call is older than that PSAP may keep one.
    TooOld,
    /// The client cannot see it.
    NotTheirs,
    NotInCharge,
    /// The caller has been heard from since the client asked to end the call.
    Overtaken,
    NoChat,
    CallerHasLeft,
    ChatIsFull,
    /// Another message has that id.
    IdInUse,
}

/// A PSAP that a call is only shared with cannot end it or pass it on.
pub fn ensure_in_charge(psaps: &[String], call: &Call) -> Result<(), Refusal> {
    if psaps.contains(&call.psap) { Ok(()) } else { Err(Refusal::NotInCharge) }
}

/// Marks the call as acknowledged. `None` if it was already. `psap` is the one that `by` acts for.
pub fn acknowledge(call: &mut Call, by: Mark, psap: &str) -> Option<Change> {
    if call.acknowledged.is_some() {
        return None;
    }
    call.acknowledged = Some(by);
    Some(Change::audited(EventKind::Acknowledged, Action::Acknowledge, psap))
}

/// Ends the call and its chat. `None` if it had ended already.
pub fn end(call: &mut Call, by: Mark) -> Option<Change> {
    if !call.is_live() {
        return None;
    }
    let has_chat_work = super::chat::writing::stop(call, by.at);
    call.ended = Some(by);
    Some(Change { has_chat_work, ..Change::audited(EventKind::Ended, Action::End, &call.psap) })
}

/// Lets `psap` see the call too. `None` if it could already.
pub fn share(call: &mut Call, psap: &Psap, now: Time) -> Result<Option<Change>, Refusal> {
    if call.is_seen_by(&psap.name) {
        return Ok(None);
    }
    bring_under_cap(call, psap, now)?;
    call.shared_with.push(psap.name.clone());
    Ok(Some(Change::audited(EventKind::Shared, Action::Share, &psap.name)))
}

/// As [`share`], when no person asked for it. The call then says why in words.
pub fn share_because(
    call: &mut Call,
    psap: &Psap,
    why: &str,
    now: Time,
) -> Result<Option<Change>, Refusal> {
    let change = share(call, psap, now)?;
    if change.is_some() {
        Phrase::SharedBecause.add_to(&mut call.routing_reason, &[&psap.name, &why]);
    }
    Ok(change)
}

/// Puts `psap` in charge because the client `by` asks. The PSAP that was in charge loses the call.
pub fn transfer(
    call: &mut Call,
    psap: &Psap,
    by: &str,
    now: Time,
) -> Result<Option<Change>, Refusal> {
    if call.psap == psap.name {
        return Ok(None);
    }
    let reason = Phrase::Transferred.with(&[&by, &call.psap]);
    let change = hand_over(call, psap, now)?;

    call.routing_step = TRANSFERRED.into();
    call.routing_reason = reason;
    Ok(Some(change))
}

/// Acts on what the routes say of a location that has just come on show.
pub(super) fn follow_caller(
    call: &mut Call,
    routed: Routed,
    psaps: &[Psap],
    now: Time,
) -> Option<Change> {
    let before = call.annex.area.replace(routed.area.clone());
    let serving =
        Psap::named(psaps, routed.area.psap.as_deref()?).filter(|psap| psap.name != call.psap)?;

    // A PSAP that sees the call brings its retention cap along. If that would make the call expire
    // almost at once, while a call taker is working on it, the call is left as it is.
    let capped_at = serving.retention.limit(call.received_at());
    if capped_at < call.expires_at && capped_at < now + FRESH_FOR {
        return None;
    }

    let was_routed_blind = call.first_fix.shape().is_none()
        && !SETTLED_STEPS.contains(&&*call.routing_step)
        && !call.annex.notices.contains(&Warning::MovedByPosition);
    if was_routed_blind && call.acknowledged.is_none() {
        return move_by_position(call, serving, routed, now).ok();
    }

    // A call taker has transferred the call away from this area's PSAP on purpose. It is shared
    // back only if the caller has changed area since.
    let was_there_already = match before {
        Some(before) => before.psap == routed.area.psap,
        None => !call.first_fix.locations.is_empty(),
    };
    if was_there_already && call.routing_step == TRANSFERRED {
        return None;
    }
    share_because(call, serving, &Phrase::NewerLocation.with(&[&routed.reason]), now).ok()?
}

fn move_by_position(
    call: &mut Call,
    psap: &Psap,
    routed: Routed,
    now: Time,
) -> Result<Change, Refusal> {
    let first = call.psap.clone();
    let change = hand_over(call, psap, now)?;

    call.routing_step = routed.step.into();
    call.routing_reason = routed.reason;
    Phrase::Moved.add_to(&mut call.routing_reason, &[&first]);
    call.shared_with.push(first);
    call.annex.notices.insert(Warning::MovedByPosition);
    Ok(change)
}

fn hand_over(call: &mut Call, psap: &Psap, now: Time) -> Result<Change, Refusal> {
    bring_under_cap(call, psap, now)?;
    Ok(put_in_charge(call, psap))
}

/// Puts `psap` in charge. The call is new to it, so the acknowledgement and the notices are
/// cleared. A call that is older than its retention cap expires at once.
pub(super) fn put_in_charge(call: &mut Call, psap: &Psap) -> Change {
    call.expire_by(psap.retention.limit(call.received_at()));
    call.shared_with.retain(|name| *name != psap.name);
    call.psap = psap.name.clone();
    call.acknowledged = None;
    call.annex.notices.clear();

    // That PSAP may use other capabilities.
    let change = Change::audited(EventKind::Transferred, Action::Transfer, &psap.name);
    Change { has_new_offers: true, ..change }
}

/// Shortens the call's life to what `psap` may keep. Refuses a call that has ended or is too old.
fn bring_under_cap(call: &mut Call, psap: &Psap, now: Time) -> Result<(), Refusal> {
    if !call.is_live() {
        return Err(Refusal::Ended);
    }
    let limit = psap.retention.limit(call.received_at());
    if limit <= now {
        return Err(Refusal::TooOld);
    }
    call.expire_by(limit);
    Ok(())
}
