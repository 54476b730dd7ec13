//! Moves the demo's callers and areas onto a map.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::map::{Bounds, Map};
use crate::model::Position;
use crate::simulator::Sites;

/// How far west and east of the main place the callers are, at most. A small map gets less.
const SPREAD_METRES: f64 = 600.0;

/// Gives the sample set-up in `config` that map, and a PSAP for each side of its main place.
pub fn stage(map_file: &Path, config: &Path) -> Result<Sites> {
    let cannot_use = || format!("cannot use {}", map_file.display());
    let map = Map::open(map_file).with_context(cannot_use)?;
    let middle = map
        .main_place()
        .with_context(cannot_use)?
        .context("the map has no middle to put callers in")?;

    let to_edge =
        |lon| Position::new(middle.lat(), lon, None).map_or(0.0, |edge| middle.distance_to(edge));
    let spread =
        SPREAD_METRES.min(to_edge(map.bounds.west) / 2.0).min(to_edge(map.bounds.east) / 2.0);

    let street = |bearing: f64| -> Result<Vec<Position>> {
        let wanted = middle.moved(bearing, spread);
        let mut course = map.street_near(wanted).with_context(cannot_use)?;

        // Each caller must stay in the area of one PSAP.
        let is_west = |at: &Position| at.lon() < middle.lon();
        course.retain(|at| is_west(at) == is_west(&wanted));
        Ok(if course.len() < 2 { vec![wanted, wanted.moved(0.0, spread / 2.0)] } else { course })
    };
    let sites =
        Sites { west: [street(250.0)?, street(290.0)?], east: [street(50.0)?, street(90.0)?] };

    write_setup(config, &std::path::absolute(map_file)?, &areas(map.bounds, middle.lon()))?;
    Ok(sites)
}

/// The sample's routes choose their areas by these names.
fn areas(Bounds { west, south, east, north }: Bounds, divide: f64) -> Value {
    let area = |name: &str, from: f64, to: f64| {
        let ring = [[from, south], [to, south], [to, north], [from, north], [from, south]];
        json!({
            "type": "Feature",
            "properties": { "name": name },
            "geometry": { "type": "Polygon", "coordinates": [ring] },
        })
    };

    // An area must not span half the world.
    let features = [
        area("West", west.max(divide - 30.0), divide),
        area("East", divide, east.min(divide + 30.0)),
    ];
    json!({ "type": "FeatureCollection", "features": features })
}

fn write_setup(config: &Path, map_file: &Path, areas: &Value) -> Result<()> {
    let map_file = toml::Value::from(map_file.to_str().context("the map's path is not UTF-8")?);
    let text = fs::read_to_string(config)?
        .replace("112 Madrid", "112 West")
        .replace("Madrid\"", "West\"")
        .replace("Barcelona\"", "East\"");

    fs::write(config, format!("{text}\n[map]\nfile = {map_file}\n"))?;
    Ok(fs::write(config.with_file_name("areas.geojson"), areas.to_string())?)
}
