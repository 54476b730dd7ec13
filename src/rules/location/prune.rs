//! Keeps at hand only the fixes that can still matter, so that no read needs the whole track.

use super::choice::{self, Numbered, Pick};
use super::clock::{has_odd_time, is_on_time, lead_of};
use super::{FIRST, unexpired};
use crate::model::{Call, Time};

const MAX_AT_HAND: usize = 8;

/// Which fix and location each part of a choice is, and whether its time was corrected.
type Outcome = [Option<(i32, usize, bool)>; 3];

/// Drops from `call.later_fixes` those that make no difference, now or as others expire.
pub fn forget_outdone(call: &mut Call, now: Time) {
    let mut kept = unexpired(call, now);
    let instants = turning_points(&kept, now);
    let outlook =
        |fixes: &[Numbered]| Vec::from_iter(instants.iter().map(|at| outcome(fixes, *at)));
    let expected = outlook(&kept);

    // The next fix may prove that an odd timestamp was from a wrong clock, or was only late.
    let last_odd_before =
        |end: i32| kept.iter().rfind(|held| held.number < end && has_odd_time(held.fix));
    let last_on_time = kept.iter().rfind(|held| is_on_time(held.fix));
    // Timestamps in the future are all corrected by the one that was furthest ahead. Without that
    // fix, an older measurement could look new.
    let ahead = kept.iter().filter(|held| lead_of(held.fix).is_some());
    let needed = [
        kept.last(),
        ahead.max_by_key(|held| lead_of(held.fix)),
        last_odd_before(i32::MAX),
        last_on_time.and_then(|held| last_odd_before(held.number)),
    ];

    let numbers = kept.iter().map(|held| held.number);
    let optional = numbers.filter(|number| {
        *number != FIRST && needed.iter().flatten().all(|held| held.number != *number)
    });

    for number in optional.collect::<Vec<_>>() {
        let without: Vec<_> = kept.iter().copied().filter(|held| held.number != number).collect();
        // With too many fixes at hand, it is enough that what is shown now stays the same.
        let is_expendable = if kept.len() > MAX_AT_HAND {
            Some(&outcome(&without, now)) == expected.first()
        } else {
            outlook(&without) == expected
        };
        if is_expendable {
            kept = without;
        }
    }

    let numbers: Vec<_> = kept.iter().map(|held| held.number).collect();
    call.later_fixes.retain(|later| numbers.contains(&later.number));
}

/// `now`, and each later instant at which the choice may change with no new fix.
fn turning_points(fixes: &[Numbered], now: Time) -> Vec<Time> {
    let next = |at: &Time| {
        let left = left_at(fixes, *at);
        let expiries = left.iter().map(|held| held.fix.expires_at);
        expiries.chain(choice::among(&left, *at).changes_at).min()
    };
    std::iter::successors(Some(now), next).take(4 * MAX_AT_HAND).collect()
}

fn outcome(fixes: &[Numbered], at: Time) -> Outcome {
    let choice = choice::among(&left_at(fixes, at), at);
    let identify = |pick: Pick| (pick.number, pick.index, pick.clock_is_wrong);
    [choice.position, choice.address, choice.last_fine].map(|pick| pick.map(identify))
}

fn left_at<'f>(fixes: &[Numbered<'f>], at: Time) -> Vec<Numbered<'f>> {
    fixes.iter().copied().filter(|held| held.fix.expires_at > at).collect()
}
