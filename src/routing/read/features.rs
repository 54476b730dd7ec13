//! Picks the areas of a route from the features of a file.

use std::collections::BTreeSet;

use geo::{Area as _, CoordsIter, MultiPolygon};

use super::{Filter, same_value};
use crate::routing::Area;

/// The properties that name a feature, best first.
const LABELS: [&str; 6] = ["name", "nameunit", "nombre", "nom", "psap", "id"];
const MAX_SUGGESTIONS: usize = 8;

pub struct Feature {
    pub properties: Vec<(String, String)>,
    /// Or what it is instead, which matters only if the feature is picked.
    pub geometry: Result<MultiPolygon, String>,
}

/// The features that pass `filter`. A filter, or any value in it, that finds nothing is an error.
pub fn select(features: &[Feature], filter: &Filter) -> Result<Vec<Area>, String> {
    let has = |feature: &Feature, name: &str, value: &String| {
        feature.property(name).is_some_and(|found| same_value(found, value))
    };
    for (name, values) in filter {
        if let Some(value) =
            values.iter().find(|value| !features.iter().any(|feature| has(feature, name, value)))
        {
            return Err(no_match(features, name, value));
        }
    }
    let passes = |feature: &Feature| {
        filter.iter().all(|(name, values)| values.iter().any(|value| has(feature, name, value)))
    };
    let picked = features.iter().zip(1..).filter(|(feature, _)| passes(feature));
    let areas: Vec<_> =
        picked.map(|(feature, number)| feature.area(number)).collect::<Result<_, _>>()?;
    match areas.is_empty() {
        true if filter.is_empty() => Err("it holds no feature".into()),
        true => Err("no feature matches all of `where`".into()),
        false => Ok(areas),
    }
}

fn no_match(features: &[Feature], name: &str, value: &str) -> String {
    let some = |all: BTreeSet<&str>| {
        let more = if all.len() > MAX_SUGGESTIONS { ", …" } else { "" };
        Vec::from_iter(all.into_iter().take(MAX_SUGGESTIONS)).join(", ") + more
    };
    let values: BTreeSet<_> =
        features.iter().filter_map(|feature| feature.property(name)).collect();
    if values.is_empty() {
        let names =
            features.iter().flat_map(|feature| &feature.properties).map(|(name, _)| name.as_str());
        format!("no feature has the property {name:?}. There are: {}", some(names.collect()))
    } else {
        format!("no feature has {name} = {value:?}. There are: {}", some(values))
    }
}

impl Feature {
    fn property(&self, wanted: &str) -> Option<&str> {
        let exact = self.properties.iter().find(|(name, _)| name == wanted);
        let found = exact
            .or_else(|| self.properties.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)));
        found.map(|(_, value)| value.as_str())
    }

    fn area(&self, number: usize) -> Result<Area, String> {
        let name =
            LABELS.iter().find_map(|label| self.property(label).filter(|name| !name.is_empty()));
        let label = name.map_or(format!("feature {number}"), str::to_owned);
        let mut geometry = self.geometry.clone().map_err(|what| format!("{label} {what}"))?;
        // Some programs round the antimeridian outwards.
        if let Some(at) =
            geometry.coords_iter().find(|at| !(at.x.abs() <= 180.001 && at.y.abs() <= 90.001))
        {
            return Err(format!(
                "{label} has the point {} {}, which is not in degrees, so the file seems to be projected. {}",
                at.x,
                at.y,
                super::crs::ADVICE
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
