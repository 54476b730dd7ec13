//! The Protomaps schema. Version 4 has `kind` and `kind_detail`, and version 3 puts `pmap:` before
//! them. Earlier ones keep OpenStreetMap's own tags beside `pmap:kind`.

use super::openstreetmap as osm;
use super::tags::Tags;
use crate::map::feature::{Form, Kind};

/// The tags that say what a feature is, the most exact first.
const WHAT: [&str; 13] = [
    "kind_detail",
    "pmap:kind_detail",
    "highway",
    "railway",
    "waterway",
    "place",
    "amenity",
    "tourism",
    "leisure",
    "natural",
    "landuse",
    "kind",
    "pmap:kind",
];

pub fn kind(layer: &str, form: Form, tags: &Tags) -> Option<Kind> {
    let words = || tags.words(&WHAT);
    match (layer, form) {
        ("buildings", Form::Area) => Some(Kind::Building),
        ("buildings", Form::Point) => Some(Kind::House),
        ("roads" | "transit", Form::Line) if !words().any(osm::is_no_way) => {
            words().find_map(osm::way)
        }
        ("landcover" | "landuse" | "natural", Form::Area) => words().find_map(osm::ground),
        ("water" | "physical_line", Form::Line) => {
            let is_water = layer == "water" || words().any(|word| word == "waterway");
            is_water.then(|| osm::waterway(tags.word(&WHAT)))
        }
        ("water", _) => Some(Kind::Water),
        ("boundaries", Form::Line) => {
            let level = tags.number("pmap:min_admin_level");
            let is_national =
                words().any(|word| word == "country") || level.is_some_and(|level| level <= 2.0);
            is_national.then_some(Kind::Border)
        }
        ("places", Form::Point) => words().find_map(osm::place),
        ("pois" | "physical_point", Form::Point) => osm::point_of_interest(words()),
        _ => None,
    }
}
