//! What the layers and tags of a vector tile mean.

mod openmaptiles;
mod openstreetmap;
mod protomaps;
mod tags;

pub use tags::Tags;

use super::feature::{Feature, Form, Kind, Level};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Schema {
    OpenMapTiles,
    Protomaps,
}

impl Schema {
    pub fn of_layers(layers: &[String]) -> Option<Self> {
        let has = |name: &str| layers.iter().any(|layer| layer == name);
        if has("transportation") || has("transportation_name") {
            Some(Self::OpenMapTiles)
        } else {
            has("roads").then_some(Self::Protomaps)
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::OpenMapTiles => "OpenMapTiles",
            Self::Protomaps => "Protomaps",
        }
    }

    /// For a file that names nobody. Both schemas are made from OpenStreetMap, whose licence asks for credit.
    pub fn usual_credit(self) -> &'static str {
        match self {
            Self::OpenMapTiles => "© OpenMapTiles © OpenStreetMap contributors",
            Self::Protomaps => "Protomaps © OpenStreetMap contributors",
        }
    }

    /// The feature without its geometry. `None` for what a call taker has no use for.
    pub fn read(self, layer: &str, form: Form, tags: &Tags) -> Option<Feature> {
        let kind = match self {
            Self::OpenMapTiles => openmaptiles::kind(layer, form, tags),
            Self::Protomaps => protomaps::kind(layer, form, tags),
        }?;

        let name = match kind {
            Kind::House => tags.text(&["housenumber", "addr_housenumber"]),
            _ => tags.text(&["name", "name:latin", "name_int", "name:en", "name_en"]),
        };

        // On a path, `ref` is the number of a walk.
        let road_number =
            if kind.is_road() { tags.text(&["ref"]).replace(';', " / ") } else { String::new() };
        let feature = Feature {
            kind,
            form,
            level: level(tags),
            name,
            road_number,
            population: tags.number("population").unwrap_or_default() as u32,
            is_label: matches!(layer, "transportation_name" | "water_name"),
            parts: Vec::new(),
        };

        let is_only_a_name = feature.is_label || form == Form::Point;
        (feature.is_named() || !is_only_a_name).then_some(feature)
    }
}

fn level(tags: &Tags) -> Level {
    let is = |level: &str, flag: &str| {
        tags.word(&["brunnel"]) == level || tags.is_set(level) || tags.is_set(flag)
    };
    if is("tunnel", "is_tunnel") {
        Level::Tunnel
    } else if is("bridge", "is_bridge") {
        Level::Bridge
    } else {
        Level::Ground
    }
}
