//! A fix: everything one PIDF-LO says about where the caller is.

use serde::{Deserialize, Serialize};
use time::Duration;
use time::serde::rfc3339;

use super::{CallerName, Civic, Degrees, Shape, TextKind, Time, Warning, Warnings};

/// How far ahead a phone's clock may run before its timestamps count as wrong.
const CLOCK_TOLERANCE: Duration = Duration::minutes(1);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    /// The usable locations, in document order.
    pub locations: Vec<Location>,
    #[serde(with = "rfc3339")]
    pub received_at: Time,
    /// When the document says that it must be gone (RFC 4119 section 2.2.2).
    #[serde(with = "rfc3339")]
    pub expires_at: Time,
    pub warnings: Warnings,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location {
    pub place: Place,
    pub holder: Holder,
    pub confidence: Option<Confidence>,
    pub method: Option<String>,
    #[serde(with = "rfc3339::option")]
    pub measured_at: Option<Time>,
    pub motion: Motion,
    pub rules: UsageRules,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Place {
    Geodetic(Shape),
    Civic(Civic),
}

/// The element that held a location, in the order of trust of RFC 5491 rule 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Holder {
    Device,
    Tuple,
    Person,
}

impl Holder {
    pub fn name(self) -> &'static str {
        match self {
            Self::Device => "device",
            Self::Tuple => "tuple",
            Self::Person => "person",
        }
    }
}

/// How likely it is that the caller is inside the shape (RFC 7459).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Confidence {
    /// Above 0 and at most 100. `None` when the sender said "unknown".
    pub percent: Option<f64>,
    pub pdf: Pdf,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pdf {
    Unknown,
    Normal,
    Rectangular,
}

impl Pdf {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Normal => "normal",
            Self::Rectangular => "rectangular",
        }
    }
}

/// RFC 5962.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Motion {
    /// Metres a second.
    pub speed: Option<f64>,
    pub heading: Option<Degrees>,
}

/// The rules as the sender stated them. No default is filled in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct UsageRules {
    pub retransmission_allowed: Option<bool>,
    #[serde(with = "rfc3339::option")]
    pub retention_expiry: Option<Time>,
    pub external_ruleset: Option<String>,
    pub note_well: Option<String>,
}

impl Fix {
    pub fn new(
        locations: Vec<Location>,
        received_at: Time,
        expires_at: Time,
        warnings: Warnings,
    ) -> Self {
        let mut fix = Self { locations, received_at, expires_at, warnings };
        if fix.locations.is_empty() {
            fix.warnings.insert(Warning::NoLocation);
        }
        if fix.is_from_the_future() {
            fix.warnings.insert(Warning::TimestampInFuture);
        }
        fix
    }

    /// The locations, most trusted first.
    pub fn ranked(&self) -> Vec<&Location> {
        let mut ranked: Vec<_> = self.locations.iter().collect();
        ranked.sort_by_key(|location| location.holder);
        ranked
    }

    /// The most trusted shape.
    pub fn shape(&self) -> Option<&Shape> {
        self.ranked().into_iter().find_map(Location::shape)
    }

    /// The most trusted address that names a place.
    pub fn address(&self) -> Option<&Civic> {
        self.ranked().into_iter().filter_map(Location::civic).find(|civic| civic.is_place())
    }

    /// The latest time at which any of the locations was measured.
    pub fn measured_at(&self) -> Option<Time> {
        self.locations.iter().filter_map(|location| location.measured_at).max()
    }

    /// Whether this fix should replace `current`, in a call that began with `first`.
    pub fn supersedes(&self, current: &Self, first: &Self) -> bool {
        let names_a_street = self.address().is_some_and(|address| address.get("RD").is_some());
        // A vague address would hide a position, and no location at all would hide both.
        let hides_position = self.shape().is_none() && current.shape().is_some() && !names_a_street;
        if self.locations.is_empty() || hides_position || self.locations == first.locations {
            return false;
        }
        // One absurd timestamp must not shut out every sound one after it.
        let comparable = self.is_from_the_future() || !current.is_from_the_future();
        match (self.measured_at(), current.measured_at()) {
            (Some(new), Some(old)) if comparable && new != old => new > old,
            // With no order to go by, anything but a repeat is news.
            _ => self.locations != current.locations,
        }
    }

