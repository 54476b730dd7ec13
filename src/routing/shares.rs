//! How much of a shape each area holds.
//!
//! The shape is sampled and not clipped. That bounds the work, takes a ring that crosses itself,
//! and gives a place in two overlapping areas to the first, as for a point.

use std::collections::BTreeMap;

use geo::Coord;

use super::areas::Areas;
use crate::model::Shape;

/// Rows across the shape, and samples along each. A share comes out within about two percent.
const SAMPLES: u32 = 40;

/// The fraction of `shape` in each area that holds any of it.
pub(super) fn shares(areas: &Areas, shape: &Shape) -> BTreeMap<usize, f64> {
    let outline = shape.outline();
    let reference = outline.first().map_or(0.0, |first| first.lon());
    let ring: Vec<_> =
        outline.iter().map(|at| Coord { x: at.lon_near(reference), y: at.lat() }).collect();
    let (south, north) = ring
        .iter()
        .fold((f64::MAX, f64::MIN), |(south, north), at| (south.min(at.y), north.max(at.y)));

    let mut shares = BTreeMap::new();
    let mut total = 0.0;
    for y in fractions().map(|fraction| south + (north - south) * fraction) {
        let spans = spans(&ring, y);
        let width: f64 = spans.iter().map(|(west, east)| east - west).sum();
        let weight = width * y.to_radians().cos();
        for x in fractions().filter_map(|fraction| along(&spans, width * fraction)) {
            total += weight;
            // The ring may run past the antimeridian, so the longitude is brought back into range.
            let sample = Coord { x: (x + 180.0).rem_euclid(360.0) - 180.0, y };
            if let Some(area) = areas.holding(sample) {
                *shares.entry(area).or_default() += weight;
            }
        }
    }

    shares
        .into_iter()
        .filter(|_| total > 0.0)
        .map(|(area, held): (_, f64)| (area, held / total))
        .collect()
}

fn fractions() -> impl Iterator<Item = f64> {
    (0..SAMPLES).map(|step| (f64::from(step) + 0.5) / f64::from(SAMPLES))
}

/// The stretches of the parallel `y` that are inside the ring, from west to east.
fn spans(ring: &[Coord], y: f64) -> Vec<(f64, f64)> {
    let edges = ring
        .iter()
        .zip(ring.iter().cycle().skip(1))
        .filter(|(from, to)| (from.y > y) != (to.y > y));
    let mut crossings: Vec<_> =
        edges.map(|(from, to)| from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y)).collect();
    crossings.sort_by(f64::total_cmp);
    crossings.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
}

/// The longitude reached by going `distance` along the spans.
fn along(spans: &[(f64, f64)], mut distance: f64) -> Option<f64> {
    spans.iter().find_map(|(west, east)| {
        let reached = west + distance;
        distance -= east - west;
        (reached <= *east).then_some(reached)
    })
}
