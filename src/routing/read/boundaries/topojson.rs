//! Features from TopoJSON, in which neighbours share the arcs of their border.

use std::collections::BTreeMap;

use geo::{Coord, LineString, Polygon};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::features::{Feature, Layer};
use super::geojson;
use crate::routing::read::choose;

/// An arc is a border of two areas, or of a few more where they nest. This bounds a file's expansion.
const MAX_USES_OF_AN_ARC: usize = 16;

#[derive(Deserialize)]
struct Topology {
    objects: BTreeMap<String, Object>,
    arcs: Vec<Vec<Vec<f64>>>,
    transform: Option<Transform>,
    crs: Option<Value>,
}

#[derive(Deserialize)]
struct Transform {
    scale: [f64; 2],
    translate: [f64; 2],
}

#[derive(Deserialize)]
struct Object {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<Value>,
    properties: Option<Map<String, Value>>,
    #[serde(default)]
    arcs: Value,
    #[serde(default)]
    geometries: Vec<Object>,
}

struct Arcs {
    lines: Vec<Vec<Coord>>,
    /// How many more vertices the features may have.
    room: usize,
}

pub(super) fn is_topojson(text: &str) -> bool {
    #[derive(Deserialize)]
    struct Typed {
        r#type: String,
    }
    text.contains("\"Topology\"")
        && serde_json::from_str(text).is_ok_and(|typed: Typed| typed.r#type == "Topology")
}

pub(super) fn read(text: &str, wanted: Option<&str>) -> Result<Layer, String> {
    let topology: Topology =
        serde_json::from_str(text).map_err(|error| format!("it is not TopoJSON: {error}"))?;
    let mut arcs = Arcs::decode(topology.arcs, topology.transform)?;

    let mut layers =
        Vec::from_iter(topology.objects.into_iter().filter(|(_, it)| it.has_polygon()));
    if layers.is_empty() {
        return Err("it has no object with polygons".into());
    }
    let names = Vec::from_iter(layers.iter().map(|(name, _)| name.as_str()));
    let (name, layer) = layers.swap_remove(choose("layer", &names, wanted)?);

    let objects = if layer.geometries.is_empty() { vec![layer] } else { layer.geometries };
    let features = objects.into_iter().map(|object| Feature {
        geometry: object.polygons(&mut arcs).map(Into::into),
        properties: geojson::properties(object.properties.into_iter().flatten(), object.id),
    });
    Ok(Layer {
        stated_system: topology.crs.as_ref().and_then(geojson::system),
        ..Layer::new(format!("TopoJSON, layer {name}"), features.collect())
    })
}

impl Object {
    fn has_polygon(&self) -> bool {
        self.kind.as_ref().is_some_and(|kind| kind.ends_with("Polygon"))
            || self.geometries.iter().any(Self::has_polygon)
    }

    fn polygons(&self, arcs: &mut Arcs) -> Result<Vec<Polygon>, String> {
        let damaged = |_| "has arcs that are not lists of whole numbers";
        let polygons: Vec<Vec<Vec<i64>>> = match self.kind.as_deref() {
            Some("Polygon") => vec![Deserialize::deserialize(&self.arcs).map_err(damaged)?],
            Some("MultiPolygon") => Deserialize::deserialize(&self.arcs).map_err(damaged)?,
            Some("GeometryCollection") => {
                let parts = self.geometries.iter().filter(|part| part.has_polygon());
                let parts: Result<Vec<_>, _> = parts.map(|part| part.polygons(arcs)).collect();
                return Ok(parts?.concat());
            }
            Some(other) => return Err(format!("is a {other}, and not a polygon")),
            None => return Err("has no geometry".into()),
        };

        let polygon = |rings: &Vec<Vec<i64>>| {
            let mut rings = rings.iter().map(|ring| arcs.ring(ring));
            let outer = rings.next().ok_or("has an empty polygon")??;
            Ok(Polygon::new(outer, rings.collect::<Result<_, _>>()?))
        };
        polygons.iter().map(polygon).collect()
    }
}

impl Arcs {
    /// With a transform, each position is a step from the one before, on a grid.
    fn decode(arcs: Vec<Vec<Vec<f64>>>, transform: Option<Transform>) -> Result<Self, String> {
        let line = |arc: Vec<Vec<f64>>| {
            let mut sum = Coord::zero();
            let vertex = |position: Vec<f64>| {
                let [x, y, ..] = position[..] else { return None };
                let Some(Transform { scale, translate }) = &transform else {
                    return Some(Coord { x, y });
                };
                sum = sum + Coord { x, y };
                Some(Coord { x: sum.x * scale[0], y: sum.y * scale[1] } + Coord::from(*translate))
            };
            arc.into_iter().map(vertex).collect::<Option<Vec<_>>>()
        };

        let lines: Option<Vec<_>> = arcs.into_iter().map(line).collect();
        let lines = lines.ok_or("it has a point with fewer than two numbers")?;
        let room = MAX_USES_OF_AN_ARC * lines.iter().map(Vec::len).sum::<usize>();
        Ok(Self { lines, room })
    }

    /// Joins arcs into a ring. A negative index means the arc at `!index`, taken backwards.
    fn ring(&mut self, indexes: &[i64]) -> Result<LineString, String> {
        let mut vertices = Vec::new();
        for &index in indexes {
            let place = usize::try_from(index.max(!index)).ok();
            let line =
                place.and_then(|it| self.lines.get(it)).ok_or("names an arc that is not there")?;
            self.room = self.room.checked_sub(line.len()).ok_or("uses the same arcs too often")?;

            // Each arc starts where the one before ends.
            vertices.pop();
            match index {
                0.. => vertices.extend(line),
                _ => vertices.extend(line.iter().rev()),
            }
        }
        Ok(LineString::new(vertices))
    }
}