    /// Masks `name` in the free text.
    pub fn mask_name(&mut self, name: &CallerName) {
        for location in &mut self.locations {
            let rules = &mut location.rules;
            if let Some(note) = &mut rules.note_well {
                name.mask_in_place(note, TextKind::Prose);
            }
            for text in rules.external_ruleset.iter_mut().chain(&mut location.method) {
                name.mask_in_place(text, TextKind::Identifier);
            }
            if let Place::Civic(civic) = &mut location.place {
                civic.mask_name(name);
            }
        }
    }

    fn is_from_the_future(&self) -> bool {
        self.measured_at().is_some_and(|measured| measured - self.received_at > CLOCK_TOLERANCE)
    }
}

impl Place {
    /// Whether this is only a floor or a room, which refines the place listed before it.
    pub fn is_indoor_detail(&self) -> bool {
        matches!(self, Self::Civic(civic) if !civic.is_place())
    }
}

impl Location {
    /// A place with nothing else known about it.
    pub fn bare(place: Place) -> Self {
        Self {
            place,
            holder: Holder::Tuple,
            confidence: None,
            method: None,
            measured_at: None,
            motion: Motion::default(),
            rules: UsageRules::default(),
        }
    }

    pub fn shape(&self) -> Option<&Shape> {
        match &self.place {
            Place::Geodetic(shape) => Some(shape),
            Place::Civic(_) => None,
        }
    }

    pub fn civic(&self) -> Option<&Civic> {
        match &self.place {
            Place::Civic(civic) => Some(civic),
            Place::Geodetic(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use time::macros::datetime;

    use super::*;
    use crate::model::Position;

    const NOW: Time = datetime!(2026-01-01 12:00 UTC);

    fn fix(lat: f64, seconds_from_now: Option<i64>) -> Fix {
        let point = Shape::Point(Position::new(lat, -3.0, None).unwrap());
        let measured_at = seconds_from_now.map(|seconds| NOW + Duration::seconds(seconds));
        let location = Location { measured_at, ..Location::bare(Place::Geodetic(point)) };
        Fix::new(vec![location], NOW, NOW, Warnings::new())
    }

    #[test]
    fn only_a_later_fix_replaces_the_current_one() {
        let (first, current) = (fix(40.0, Some(-30)), fix(40.1, Some(-10)));
        assert!(fix(40.2, Some(-5)).supersedes(&current, &first));
        assert!(!fix(40.2, Some(-20)).supersedes(&current, &first));
        assert!(!current.supersedes(&current, &first));
        assert!(!Fix::new(vec![], NOW, NOW, Warnings::new()).supersedes(&current, &first));
    }

    #[test]
    fn without_timestamps_a_late_repeat_of_the_first_fix_is_ignored() {
        let (first, current) = (fix(40.0, None), fix(40.1, None));
        assert!(fix(40.2, None).supersedes(&current, &first));
        assert!(!first.supersedes(&current, &first));
    }

    #[test]
    fn a_fix_from_the_future_does_not_block_sound_ones() {
        let wrong_clock = fix(40.0, Some(86_400));
        assert!(wrong_clock.warnings.contains(&Warning::TimestampInFuture));
        assert!(fix(40.1, Some(0)).supersedes(&wrong_clock, &wrong_clock));
        assert!(!fix(40.1, Some(86_000)).supersedes(&wrong_clock, &wrong_clock));
        assert!(!wrong_clock.supersedes(&fix(40.1, Some(0)), &wrong_clock));
    }

    #[test]
    fn a_later_street_address_replaces_a_position_and_a_country_does_not() {
        let position = fix(40.0, Some(-900));
        for (field, replaces) in [("RD", true), ("country", false)] {
            let mut later = fix(40.0, Some(0));
            later.locations[0].place = Place::Civic(Civic {
                fields: [(field.into(), "ES".into())].into(),
                ..Civic::default()
            });
            assert_eq!(later.supersedes(&position, &position), replaces);
        }
    }
}
