//! Picks one position and one address from a call's fixes.
//!
//! The newest is picked, unless an older and finer one that is still fresh says the same more exactly.

use std::cmp::Reverse;

use time::Duration;

use super::Age;
use super::clock::{Clocks, is_on_time};
use crate::model::{Fix, Holder, Location, Place, Time};
use crate::rules::{FRESH_FOR, is_fresh};

/// Locations that were measured this close together are equally new.
const SAME_MOMENT: Duration = Duration::seconds(30);
/// A shape is coarse beside another if it reaches further than `COARSE_METRES`, and more than
/// `COARSE_FACTOR` times as far as the other.
const COARSE_METRES: f64 = 100.0;
const COARSE_FACTOR: f64 = 3.0;
/// The reach that is assumed for a point found from the serving cell. Such a point states no size,
/// but it is the mast's position, and the caller may be about this far from it.
const MAST_METRES: f64 = 5000.0;

#[derive(Clone, Copy)]
pub(super) struct Numbered<'f> {
    pub number: i32,
    pub fix: &'f Fix,
}

/// One location of one fix.
#[derive(Clone, Copy)]
pub struct Pick<'f> {
    pub number: i32,
    pub fix: &'f Fix,
    /// Its place among the locations of the fix.
    pub index: usize,
    pub location: &'f Location,
    /// When it was measured, by our clock.
    pub at: Time,
    pub clock_is_wrong: bool,
    reach: f64,
}

#[derive(Clone, Copy)]
pub struct Choice<'f> {
    pub position: Option<Pick<'f>>,
    pub address: Option<Pick<'f>>,
    /// The last fine position, while a coarse one is shown.
    pub last_fine: Option<Pick<'f>>,
    /// When a fine location goes stale, and gives way to a newer coarse one.
    pub changes_at: Option<Time>,
}

/// `fixes` are in order of arrival, and none has expired.
pub(super) fn among<'f>(fixes: &[Numbered<'f>], now: Time) -> Choice<'f> {
    let (positions, addresses): (Vec<_>, Vec<_>) =
        newest_first(fixes).into_iter().partition(|pick| pick.location.shape().is_some());
    let positions = without_outranked(&positions);
    let addresses = without_outranked(&addresses);

    let position = best(&positions, now);
    let address = best(&addresses, now);
    let last_fine =
        position.and_then(|shown| positions.iter().find(|other| other.is_finer_than(&shown)));

    let gives_way_at = |shown: Option<Pick>, all: &[Pick]| {
        let shown_at = shown?.at;
        (all.first()?.at - shown_at > SAME_MOMENT).then(|| shown_at + FRESH_FOR)
    };
    let changes = [gives_way_at(position, &positions), gives_way_at(address, &addresses)];
    Choice {
        position,
        address,
        last_fine: last_fine.copied(),
        changes_at: changes.into_iter().flatten().min(),
    }
}

/// Every location that says where to go. Of equal times, the later arrival comes first.
fn newest_first<'f>(fixes: &[Numbered<'f>]) -> Vec<Pick<'f>> {
    let clocks = Clocks::of(fixes.iter().map(|held| held.fix));

    let mut picks = Vec::new();
    for &Numbered { number, fix } in fixes {
        // A location with no timestamp is normally dated by its arrival. That would put it ahead of
        // a freshly measured one in the same fix, so it takes that one's time instead.
        let dated = fix.locations.iter().filter(|location| location.measured_at.is_some());
        let fresh_time = dated
            .map(|location| clocks.read(location, fix).at)
            .max()
            .filter(|at| is_fresh(*at, fix.received_at));

        for (index, location) in fix.locations.iter().enumerate() {
            if location.place.is_indoor_detail() {
                continue;
            }
            let reading = clocks.read(location, fix);
            let reach = reach_of(location);
            picks.push(Pick {
                number,
                fix,
                index,
                location,
                at: fresh_time.filter(|_| location.measured_at.is_none()).unwrap_or(reading.at),
                clock_is_wrong: reading.is_corrected,
                reach,
            });
        }
    }
    picks.sort_by_key(|pick| {
        let is_undated = pick.location.measured_at.is_none();
        (Reverse(pick.at), Reverse(pick.number), pick.location.holder, is_undated, pick.index)
    });
    picks
}

