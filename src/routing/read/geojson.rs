//! Features from GeoJSON (RFC 7946).

use geo::{Coord, Polygon};
use geojson::{GeoJson, GeometryValue};
use serde_json::Value;

use super::{Feature, crs};

pub fn geojson(text: &str) -> Result<Vec<Feature>, String> {
    let document: GeoJson =
        serde_json::from_str(text).map_err(|error| format!("it is not GeoJSON: {error}"))?;
    let (members, features) = match document {
        GeoJson::FeatureCollection(collection) => (collection.foreign_members, collection.features),
        GeoJson::Feature(feature) => (feature.foreign_members.clone(), vec![feature]),
        GeoJson::Geometry(geometry) => (geometry.foreign_members.clone(), vec![geometry.into()]),
    };
    // The GeoJSON of 2008 could name any system, and GIS programs still write it.
    if let Some(name) =
        members.as_ref().and_then(|members| members.get("crs")?["properties"]["name"].as_str())
    {
        crs::check_name(name)?;
    }
    Ok(features.into_iter().map(feature).collect())
}

fn feature(feature: geojson::Feature) -> Feature {
    let properties =
        feature.properties.into_iter().flatten().filter_map(|(name, value)| match value {
            Value::Null => None,
            Value::String(text) => Some((name, text)),
            other => Some((name, other.to_string())),
        });
    let geometry = feature
        .geometry
        .ok_or("has no geometry".to_owned())
        .and_then(|geometry| polygons(&geometry.value));
    Feature { properties: properties.collect(), geometry: geometry.map(Into::into) }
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
            Ok(geometries
                .iter()
                .filter(is_area)
                .map(|part| polygons(&part.value))
                .collect::<Result<Vec<_>, _>>()?
                .concat())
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
