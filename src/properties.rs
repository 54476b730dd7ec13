//! What the seeded property tests share.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::model::{Degrees, Metres, Position, Ring, Shape};

pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(112),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// `original` with a few spans cut, repeated or overwritten.
pub fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let junk = prop_oneof![
        prop::collection::vec(any::<u8>(), 0..4),
        "[<>/&;:=\"' ,.\r\n0-9ñ-]{0,4}".prop_map(String::into_bytes)
    ];
    prop::collection::vec((any::<prop::sample::Index>(), 0..24usize, junk, any::<bool>()), 1..4)
        .prop_map(move |edits| {
            let mut bytes = original.clone();
            for (at, length, junk, repeat) in edits {
                let start = at.index(bytes.len());
                let span = start..bytes.len().min(start + length);
                let replacement = if repeat { bytes[span.clone()].repeat(2) } else { junk };
                bytes.splice(span, replacement);
            }
            bytes
        })
}

pub fn shape() -> impl Strategy<Value = Shape> {
    let at = |alt: Option<f64>| {
        (-90.0..=90.0, -180.0..=180.0)
            .prop_filter_map("0,0", move |(lat, lon)| Position::new(lat, lon, alt).ok())
    };
    let ring = move |alt| {
        prop::collection::vec(at(alt), 3..9)
            .prop_filter_map("ring", |vertices| Ring::new(vertices).ok())
    };
    let length = || (0.0..1e6).prop_map(|metres| Metres::new(metres).unwrap());
    let angle = || (0.1..360.0).prop_map(|degrees| Degrees::new(degrees).unwrap());
    let high = Some(612.25);
    prop_oneof![
        at(high).prop_map(Shape::Point),
        (at(None), length()).prop_map(|(centre, radius)| Shape::Circle { centre, radius }),
        (at(high), length()).prop_map(|(centre, radius)| Shape::Sphere { centre, radius }),
        (at(None), length(), length(), angle()).prop_map(
            |(centre, semi_major, semi_minor, orientation)| Shape::Ellipse {
                centre,
                semi_major,
                semi_minor,
                orientation
            }
        ),
        (at(high), length(), length(), angle()).prop_map(
            |(centre, semi_major, vertical, orientation)| {
                Shape::Ellipsoid { centre, semi_major, semi_minor: vertical, vertical, orientation }
            }
        ),
        (at(None), length(), angle(), angle()).prop_map(|(centre, inner, start, opening)| {
            Shape::ArcBand { centre, inner, outer: Metres::new(1e6).unwrap(), start, opening }
        }),
        ring(None).prop_map(Shape::Polygon),
        (ring(high), length()).prop_map(|(base, height)| Shape::Prism { base, height }),
    ]
}
