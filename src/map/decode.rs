//! Reads a Mapbox Vector Tile into features.

use std::collections::HashMap;

use fast_mvt::proto::GeomType;
use fast_mvt::{MvtFeatureRef, MvtGeometry, MvtLineString, MvtPolygon, MvtReaderRef};

use super::Unreadable;
use super::feature::{Feature, Form, Level, Parts};
use super::schema::{Schema, Tags};
use super::tile::EXTENT;

pub fn layer_names(tile: &[u8]) -> Result<Vec<String>, Unreadable> {
    Ok(open(tile)?.layers().map(|layer| layer.name().to_owned()).collect())
}

/// `is_wanted` sees a feature before its geometry is read. A damaged feature is left out.
pub fn features(
    tile: &[u8],
    schema: Schema,
    is_wanted: impl Fn(&Feature) -> bool,
) -> Result<Vec<Feature>, Unreadable> {
    let reader = open(tile)?;
    let mut features = Vec::new();
    let mut tags = Tags::default();
    let is_off_the_ground = |way: &Feature| way.kind.is_way() && way.level != Level::Ground;

    for layer in reader.layers().filter(|layer| layer.extent() > 0) {
        let scale = EXTENT as f32 / layer.extent() as f32;
        for encoded in layer.features() {
            let Some(form) = form(encoded) else { continue };
            tags.replace(encoded.properties().map_while(Result::ok));

            let Some(mut feature) = schema.read(layer.name(), form, &tags) else { continue };
            // Tunnels and bridges are kept for now, as labels take their level from them.
            if !is_wanted(&feature) && !is_off_the_ground(&feature) {
                continue;
            }

            feature.parts =
                encoded.geometry().map(|geometry| parts(&geometry, scale)).unwrap_or_default();
            if !feature.parts.is_empty() {
                features.push(feature);
            }
        }
    }

    give_labels_their_level(&mut features);
    features.retain(is_wanted);
    Ok(features)
}

/// Some files mark a tunnel or a bridge only on its drawn line. The line with its name has the same ends.
fn give_labels_their_level(features: &mut [Feature]) {
    let ends = |line: &Vec<[f32; 2]>| {
        [line.first(), line.last()].map(|end| end.map(|end| end.map(f32::to_bits)))
    };
    let drawn = features.iter().filter(|way| way.kind.is_way() && way.level != Level::Ground);
    let levels: HashMap<_, _> =
        drawn.flat_map(|way| way.parts.iter().map(|line| (ends(line), way.level))).collect();

    for label in features.iter_mut().filter(|it| it.is_label && it.level == Level::Ground) {
        let mut of_each_line = label.parts.iter().map(|line| levels.get(&ends(line)).copied());
        let first = of_each_line.next().flatten();
        let all_agree = of_each_line.all(|level| level == first);
        label.level = first.filter(|_| all_agree).unwrap_or(Level::Ground);
    }
}

fn open(tile: &[u8]) -> Result<MvtReaderRef<'_>, Unreadable> {
    MvtReaderRef::new(tile)
        .map_err(|error| Unreadable(format!("a vector tile is damaged: {error}")))
}

fn form(feature: MvtFeatureRef) -> Option<Form> {
    match feature.geom_type()? {
        GeomType::Point => Some(Form::Point),
        GeomType::Linestring => Some(Form::Line),
        GeomType::Polygon => Some(Form::Area),
        _ => None,
    }
}

fn parts(geometry: &MvtGeometry, scale: f32) -> Parts {
    let point = |at: &geo::Coord<i32>| [at.x as f32 * scale, at.y as f32 * scale];
    let line = |line: &MvtLineString| Vec::from_iter(line.coords().map(point));
    let rings = |area: &MvtPolygon| {
        Vec::from_iter([area.exterior()].into_iter().chain(area.interiors()).map(line))
    };

    let mut parts = match geometry {
        MvtGeometry::Point(one) => vec![vec![point(&one.0)]],
        MvtGeometry::MultiPoint(all) => all.iter().map(|one| vec![point(&one.0)]).collect(),
        MvtGeometry::LineString(one) => vec![line(one)],
        MvtGeometry::MultiLineString(all) => all.iter().map(line).collect(),
        MvtGeometry::Polygon(one) => rings(one),
        MvtGeometry::MultiPolygon(all) => all.iter().flat_map(rings).collect(),
        _ => Vec::new(),
    };
    parts.retain(|part| !part.is_empty());
    parts
}
