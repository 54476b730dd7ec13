//! Is this change of location news, by the subscriber's filter? (RFC 4661 section 3.6, RFC 6447 section 3)

use crate::model::presence::{Condition, Field, Filter};
use crate::model::{Fix, Location, Shape};

/// What a location with no stated confidence is taken to have (RFC 5491 section 5).
const USUAL_CONFIDENCE: f64 = 95.0;

/// What one subscriber has been told, and what has happened since.
#[derive(Default)]
pub struct Sieve {
    /// The fix of the last notification, and those of its locations that were given.
    told: Option<(Fix, Vec<Location>)>,
    /// The latest fix, whether or not it was news.
    seen: Option<Fix>,
    /// For each region of the filter, whether the caller was inside when that was last sure.
    sides: Vec<(Shape, bool)>,
    has_news: bool,
}

impl Sieve {
    /// Starts afresh from a notification, which gives `given` of `fix`.
    pub fn note_told(&mut self, filter: Option<&Filter>, fix: &Fix, given: &[Location]) {
        self.note_sides(filter, fix);
        self.told = Some((fix.clone(), given.to_vec()));
        self.seen = Some(fix.clone());
        self.has_news = false;
    }

    /// Whether there is news. What was news once stays so until it is told, however long the rate holds it back.
    pub fn sift(&mut self, filter: Option<&Filter>, fix: &Fix, given: &[Location]) -> bool {
        let Some((told, told_locations)) = &self.told else { return true };
        let triggers = filter.map_or(&[][..], |filter| &filter.triggers);

        let is_set_off = |trigger: &Vec<Condition>| {
            trigger.iter().all(|condition| self.holds(condition, told, fix))
        };
        let is_news = if triggers.is_empty() {
            given != told_locations
        } else {
            triggers.iter().any(is_set_off)
        };

        self.has_news |= is_news;
        self.note_sides(filter, fix);
        self.seen = Some(fix.clone());
        self.has_news
    }

    fn holds(&self, condition: &Condition, told: &Fix, fix: &Fix) -> bool {
        match condition {
            Condition::Moved(metres) => has_moved(told, fix, *metres),
            Condition::EntersOrLeaves(region) => {
                side(region, fix).is_some_and(|is_inside| self.last_side(region) != Some(is_inside))
            }
            Condition::Added(field) => value(field, told).is_none() && value(field, fix).is_some(),
            Condition::Removed(field) => {
                value(field, told).is_some() && value(field, fix).is_none()
            }
            Condition::Changed { field, from, to, by } => {
                let after = value(field, fix);
                let has_changed_since = |earlier: &Fix| {
                    let before = value(field, earlier);
                    before != after
                        && is_as_stated(before.as_deref(), from.as_deref())
                        && is_as_stated(after.as_deref(), to.as_deref())
                        && by.is_none_or(|by| differs_by(before.as_deref(), after.as_deref(), by))
                };

                // With `from="FR"`, the subscriber is not told when the caller enters France, but
                // must be when the caller leaves again. So the last fix seen is compared too, not
                // only the last told.
                let names_a_value = from.is_some() || to.is_some();
                has_changed_since(told)
                    || (names_a_value && self.seen.as_ref().is_some_and(has_changed_since))
            }
        }
    }

    fn last_side(&self, region: &Shape) -> Option<bool> {
        self.sides.iter().find(|(known, _)| known == region).map(|(_, is_inside)| *is_inside)
    }

    fn note_sides(&mut self, filter: Option<&Filter>, fix: &Fix) {
        let conditions = filter.iter().flat_map(|filter| filter.triggers.iter().flatten());
        let with_side = |condition: &Condition| {
            let Condition::EntersOrLeaves(region) = condition else { return None };
            Some((region.clone(), side(region, fix).or(self.last_side(region))?))
        };
        self.sides = conditions.filter_map(with_side).collect();
    }
}

/// Gaining or losing a position counts as moving. Otherwise the subscriber would be left with no
/// position, or with one that no longer holds.
fn has_moved(told: &Fix, fix: &Fix, metres: f64) -> bool {
    match [told, fix].map(|fix| fix.shape().map(Shape::centroid)) {
        [Some(from), Some(to)] => {
            let climb = from.alt().zip(to.alt()).map_or(0.0, |(from, to)| to - from);
            let distance = from.distance_to(to).hypot(climb);
            distance > 0.0 && distance >= metres
        }
        [from, to] => from.is_some() != to.is_some(),
    }
}

/// Whether the caller is inside. `None` unless one side has a confidence of 50% (RFC 6447 section 3.4).
fn side(region: &Shape, fix: &Fix) -> Option<bool> {
    let location = fix.ranked().into_iter().find(|location| location.shape().is_some())?;
    let confidence = location.confidence.and_then(|confidence| confidence.percent);
    let confidence = confidence.unwrap_or(USUAL_CONFIDENCE);

    let share = location.shape()?.share_in(region);
    if confidence * share >= 50.0 {
        Some(true)
    } else {
        (confidence * (1.0 - share) >= 50.0).then_some(false)
    }
}

fn value(field: &Field, fix: &Fix) -> Option<String> {
    let mut locations = fix.ranked().into_iter();
    match field {
        Field::Civic(name) => locations.find_map(|it| it.civic()?.get(name)).map(str::to_owned),
        Field::Speed => locations.find_map(|it| it.motion.speed).map(|speed| speed.to_string()),
        Field::Heading => locations.find_map(|it| it.motion.heading).map(|to| to.get().to_string()),
        Field::Method => locations.find_map(|it| it.method.clone()),
    }
}

fn is_as_stated(value: Option<&str>, stated: Option<&str>) -> bool {
    let is_same_number = number(value).is_some() && number(value) == number(stated);
    stated.is_none() || value == stated || is_same_number
}

/// A value that comes or goes differs by any amount.
fn differs_by(before: Option<&str>, after: Option<&str>, amount: f64) -> bool {
    // In binary, 4.1 - 1.1 falls just short of 3.
    const ROUNDING: f64 = 1e-9;
    let both = number(before).zip(number(after));
    both.is_none_or(|(before, after)| (after - before).abs() + ROUNDING >= amount)
}

fn number(text: Option<&str>) -> Option<f64> {
    text?.parse().ok()
}
