//! What routing is asked, and what it answers.

use std::fmt;

use super::{Area, CivicKey};
use crate::model::{Cell, Civic, Fix, Location, Phrase, Place, Shape};

/// Everything that says where a caller is, most trusted first.
#[derive(Default)]
pub struct Query<'q> {
    pub shapes: Vec<&'q Shape>,
    pub addresses: Vec<&'q Civic>,
    pub cells: &'q [Cell],
}

/// The ways to route a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Area,
    Nearest,
    Cell,
    Address,
    Country,
    /// A foreign address could fit a local postcode, so this comes after the mobile country code.
    AddressWithoutCountry,
    /// Only the edge of the shape reaches into an area. That says less about where the caller is
    /// than the mobile network does, so this comes late.
    Fringe,
    OtherPosition,
    Default,
}

#[derive(Clone, Copy)]
pub struct Decision<'t> {
    /// The name of a PSAP or a peer.
    pub to: &'t str,
    pub step: Step,
    /// The number of the route in the configuration, from 1.
    pub route: usize,
    pub(super) ground: Ground<'t>,
}

#[derive(Clone, Copy)]
pub(super) enum Ground<'t> {
    Inside(&'t Area),
    /// With the fraction of the shape that the destination's areas hold.
    Share(&'t Area, f64),
    /// With the distance in metres.
    Near(&'t Area, f64),
    OtherPosition(&'t Area),
    Cell,
    Network(u16),
    Address(&'t CivicKey),
    Nothing,
}

impl<'q> Query<'q> {
    pub fn new(fix: &'q Fix, cells: &'q [Cell]) -> Self {
        let ranked = fix.ranked();
        let addresses = ranked.iter().copied().filter_map(Location::civic).collect();
        Self { shapes: ranked.into_iter().filter_map(Location::shape).collect(), addresses, cells }
    }

    pub fn of_place(place: &'q Place) -> Self {
        match place {
            Place::Geodetic(shape) => Self { shapes: vec![shape], ..Self::default() },
            Place::Civic(address) => Self { addresses: vec![address], ..Self::default() },
        }
    }
}

impl Step {
    /// In the order in which they are tried.
    pub const ALL: [Self; 9] = [
        Self::Area,
        Self::Nearest,
        Self::Cell,
        Self::Address,
        Self::Country,
        Self::AddressWithoutCountry,
        Self::Fringe,
        Self::OtherPosition,
        Self::Default,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Area => "area",
            Self::Nearest => "nearest",
            Self::Cell => "cell",
            Self::Address => "address",
            Self::Country => "mcc",
            Self::AddressWithoutCountry => "address_without_country",
            Self::Fringe => "fringe",
            Self::OtherPosition => "other_position",
            Self::Default => "default",
        }
    }
}

/// The reason in words. It tells roughly where the caller is, so it is never logged.
impl fmt::Display for Decision<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let route = &self.route;
        let reason = match self.ground {
            Ground::Inside(area) => Phrase::InArea.with(&[&area.label, route]),
            Ground::Share(area, share) => {
                Phrase::MostOfShape.with(&[&area.label, &format!("{:.0}", share * 100.0), route])
            }
            Ground::Near(area, metres) => {
                Phrase::NearArea.with(&[&format!("{metres:.0}"), &area.label, route])
            }
            Ground::OtherPosition(area) => Phrase::OtherPosition.with(&[&area.label, route]),
            Ground::Cell => Phrase::Cell.with(&[route]),
            Ground::Network(mcc) => Phrase::Network.with(&[&mcc, route]),
            Ground::Address(key) => Phrase::Address.with(&[key, route]),
            Ground::Nothing => Phrase::Default.with(&[route]),
        };
        f.write_str(&reason)
    }
}
