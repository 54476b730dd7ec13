//! Location in, destination and reason out. No I/O once loaded.

mod areas;
mod geojson;

use std::fmt;

pub use areas::Feature;
pub use geojson::read_geojson;

use crate::model::Fix;
use areas::Areas;

/// One `[[route]]`, with its files read.
pub struct Rule {
    /// The name of a PSAP.
    pub to: String,
    pub areas: Vec<Feature>,
}

pub struct Table {
    destinations: Vec<String>,
    areas: Areas,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    pub to: String,
    area: String,
}

impl Table {
    pub fn new(rules: Vec<Rule>) -> Self {
        let destinations = rules.iter().map(|rule| rule.to.clone()).collect();
        let features = rules
            .into_iter()
            .enumerate()
            .flat_map(|(index, rule)| rule.areas.into_iter().map(move |feature| (index, feature)));
        Self { destinations, areas: Areas::new(features) }
    }

    pub fn decide(&self, fix: &Fix) -> Option<Decision> {
        let shapes = fix.ranked().into_iter().filter_map(|location| location.shape());
        let (rule, area) =
            shapes.filter_map(|shape| self.areas.covering(shape.centroid().point())).next()?;
        Some(Decision { to: self.destinations.get(rule)?.clone(), area: area.to_owned() })
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the position is in the area {}", self.area)
    }
}
