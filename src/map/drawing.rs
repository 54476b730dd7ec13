//! A vector tile as the console's page draws it. `Drawn` in its `map/types.d.ts` has the same shape.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use super::Unreadable;
use super::feature::{Feature, Form, Kind, Level};

#[derive(Serialize)]
struct Drawn<'f> {
    kind: Kind,
    form: Form,
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<Level>,
    #[serde(skip_serializing_if = "str::is_empty")]
    name: &'f str,
    #[serde(skip_serializing_if = "str::is_empty")]
    number: &'f str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    label: bool,
    /// For each part, the steps in x and y from the tile's corner. Steps pack better than places.
    steps: Vec<Vec<i32>>,
}

/// JSON, compressed with gzip.
pub fn write(features: &[Feature]) -> Result<Vec<u8>, Unreadable> {
    let drawn = Vec::from_iter(features.iter().map(drawn));
    let json = serde_json::to_vec(&drawn).map_err(Unreadable::because)?;

    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&json).and_then(|()| packer.finish()).map_err(Unreadable::because)
}

fn drawn(feature: &Feature) -> Drawn<'_> {
    Drawn {
        kind: feature.kind,
        form: feature.form,
        level: Some(feature.level).filter(|level| *level != Level::Ground),
        name: &feature.name,
        number: &feature.road_number,
        label: feature.is_label,
        steps: feature.parts.iter().map(|part| steps(part)).collect(),
    }
}

fn steps(part: &[[f32; 2]]) -> Vec<i32> {
    let mut last = [0, 0];
    let step = |point: &[f32; 2]| {
        let next = point.map(|value| value.round() as i32);
        let [x, y] = std::mem::replace(&mut last, next);
        [next[0].saturating_sub(x), next[1].saturating_sub(y)]
    };
    part.iter().flat_map(step).collect()
}
