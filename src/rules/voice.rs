//! Which call belongs to this voice call?
//!
//! Another caller's position, or the same caller's from another emergency, is worse than none.

use std::time::Duration;

use super::location::{self, Age};
use super::{caller, is_fresh};
use crate::model::{Call, CallId, Fix, Identity, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    pub call: CallId,
    /// The call whose location is given: that one, or another live call of the same caller.
    pub located_by: CallId,
    pub age: Age,
}

/// What of the app's data goes with a voice call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Attachment {
    /// The voice goes by our location.
    Everything,
    /// The call has no location, so the voice goes by its own.
    AllButLocation,
    /// Our location is stale and its own is fresh. The call may be of an earlier emergency.
    Nothing,
}

/// Whether the identities of one request can all be one phone's: no two of a kind differ.
pub fn is_one_caller(sought: &[Identity]) -> bool {
    sought.iter().all(|a| sought.iter().all(|b| a == b || !a.is_same_kind(b)))
}

/// Whether `call` is from the caller with the `sought` identities.
pub fn is_from(call: &Call, sought: &[Identity]) -> bool {
    sought.iter().any(|identity| call.identities.contains(identity))
        && !Identity::contradict(sought, &call.identities)
}

/// `calls` are all those from the sought caller that the client may see, newest first.
pub fn choose(calls: &[&Call], match_window: Duration, now: Time) -> Option<Match> {
    let is_current = |call: &Call| call.is_live() && now <= call.active_at + match_window;
    let (newest, older) =
        calls.split_first().filter(|(newest, _)| is_current(newest) && !newest.is_superseded)?;
    let others: Vec<_> = older.iter().copied().filter(|call| is_current(call)).collect();

    // Two people may share a number, such as an office's. The voice call is matched to the newest
    // call only if that caller has been heard from lately and the other has not.
    let could_be_calling =
        |rival: &Call| is_fresh(rival.active_at, now) || !is_fresh(newest.active_at, now);
    let is_rival =
        |other: &Call| caller::are_different_people(&other.identities, &newest.identities);
    if others.iter().any(|other| is_rival(other) && could_be_calling(other)) {
        return None;
    }
    Some(locate(newest, &others, now))
}

/// For a call that is known to be the one. `others` are other calls that could lend it a location.
pub fn locate(call: &Call, others: &[&Call], now: Time) -> Match {
    let own = Match { call: call.id, located_by: call.id, age: location::age(call, now) };
    if has_position(call, now) {
        return own;
    }

    let same_caller: Vec<_> = others
        .iter()
        .filter(|other| other.is_live() && caller::agree(&other.identities, &call.identities))
        .collect();
    let are_one_person = same_caller.iter().all(|a| {
        same_caller.iter().all(|b| !caller::are_different_people(&a.identities, &b.identities))
    });

    // A call with only an address borrows too, but only from a call that has a position.
    let has_better = |other: &Call| {
        location::age(other, now) == Age::Fresh
            && (own.age == Age::NoLocation || has_position(other, now))
    };
    let lender = same_caller.iter().find(|other| are_one_person && has_better(other));
    lender.map_or(own, |lender| Match { located_by: lender.id, age: Age::Fresh, ..own })
}

/// Whether the call shows a position. One that does not may borrow a location from another call.
pub fn has_position(call: &Call, now: Time) -> bool {
    location::choose(call, now).position.is_some()
}

/// Whether a look-up should wait for more data, which may be just behind the voice call.
pub fn is_worth_waiting(found: Option<Match>) -> bool {
    found.is_none_or(|found| found.age != Age::Fresh)
}

/// `own` is the location that the voice call brought with it.
pub fn attachment(ours: Age, own: Option<&Fix>, now: Time) -> Attachment {
    let own = own.map_or(Age::NoLocation, |fix| location::age_of_fix(fix, now));
    match (ours, own) {
        (Age::Stale, Age::Fresh) => Attachment::Nothing,
        (Age::NoLocation, Age::Fresh | Age::Stale) => Attachment::AllButLocation,
        _ => Attachment::Everything,
    }
}
