//! The OpenMapTiles schema, as Planetiler and tilemaker write it.

use super::openstreetmap as osm;
use super::tags::Tags;
use crate::map::feature::{Form, Kind};

pub fn kind(layer: &str, form: Form, tags: &Tags) -> Option<Kind> {
    let words = || tags.words(&["subclass", "class"]);
    match (layer, form) {
        ("building", Form::Area) => Some(Kind::Building),
        ("transportation" | "transportation_name", Form::Line) => way(tags),
        ("transportation", Form::Area) => Some(Kind::Paved),
        ("landcover" | "landuse" | "aeroway", Form::Area) => {
            tags.words(&["class", "subclass"]).find_map(osm::ground)
        }
        ("aeroway", Form::Line) => Some(Kind::Service),
        ("water", Form::Area) | ("water_name", Form::Point) => Some(Kind::Water),
        ("waterway" | "water_name", Form::Line) => Some(osm::waterway(tags.word(&["class"]))),
        ("boundary", Form::Line) => {
            let is_national = tags.number("admin_level").is_some_and(|level| level <= 2.0);
            (is_national && !tags.is_set("maritime")).then_some(Kind::Border)
        }
        ("place", Form::Point) => words().find_map(osm::place),
        ("mountain_peak", Form::Point) => Some(Kind::Peak),
        ("aerodrome_label", Form::Point) => Some(Kind::Landmark),
        ("poi", Form::Point) => osm::point_of_interest(words()),
        ("housenumber", Form::Point) => Some(Kind::House),
        _ => None,
    }
}

fn way(tags: &Tags) -> Option<Kind> {
    let words = || tags.words(&["subclass", "class"]);
    if words().any(osm::is_no_way) || tags.is_set("indoor") {
        return None;
    }
    words().find_map(osm::way)
}
