//! A position in words: only as fine as its uncertainty allows.

mod index;
mod search;
mod street;
mod town;

pub(super) use index::{Index, IndexCache, Subject};
pub(super) use search::{Found, Search, length};
pub(super) use town::radius as settlement_radius;

use super::feature::{Feature, Kind};
use super::tile::Ground;
use super::{Format, Map, STREET_ZOOM, TileKey, Unreadable};
use crate::model::{Nearby, Position, Reference};

/// The largest uncertainty, in metres, at which each part of the description is given.
const HOUSE_UP_TO: f64 = 30.0;
const JUNCTION_UP_TO: f64 = 75.0;
const STREET_UP_TO: f64 = 150.0;
const LANDMARK_UP_TO: f64 = 500.0;
const DISTRICT_UP_TO: f64 = 1000.0;

const LANDMARK_REACH: f64 = 1500.0;
/// Finer tiles add nothing that is named, and many more would have to be read.
const FINEST_ZOOM: u8 = 16;

/// A tile that the answer needs would have to be read from the file.
pub struct NotInMemory;

impl Map {
    /// `None` off the map, or if nothing is near.
    pub fn nearby(&self, at: Position, uncertainty: f64) -> Result<Option<Nearby>, Unreadable> {
        self.describe(at, uncertainty, &|key, subject| self.read_index(key, subject))
    }

    /// The same without touching the file, so it does not block.
    pub fn nearby_from_memory(
        &self,
        at: Position,
        uncertainty: f64,
    ) -> Result<Option<Nearby>, NotInMemory> {
        self.describe(at, uncertainty, &|key, subject| {
            self.indexes.get(key, subject).ok_or(NotInMemory)
        })
    }

    pub(super) fn read_index(&self, key: TileKey, subject: Subject) -> Result<Index, Unreadable> {
        if let Some(index) = self.indexes.get(key, subject) {
            return Ok(index);
        }

        let tile = self.container.tile(key)?.unwrap_or_default();
        let features = self.features(&tile, |feature| subject.includes(feature))?;
        Ok(self.indexes.keep(key, subject, features))
    }

    pub(super) fn street_zoom(&self) -> u8 {
        self.max_zoom.min(FINEST_ZOOM).max(self.min_zoom)
    }

    fn describe<E>(
        &self,
        at: Position,
        uncertainty: f64,
        index_of: &dyn Fn(TileKey, Subject) -> Result<Index, E>,
    ) -> Result<Option<Nearby>, E> {
        if self.format == Format::Raster || self.min_zoom > STREET_ZOOM {
            return Ok(None);
        }

        let search = Search { at, zoom: self.street_zoom(), subject: Subject::Streets, index_of };
        let has_streets = self.max_zoom >= STREET_ZOOM;
        let is_on_the_map = self.bounds.contains(at.lat(), at.lon())
            || (has_streets && street::is_at_hand(&search)?);
        if !is_on_the_map {
            return Ok(None);
        }

        let mut nearby = Nearby { uncertainty, ..Nearby::default() };

        if has_streets && uncertainty <= STREET_UP_TO {
            add_street(&mut nearby, &search)?;
        }
        if has_streets && uncertainty <= LANDMARK_UP_TO {
            nearby.landmark = landmark(&search, uncertainty)?.as_ref().map(reference);
        }
        if uncertainty <= DISTRICT_UP_TO {
            nearby.district = town::district(self, &search)?.as_ref().map(reference);
        }

        nearby.town = town::town(self, &search, uncertainty)?.as_ref().map(reference);

        Ok((!nearby.is_empty()).then_some(nearby))
    }
}

fn add_street<E>(nearby: &mut Nearby, search: &Search<E>) -> Result<(), E> {
    let Some(street) = street::street(search)? else { return Ok(()) };
    nearby.street = Some(reference(&street));
    nearby.road_number.clone_from(&street.feature().road_number);

    if nearby.uncertainty <= HOUSE_UP_TO {
        nearby.house = street::house(search, &street)?.as_ref().map(reference);
    }
    if nearby.uncertainty <= JUNCTION_UP_TO {
        let junction = street::junction(search, &street)?;
        nearby.cross_street =
            junction.map(|junction| reference_to(junction.other.feature(), junction.at));
    }
    Ok(())
}

fn landmark<E>(search: &Search<E>, uncertainty: f64) -> Result<Option<Found>, E> {
    let score = |feature: &Feature, distance: f64| match feature.kind {
        Kind::Landmark => Some(distance),
        Kind::Peak | Kind::Locality | Kind::Water => Some(1.5 * distance + 50.0),
        // A shop helps only if the caller is at its door.
        Kind::Spot if uncertainty <= STREET_UP_TO => Some(3.0 * distance + 100.0),
        _ => None,
    };
    search.best(LANDMARK_REACH, score)
}

fn reference(found: &Found) -> Reference {
    reference_to(found.feature(), found.nearest)
}

fn reference_to(feature: &Feature, at: Ground) -> Reference {
    let name = if feature.name.is_empty() { &feature.road_number } else { &feature.name };
    let towards_caller = (-at.x).atan2(-at.y).to_degrees();
    Reference {
        name: name.clone(),
        distance: length(at).round(),
        bearing: towards_caller.round().rem_euclid(360.0).abs(),
    }
}
