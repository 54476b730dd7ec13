//! Shapes for the map, and for download.

use geo::{CoordsIter, MultiPolygon, Simplify, Winding};
use serde_json::{Value, json};

use crate::gateway::FullCall;
use crate::model::{Position, Shape, rfc3339};

/// Areas with more vertices than this between them are simplified.
const MAX_VERTICES: usize = 40_000;
/// In degrees, from about a metre to about a kilometre.
const TOLERANCES: [f64; 4] = [1e-5, 1e-4, 1e-3, 1e-2];

/// Longitude first, as in GeoJSON.
pub fn point(at: Position) -> [f64; 2] {
    [at.lon(), at.lat()]
}

/// The rings of each area, few enough for a browser to draw.
pub fn rings(areas: &[&MultiPolygon]) -> Vec<Vec<Vec<[f64; 2]>>> {
    let mut drawn: Vec<_> = areas.iter().map(|area| (*area).clone()).collect();
    for tolerance in TOLERANCES {
        if drawn.iter().map(CoordsIter::coords_count).sum::<usize>() > MAX_VERTICES {
            drawn = drawn.iter().map(|area| area.simplify(tolerance)).collect();
        }
    }

    let rings = |area: &MultiPolygon| {
        let rings =
            area.iter().flat_map(|polygon| polygon.interiors().iter().chain([polygon.exterior()]));
        rings.map(|ring| ring.coords().map(|at| [at.x, at.y]).collect()).collect()
    };
    drawn.iter().map(rings).collect()
}

/// The position, its uncertainty and the track (RFC 7946). It names no caller.
pub fn geojson(FullCall { view, track, .. }: &FullCall) -> Value {
    let fix = view.fix();
    let feature = |role, kind, coordinates: Value| {
        let radius = fix.shape().and_then(|shape| shape.enclosing_circle().1);
        let properties = json!({
            "role": role,
            "radius": radius,
            "measured_at": fix.measured_at().map(rfc3339),
            "erase_by": rfc3339(fix.expires_at),
        });
        let geometry = json!({ "type": kind, "coordinates": coordinates });
        json!({ "type": "Feature", "properties": properties, "geometry": geometry })
    };

    let steps: Vec<_> =
        track.iter().filter_map(|fix| Some(point(fix.shape()?.centroid()))).collect();
    let features = [
        fix.shape().map(|shape| feature("position", "Point", json!(point(shape.centroid())))),
        fix.shape()
            .filter(|shape| !matches!(shape, Shape::Point(_)))
            .map(|shape| feature("uncertainty", "Polygon", json!([closed_ring(shape)]))),
        (steps.len() > 1).then(|| feature("track", "LineString", json!(steps))),
    ];

    let features = Vec::from_iter(features.into_iter().flatten());
    json!({ "type": "FeatureCollection", "features": features })
}

fn closed_ring(shape: &Shape) -> Vec<[f64; 2]> {
    let mut ring: geo::LineString = shape.outline().into_iter().map(point).collect();
    ring.close();
    ring.make_ccw_winding();
    ring.coords().map(|at| [at.x, at.y]).collect()
}