fn without_outranked<'f>(picks: &[Pick<'f>]) -> Vec<Pick<'f>> {
    // Fixes with old timestamps may seem to come from a slow clock. But if fixes with the right
    // time go on arriving among them, the clock is right and the old ones were merely delayed.
    let first_slow = picks.iter().filter(|pick| pick.seems_slow()).map(|pick| pick.number).min();
    let shows_up_as_late = |other: &Pick, pick: &Pick| {
        pick.seems_slow()
            && first_slow.is_some_and(|first| other.number > first)
            && !other.clock_is_wrong
            && is_on_time(other.fix)
            && is_fresh(other.at, pick.at)
            && !pick.is_finer_than(other)
    };

    let is_outranked = |pick: &Pick| {
        picks.iter().any(|other| other.outranks(pick) || shows_up_as_late(other, pick))
    };
    picks.iter().filter(|pick| !is_outranked(pick)).copied().collect()
}

/// `picks` are of one kind, newest first.
fn best<'f>(picks: &[Pick<'f>], now: Time) -> Option<Pick<'f>> {
    let newest = picks.first()?;
    let still_holds = |pick: &Pick| is_fresh(pick.at, now) || newest.at - pick.at <= SAME_MOMENT;

    // One newer location that puts the caller somewhere else is enough to rule an older one out.
    let refines_all_newer =
        |(index, pick): &(usize, &Pick)| picks[..*index].iter().all(|newer| pick.refines(newer));
    let candidates = picks.iter().take_while(|pick| still_holds(pick)).enumerate();
    candidates.filter(refines_all_newer).last().map(|(_, pick)| *pick)
}

fn reach_of(location: &Location) -> f64 {
    let is_by_cell =
        location.method.as_ref().is_some_and(|method| method.to_ascii_lowercase().contains("cell"));
    location.shape().and_then(|shape| shape.reach()).unwrap_or(if is_by_cell {
        MAST_METRES
    } else {
        0.0
    })
}

impl Pick<'_> {
    /// Whether this says what `other` says, and says it more exactly.
    fn refines(&self, other: &Self) -> bool {
        match (&self.location.place, &other.location.place) {
            (Place::Geodetic(fine), Place::Geodetic(coarse)) => {
                let is_inside = || match coarse.reach() {
                    Some(_) => coarse.holds(fine.centroid()),
                    None => coarse.centroid().distance_to(fine.centroid()) <= other.reach,
                };
                self.is_finer_than(other) && is_inside()
            }
            (Place::Civic(full), Place::Civic(vague)) => {
                full.fields.len() > vague.fields.len()
                    && vague.fields.iter().all(|(field, text)| full.get(field) == Some(text))
            }
            _ => false,
        }
    }

    fn seems_slow(&self) -> bool {
        self.clock_is_wrong && self.location.measured_at.is_some_and(|stamp| stamp < self.at)
    }

    fn is_finer_than(&self, other: &Self) -> bool {
        other.reach > COARSE_METRES && other.reach > COARSE_FACTOR * self.reach
    }

    /// Whether this puts `other` out of the running because of who holds them (RFC 5491 rule 8).
    fn outranks(&self, other: &Self) -> bool {
        let is_same_fix = self.number == other.number;
        match (self.location.holder, other.location.holder) {
            (own, others) if own >= others => false,
            // A person's location is often their home. It counts only once the phone's has gone stale.
            (_, Holder::Person) => {
                is_fresh(self.at, other.at) || (is_same_fix && other.location.measured_at.is_none())
            }
            // Providers use device and tuple alike, so these two are ranked only within one document.
            _ => is_same_fix && other.at - self.at <= SAME_MOMENT && !other.refines(self),
        }
    }
}

impl<'f> Choice<'f> {
    /// What the call is routed by: its position, or else its address.
    pub fn main(&self) -> Option<Pick<'f>> {
        self.position.or(self.address)
    }

    pub(super) fn age(&self, now: Time) -> Age {
        match self.main() {
            Some(pick) if is_fresh(pick.at, now) => Age::Fresh,
            Some(_) => Age::Stale,
            None => Age::NoLocation,
        }
    }
}
