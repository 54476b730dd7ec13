//! The features of a file, whatever its format, and the areas that a route picks from them.

use std::collections::BTreeSet;

use geo::{Area as _, BoundingRect, Coord, CoordsIter, MapCoords, MultiPolygon, Polygon, Rect};

use super::crs::{Conversion, System};
use crate::routing::Area;
use crate::routing::read::{Filter, Reading, same_value, some_of};

/// The properties that name a feature, best first.
const LABELS: &str =
    "name nameunit nombre nom psap id naam nome nazwa navn namn nimi nazev gen name_latn";

pub struct Layer {
    /// In words, as in "GeoPackage, layer provinces".
    pub(super) format: String,
    pub(super) features: Vec<Feature>,
    /// The name or the well-known text that the file gives.
    pub(super) stated_system: Option<String>,
    pub(super) remarks: Vec<String>,
}

pub(super) struct Feature {
    pub properties: Vec<(String, String)>,
    /// The error says what the feature is instead of a polygon. It is reported only if a route
    /// picks the feature.
    pub geometry: Result<MultiPolygon, String>,
}

impl Layer {
    pub(super) fn new(format: impl Into<String>, features: Vec<Feature>) -> Self {
        Self { format: format.into(), features, stated_system: None, remarks: Vec::new() }
    }

    /// Brings every feature to degrees of WGS 84. `chosen` replaces the system that the file states.
    pub(super) fn convert(&mut self, chosen: Option<&str>) -> Result<(), String> {
        let system = match chosen.or(self.stated_system.as_deref()) {
            Some(text) => System::read(text)?,
            None => System::degrees("degrees of WGS 84"),
        };
        self.format += &format!(", in {}", system.name);

        let vertices = || self.geometries().flat_map(CoordsIter::coords_iter);
        if system.is_projected && vertices().next().is_some() && vertices().all(is_in_degrees) {
            return Err(format!(
                "it is said to be in {}, but its numbers look like degrees. If they are, set crs = \"EPSG:4326\"",
                system.name
            ));
        }

        // The first conversion should win a tie. `max_by_key` takes the last of equals, so the
        // order is reversed.
        let fitting = system.conversions.iter().rev().max_by_key(|it| self.count_within(it));
        let Some(conversion) = fitting else { return Ok(()) };
        if let Some(shift) = conversion.shift {
            let (title, error) = (shift.title, shift.error_metres);
            self.format += &format!(", shifted from {title} with an error of about {error} m");
        }

        for feature in &mut self.features {
            if let Ok(geometry) = &feature.geometry {
                feature.geometry = convert(geometry, conversion, &system.name);
            }
        }
        Ok(())
    }

    /// The features that pass `filter`. A filter, or any value in it, that finds nothing is an error.
    pub fn select(&self, filter: &Filter) -> Result<Reading<Area>, String> {
        for (name, values) in filter {
            let is_found = |value: &&String| self.features.iter().any(|it| it.has(name, value));
            if let Some(value) = values.iter().find(|value| !is_found(value)) {
                return Err(self.no_match(name, value));
            }
        }

        let passes = |feature: &Feature| {
            filter.iter().all(|(name, values)| values.iter().any(|value| feature.has(name, value)))
        };
        let picked = self.features.iter().zip(1..).filter(|(feature, _)| passes(feature));
        let areas: Vec<_> =
            picked.map(|(feature, number)| feature.area(number)).collect::<Result<_, _>>()?;

        let Some(extent) = extent(&areas) else {
            let cause = if filter.is_empty() {
                "it holds no feature"
            } else {
                "no feature matches all of `where`"
            };
            return Err(cause.into());
        };
        let (low, high) = (extent.min(), extent.max());
        let summary = format!(
            "{}. Features: {}, taken: {}. Latitude {:.3} to {:.3}, longitude {:.3} to {:.3}",
            self.format,
            self.features.len(),
            areas.len(),
            low.y,
            high.y,
            low.x,
            high.x
        );
        Ok(Reading { items: areas, summary, remarks: self.remarks.clone() })
    }

    fn geometries(&self) -> impl Iterator<Item = &MultiPolygon> {
        self.features.iter().filter_map(|feature| feature.geometry.as_ref().ok())
    }

