//! Finds the area that covers a position.

use geo::{Intersects, MultiPolygon, Point};

/// One feature of a boundary file.
#[derive(Clone)]
pub struct Feature {
    pub label: String,
    pub geometry: MultiPolygon,
}

pub struct Areas(Vec<(usize, Feature)>);

impl Areas {
    pub fn new(features: impl Iterator<Item = (usize, Feature)>) -> Self {
        Self(features.collect())
    }

    /// The first rule with an area that covers `point`, and that area's label.
    pub fn covering(&self, point: Point) -> Option<(usize, &str)> {
        let (rule, feature) =
            self.0.iter().find(|(_, feature)| feature.geometry.intersects(&point))?;
        Some((*rule, &feature.label))
    }
}
