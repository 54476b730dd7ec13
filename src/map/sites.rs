//! Places on the map where made-up callers can stand.

use super::feature::{Feature, Kind, Level};
use super::nearby::{Found, Search, Subject, length, settlement_radius};
use super::tile::Ground;
use super::{Format, Map, TileKey, Unreadable};
use crate::model::Position;

/// Towns are in the tiles by this level.
const TOWN_ZOOM: u8 = 10;
const TOWN_REACH: f64 = 60_000.0;
const STREET_REACH: f64 = 250.0;

impl Map {
    /// The largest settlement near the middle of the map, or else the middle itself.
    pub fn main_place(&self) -> Result<Option<Position>, Unreadable> {
        let (lat, lon) = self.bounds.middle();
        let Ok(middle) = Position::new(lat, lon, None) else { return Ok(None) };
        if self.format == Format::Raster || self.min_zoom > TOWN_ZOOM {
            return Ok(Some(middle));
        }

        // A tile at the edge of a small map may name a larger town beyond it.
        let to_edge =
            |lat, lon| Position::new(lat, lon, None).map_or(0.0, |edge| middle.distance_to(edge));
        let reach =
            to_edge(self.bounds.north, lon).min(to_edge(lat, self.bounds.east)).min(TOWN_REACH);
        let score =
            |place: &Feature, distance: f64| Some(distance + 1e9 / settlement_radius(place)?);

        let index_of = |key: TileKey, subject| self.read_index(key, subject);
        let zoom = TOWN_ZOOM.min(self.max_zoom);
        let search = Search { at: middle, zoom, subject: Subject::Places, index_of: &index_of };
        let town = search.best(reach, score)?;
        Ok(Some(town.map_or(middle, |town| position(middle, town.nearest))))
    }

    /// The course of the longest street near a position. Empty if there is none.
    pub fn street_near(&self, at: Position) -> Result<Vec<Position>, Unreadable> {
        if self.format == Format::Raster {
            return Ok(Vec::new());
        }

        let index_of = |key: TileKey, subject| self.read_index(key, subject);
        let search =
            Search { at, zoom: self.street_zoom(), subject: Subject::Streets, index_of: &index_of };

        let mut streets = search.ways(STREET_REACH)?;
        streets.retain(|way| {
            let Feature { kind, level, .. } = way.feature();
            matches!(kind, Kind::Street | Kind::Secondary | Kind::Primary)
                && *level == Level::Ground
        });

        let metres =
            |line: &Vec<Ground>| line.windows(2).map(|pair| length(pair[1] - pair[0])).sum::<f64>();
        let close_part = |line: Vec<Ground>| {
            let is_close = |point: &Ground| length(*point) <= STREET_REACH;
            Vec::from_iter(
                line.into_iter().skip_while(|point| !is_close(point)).take_while(is_close),
            )
        };
        let lines = streets.iter().flat_map(Found::lines).map(close_part);
        let longest = lines.max_by(|a, b| metres(a).total_cmp(&metres(b))).unwrap_or_default();
        Ok(longest.into_iter().map(|point| position(at, point)).collect())
    }
}

fn position(from: Position, offset: Ground) -> Position {
    from.moved(offset.x.atan2(offset.y).to_degrees(), length(offset))
}