    /// How many features have their middle in the country of the conversion's shift.
    fn count_within(&self, conversion: &Conversion) -> usize {
        let Some(shift) = conversion.shift else { return 0 };
        let boxes = self.geometries().filter_map(BoundingRect::bounding_rect);
        let middles = boxes.filter_map(|rect| conversion.apply(rect.center()));
        middles.filter(|middle| shift.is_meant_for(*middle)).count()
    }

    fn no_match(&self, name: &str, value: &str) -> String {
        let values = BTreeSet::from_iter(self.features.iter().filter_map(|it| it.property(name)));
        if !values.is_empty() {
            return format!("no feature has {name} = {value:?}. There are: {}", some_of(values));
        }

        let properties = self.features.iter().flat_map(|feature| &feature.properties);
        let names = BTreeSet::from_iter(properties.map(|(name, _)| name.as_str()));
        format!("no feature has the property {name:?}. There are: {}", some_of(names))
    }
}

impl Feature {
    fn property(&self, wanted: &str) -> Option<&str> {
        let exact = self.properties.iter().find(|(name, _)| name == wanted);
        let found = exact
            .or_else(|| self.properties.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)));
        found.map(|(_, value)| value.as_str())
    }

    fn has(&self, name: &str, value: &str) -> bool {
        self.property(name).is_some_and(|found| same_value(found, value))
    }

    fn area(&self, number: usize) -> Result<Area, String> {
        let mut names = LABELS.split(' ').filter_map(|label| self.property(label));
        let name = names.find(|name| !name.is_empty());
        let label = name.map_or_else(|| format!("feature {number}"), str::to_owned);

        let mut geometry = self.geometry.clone().map_err(|what| format!("{label} {what}"))?;
        if let Some(Coord { x, y }) = geometry.coords_iter().find(|at| !is_in_degrees(*at)) {
            return Err(format!(
                "{label} has the point {x} {y}, which is not in degrees, so the file seems to be projected. \
                 Name its system, as in crs = \"EPSG:25830\""
            ));
        }

        geometry.0.retain(|polygon| polygon.exterior().0.len() > 3);
        if geometry.unsigned_area() == 0.0 {
            return Err(format!(
                "{label} encloses nothing: its border is too short or crosses itself"
            ));
        }
        Ok(Area { label, geometry })
    }
}

/// Only the vertices move, as in GDAL. The edges between them are then straight in degrees.
fn convert(
    geometry: &MultiPolygon,
    how: &Conversion,
    system: &str,
) -> Result<MultiPolygon, String> {
    let converted = geometry.try_map_coords(|at| {
        let converted = how.apply(at).filter(|converted| is_in_degrees(*converted));
        let converted = converted
            .ok_or_else(|| format!("has the point {} {}, which cannot be in {system}", at.x, at.y))?;

        match how.shift {
            Some(shift) if !shift.holds_at(converted) => Err(format!(
                "reaches {:.3}, {:.3}, where the error of a shift from {} is not known. Convert the file: {}",
                converted.y,
                converted.x,
                shift.title,
                super::other_formats::CONVERT
            )),
            _ => Ok(converted),
        }
    })?;
    converted.into_iter().map(on_one_side).collect()
}

/// After conversion, a vertex on the antimeridian may have a longitude of 180 or of -180. This puts
/// it on the same side as the rest of its polygon.
fn on_one_side(polygon: Polygon) -> Result<Polygon, String> {
    let is_on_it = |at: Coord| at.x.abs() > 179.9999;
    let Some(other) = polygon.coords_iter().find(|at| !is_on_it(*at)) else { return Ok(polygon) };
    let polygon = polygon
        .map_coords(|at| if is_on_it(at) { Coord { x: at.x.copysign(other.x), ..at } } else { at });

    if polygon.exterior().lines().any(|edge| edge.dx().abs() > 180.0) {
        return Err("crosses the antimeridian. Split it there".into());
    }
    Ok(polygon)
}

/// The limits have a little slack, because some programs round 180 degrees upwards.
fn is_in_degrees(at: Coord) -> bool {
    at.x.abs() <= 180.001 && at.y.abs() <= 90.001
}

fn extent(areas: &[Area]) -> Option<Rect> {
    let boxes = areas.iter().filter_map(|area| area.geometry.bounding_rect());
    geo::LineString::from_iter(boxes.flat_map(|rect| [rect.min(), rect.max()])).bounding_rect()
}
