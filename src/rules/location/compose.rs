//! Makes one fix of the picked position and address, for interfaces that carry one.

use super::choice::{Choice, Pick};
use crate::model::{Fix, Location, Time, Warning};

pub struct Shown {
    /// Its most trusted shape is the picked position.
    pub fix: Fix,
    /// When that was measured by our clock, if the phone's is wrong.
    pub corrected_time: Option<Time>,
    /// The last fine position, while a coarse one is shown.
    pub last_fine: Option<Fix>,
}

impl Shown {
    pub(super) fn only(fix: Fix) -> Self {
        Self { fix, corrected_time: None, last_fine: None }
    }
}

/// `None` if nothing was picked.
pub(super) fn compose(choice: &Choice) -> Option<Shown> {
    let main = choice.main()?;
    let apart = choice.address.filter(|address| address.number != main.number);

    // The other locations of the document stay, except those that a reader could mistake for the
    // picked one.
    let stays = |index: usize, location: &Location| {
        let pick = if location.shape().is_some() { choice.position } else { choice.address };
        match pick {
            Some(pick) if pick.number != main.number => location.holder < pick.location.holder,
            Some(pick) => index == pick.index || follows(index, location, &pick),
            None => true,
        }
    };
    let mut fix = part_of(&main, stays);

    if let Some(address) = apart {
        let Fix { locations, received_at, expires_at, .. } = alone(&address);
        let received_apart = Some(received_at);
        fix.locations
            .extend(locations.into_iter().map(|location| Location { received_apart, ..location }));
        fix.expires_at = fix.expires_at.min(expires_at);
    }

    Some(Shown {
        fix,
        corrected_time: main.clock_is_wrong.then_some(main.at),
        last_fine: choice.last_fine.as_ref().map(alone),
    })
}

/// Whether a location of the same document ranks after `pick`, and is no earlier position of the phone.
fn follows(index: usize, location: &Location, pick: &Pick) -> bool {
    let picked = pick.location;
    let is_earlier =
        location.measured_at.zip(picked.measured_at).is_some_and(|(own, picked)| own < picked);
    (location.holder, index) > (picked.holder, pick.index)
        && !(is_earlier && location.holder == picked.holder)
}

fn alone(pick: &Pick) -> Fix {
    part_of(pick, |index, _| index == pick.index)
}

/// The fix of `pick` with only the locations that stay. A floor or a room goes with the one before it.
fn part_of(pick: &Pick, stays: impl Fn(usize, &Location) -> bool) -> Fix {
    let mut locations = Vec::new();
    let mut is_staying = false;
    for (index, location) in pick.fix.locations.iter().enumerate() {
        if !location.place.is_indoor_detail() {
            is_staying = stays(index, location);
        }
        if is_staying {
            locations.push(location.clone());
        }
    }

    let mut warnings = pick.fix.warnings.clone();
    if pick.clock_is_wrong {
        warnings.insert(Warning::ClockWrong);
    }
    Fix { locations, warnings, ..*pick.fix }
}
