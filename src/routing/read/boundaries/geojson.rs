//! Features from GeoJSON (RFC 7946).

use geo::{Coord, Polygon};
use geojson::{GeoJson, GeometryValue};
use serde_json::Value;

use super::features::{Feature, Layer};

pub(super) fn read(text: &str) -> Result<Layer, String> {
    let document: GeoJson =
        serde_json::from_str(text).map_err(|error| format!("it is not GeoJSON: {error}"))?;
    let (members, features) = match document {
        GeoJson::FeatureCollection(collection) => (collection.foreign_members, collection.features),
        GeoJson::Feature(feature) => (feature.foreign_members.clone(), vec![feature]),
        GeoJson::Geometry(geometry) => (geometry.foreign_members.clone(), vec![geometry.into()]),
    };

    // An ArcGIS server says so when it has sent only the first of its features.
    let is_cut = |value: &Value| value["exceededTransferLimit"] == true;
    let said = Value::from(members.clone().unwrap_or_default());
    let is_cut_short = is_cut(&said) || is_cut(&said["properties"]);
    let remarks =
        Vec::from_iter(is_cut_short.then(|| "its server says that it left features out".into()));

    let stated_system = members.and_then(|members| system(members.get("crs")?));
    let features = features.into_iter().map(feature).collect();
    Ok(Layer { stated_system, remarks, ..Layer::new("GeoJSON", features) })
}

/// The GeoJSON of 2008 could name any system in a `crs` member, and GIS programs still write it.
pub(super) fn system(crs: &Value) -> Option<String> {
    let stated = [&crs["properties"]["name"], &crs["properties"]["code"], crs];
    stated.into_iter().find(|value| value.is_string() || value.is_number()).cloned().and_then(text)
}

/// A feature's own `id` counts as a property, unless it has one of that name.
pub(super) fn properties(
    members: impl IntoIterator<Item = (String, Value)>,
    id: Option<Value>,
) -> Vec<(String, String)> {
    let mut members = Vec::from_iter(members);
    if !members.iter().any(|(name, _)| name.eq_ignore_ascii_case("id")) {
        members.extend(id.map(|id| ("id".into(), id)));
    }
    members.into_iter().filter_map(|(name, value)| Some((name, text(value)?))).collect()
}

fn text(value: Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text),
        other => Some(other.to_string()),
    }
}

fn feature(feature: geojson::Feature) -> Feature {
    let id = feature.id.and_then(|id| serde_json::to_value(id).ok());
    let properties = properties(feature.properties.into_iter().flatten(), id);

    let geometry = feature
        .geometry
        .ok_or("has no geometry".to_owned())
        .and_then(|geometry| polygons(&geometry.value));
    Feature { properties, geometry: geometry.map(Into::into) }
}

fn polygons(geometry: &GeometryValue) -> Result<Vec<Polygon>, String> {
    match geometry {
        GeometryValue::Polygon { coordinates } => Ok(vec![polygon(coordinates)?]),
        GeometryValue::MultiPolygon { coordinates } => {
            coordinates.iter().map(|rings| polygon(rings)).collect()
        }
        GeometryValue::GeometryCollection { geometries } => {
            // Clipping leaves stray points and lines beside the polygons.
            let is_area = |part: &&geojson::Geometry| {
                !part.value.type_name().contains("Point")
                    && !part.value.type_name().contains("Line")
            };
            let parts = geometries.iter().filter(is_area);
            let parts: Result<Vec<_>, _> = parts.map(|part| polygons(&part.value)).collect();
            Ok(parts?.concat())
        }
        other => Err(format!("is a {}, and not a polygon", other.type_name())),
    }
}

fn polygon(rings: &[Vec<geojson::Position>]) -> Result<Polygon, String> {
    let vertex = |position: &geojson::Position| match *position.as_slice() {
        [x, y, ..] => Ok(Coord { x, y }),
        _ => Err("has a point with fewer than two numbers".to_owned()),
    };
    let mut rings = rings
        .iter()
        .map(|ring| ring.iter().map(vertex).collect::<Result<Vec<_>, _>>().map(Into::into));
    Ok(Polygon::new(rings.next().ok_or("has an empty polygon")??, rings.collect::<Result<_, _>>()?))
}
