//! Which location is shown?
//!
//! Every usable fix joins the track. What is shown is worked out from the locations themselves, by
//! their time, size and holder. It does not depend on which document they came in, or in what order.

mod choice;
mod clock;
mod compose;
mod prune;
#[cfg(test)]
mod tests;

pub use compose::Shown;
pub(super) use prune::forget_outdone;

use super::is_fresh;
use crate::model::{Call, Fix, Time, Warning, Warnings};
use choice::{Choice, Numbered};
use clock::Clocks;

/// The number of a call's first fix. Later ones have the revision that added them.
const FIRST: i32 = 1;

/// Whether a location still says where the caller is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Age {
    Fresh,
    Stale,
    NoLocation,
}

/// What a call shows at `now`.
pub fn shown(call: &Call, now: Time) -> Shown {
    let choice = choose(call, now);
    let mut shown =
        compose::compose(&choice).unwrap_or_else(|| Shown::only(no_location(call, now)));

    let lost_first = call.first_fix.expires_at <= now;
    let still_has_last_shown =
        call.later_fixes.iter().any(|later| later.number == call.annex.shown_fix);
    let has_fallen_back = match choice.main() {
        Some(pick) => pick.number < call.annex.shown_fix && !still_has_last_shown,
        None => lost_first || call.annex.shown_fix > FIRST,
    };
    if has_fallen_back {
        shown.fix.warnings.insert(Warning::LocationExpired);
    }
    shown
}

/// What one fix shows by itself, as it did on arrival.
pub fn shown_alone(fix: &Fix) -> Fix {
    let choice = choice::among(&[Numbered { number: FIRST, fix }], fix.received_at);
    compose::compose(&choice).map_or_else(|| fix.clone(), |shown| shown.fix)
}

/// What the call came with.
pub fn initial(call: &Call, now: Time) -> Shown {
    let is_kept = call.first_fix.expires_at > now;
    Shown::only(if is_kept { shown_alone(&call.first_fix) } else { no_location(call, now) })
}

pub fn age(call: &Call, now: Time) -> Age {
    choose(call, now).age(now)
}

pub fn age_of_fix(fix: &Fix, now: Time) -> Age {
    choice::among(&[Numbered { number: FIRST, fix }], now).age(now)
}

/// Puts a whole track, given in order of arrival, into the order in which it was measured.
pub fn in_order_of_time(mut track: Vec<Fix>) -> Vec<Fix> {
    let clocks = Clocks::of(track.iter());
    track.sort_by_cached_key(|fix| clocks.newest_in(fix).unwrap_or(fix.received_at));
    track
}

pub(super) fn choose(call: &Call, now: Time) -> Choice<'_> {
    choice::among(&unexpired(call, now), now)
}

/// Whether a fix that is about to join the call has a fresh location.
pub(super) fn arrives_fresh(call: &Call, fix: &Fix, now: Time) -> bool {
    let held = unexpired(call, now);
    let clocks = Clocks::of(held.iter().map(|held| held.fix).chain([fix]));
    clocks.newest_in(fix).is_some_and(|at| is_fresh(at, now))
}

/// The fixes that the call has at hand, in order of arrival.
fn unexpired(call: &Call, now: Time) -> Vec<Numbered<'_>> {
    let first = Numbered { number: FIRST, fix: &call.first_fix };
    let later =
        call.later_fixes.iter().map(|later| Numbered { number: later.number, fix: &later.fix });
    [first].into_iter().chain(later).filter(|held| held.fix.expires_at > now).collect()
}

/// An empty fix, for a call with nothing to show. Until the first fix expires, this carries its
/// warnings, which say why it had no usable location.
fn no_location(call: &Call, now: Time) -> Fix {
    let first = &call.first_fix;
    let warnings = if first.expires_at > now { first.warnings.clone() } else { Warnings::new() };
    Fix::new(Vec::new(), first.received_at, call.expires_at, warnings)
}
