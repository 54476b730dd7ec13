//! A fix: everything one PIDF-LO says about where the caller is.

use serde::{Deserialize, Serialize};
use time::Duration;
use time::serde::rfc3339;

use super::{CallerName, Civic, Degrees, Shape, TextKind, Time, Warning, Warnings};

/// How far a phone's clock may be out before its timestamps count as wrong.
pub const CLOCK_TOLERANCE: Duration = Duration::minutes(1);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    /// The usable locations, in document order.
    pub locations: Vec<Location>,
    #[serde(with = "rfc3339")]
    pub received_at: Time,
    /// When the document says that it must be gone (RFC 4119 section 2.2.2).
    #[serde(with = "rfc3339")]
    pub expires_at: Time,
    /// The document gave that time. Otherwise it is inferred from the document's timestamp.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub expiry_is_stated: bool,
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
    /// For an address that is shown beside the position of another fix: when its own fix arrived.
    #[serde(skip)]
    pub received_apart: Option<Time>,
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
        let mut fix =
            Self { locations, received_at, expires_at, expiry_is_stated: false, warnings };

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
        ranked.sort_by_key(|location| (location.received_apart.is_some(), location.holder));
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

    /// What the fix is routed by: its position, or else its address.
    pub fn place(&self) -> Option<Place> {
        let position = self.shape().cloned().map(Place::Geodetic);
        position.or_else(|| self.address().cloned().map(Place::Civic))
    }

    /// The latest time at which any of the locations was measured.
    pub fn measured_at(&self) -> Option<Time> {
        self.locations.iter().filter_map(|location| location.measured_at).max()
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
    /// As it is given to a routing proxy. Those read points and circles well, and damage other shapes.
    pub fn for_routing(&self) -> Self {
        match self {
            Self::Geodetic(shape) => Self::Geodetic(shape.to_circle()),
            Self::Civic(_) => self.clone(),
        }
    }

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
            received_apart: None,
        }
    }

    /// Whether both describe one thing, as an address and a position of the same holder and fix do.
    pub fn goes_with(&self, other: &Self) -> bool {
        self.holder == other.holder && self.received_apart == other.received_apart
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
