//! The settlement and the district that a position is in or near.
//!
//! Tiles give a settlement as a point, so its size is guessed from its rank or its population.

use super::index::Subject;
use super::search::{Found, Search};
use crate::map::Map;
use crate::map::feature::{Feature, Kind};

/// A zoom level, and how many metres around it is searched. Only finer tiles have villages, and coarser
/// ones find a town that is far away.
const LEVELS: [(u8, f64); 2] = [(12, 4000.0), (9, 25_000.0)];
const DISTRICT_ZOOM: u8 = 13;
const DISTRICT_REACH: f64 = 800.0;
const LARGEST_RADIUS: f64 = 15_000.0;

/// Of the settlements that are not lost in a circle of `uncertainty` metres, the one whose edge is nearest.
pub fn town<E>(map: &Map, streets: &Search<E>, uncertainty: f64) -> Result<Option<Found>, E> {
    let score = |place: &Feature, distance: f64| {
        let radius = radius(place).filter(|radius| uncertainty <= 8.0 * radius)?;
        // Within its own radius a village counts, even if it lies inside a city's.
        let depth = if distance < radius { distance / 4.0 } else { distance };
        Some(distance + 4.0 * depth * LARGEST_RADIUS / radius)
    };

    let mut best: Option<Found> = None;
    for (zoom, reach) in LEVELS {
        // A coarser tile only places the same town less exactly.
        let is_new = |found: &Found| {
            best.as_ref().is_none_or(|best| best.feature().name != found.feature().name)
        };
        let found = places(map, streets, zoom).best(reach, score)?.filter(is_new);
        best = best.into_iter().chain(found).min_by(|a, b| a.score.total_cmp(&b.score));
    }
    Ok(best)
}

pub fn district<E>(map: &Map, streets: &Search<E>) -> Result<Option<Found>, E> {
    let score = |place: &Feature, distance| (place.kind == Kind::District).then_some(distance);
    places(map, streets, DISTRICT_ZOOM).best(DISTRICT_REACH, score)
}

fn places<'s, E>(map: &Map, streets: &Search<'s, E>, zoom: u8) -> Search<'s, E> {
    Search { zoom: zoom.clamp(map.min_zoom, map.max_zoom), subject: Subject::Places, ..*streets }
}

/// In metres. `None` for what is no settlement.
pub fn radius(place: &Feature) -> Option<f64> {
    let by_rank = match place.kind {
        Kind::City => 5000.0,
        Kind::Town => 1500.0,
        Kind::Village => 600.0,
        Kind::Hamlet => 200.0,
        _ => return None,
    };

    // A European city houses some 5,000 people on a square kilometre.
    let by_population = 8.0 * f64::from(place.population).sqrt();
    Some(by_population.clamp(by_rank, LARGEST_RADIUS))
}
