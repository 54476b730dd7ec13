//! Reads areas from GeoJSON.

use std::collections::BTreeMap;

use geo::MultiPolygon;

use super::Feature;

/// The polygons of the features whose properties equal `filter`.
pub fn read_geojson(text: &str, filter: &BTreeMap<String, String>) -> Result<Vec<Feature>, String> {
    let collection: geojson::FeatureCollection =
        serde_json::from_str(text).map_err(|error| error.to_string())?;
    let mut features = Vec::new();
    for feature in collection {
        let property = |name: &str| feature.property(name).and_then(|value| value.as_str());
        if filter.iter().all(|(name, value)| property(name) == Some(value)) {
            let label = property("name").unwrap_or("without a name").to_owned();
            let geometry =
                match geo::Geometry::try_from(feature).map_err(|error| error.to_string())? {
                    geo::Geometry::Polygon(polygon) => MultiPolygon(vec![polygon]),
                    geo::Geometry::MultiPolygon(polygons) => polygons,
                    _ => return Err(format!("the feature {label} is not a polygon")),
                };
            features.push(Feature { label, geometry });
        }
    }
    Ok(features)
}
