//! The region around a position in which the decision is the same (RFC 5222 section 5.5).

use aws_lc_rs::digest::{Context, SHA256};
use geo::{BooleanOps, Contains, CoordsIter, Polygon};

use super::Table;
use crate::model::Position;

pub struct Boundary {
    /// The same on every replica, and changes whenever the polygon does.
    pub key: String,
    pub polygon: Polygon,
}

impl Table {
    /// `None` unless the position is in an area of `to`.
    pub fn boundary_around(&self, at: Position, to: &str) -> Option<&Boundary> {
        let area =
            self.areas.holding(at.point().0).filter(|area| self.destination_of(*area) == to)?;
        self.boundaries_of(area)?.iter().find(|boundary| boundary.polygon.contains(&at.point()))
    }

    pub(super) fn boundary_by_key(&self, key: &str) -> Option<&Boundary> {
        // A key ends with the index of its area.
        let area: usize = key.rsplit('.').next()?.parse().ok()?;
        self.boundaries_of(area)?.iter().find(|boundary| boundary.key == key)
    }

    /// An area's polygons, less what earlier routes take from it.
    fn boundaries_of(&self, area: usize) -> Option<&Vec<Boundary>> {
        Some(self.boundaries.get(area)?.get_or_init(|| {
            let own = &self.areas.list[area].1;
            let others = self
                .areas
                .parts
                .locate_in_envelope_intersecting(own.bounds())
                .map(|part| part.data.area);
            let rivals: std::collections::BTreeSet<_> = others
                .filter(|other| {
                    *other < area && self.destination_of(*other) != self.destination_of(area)
                })
                .collect();

            let rest = rivals.into_iter().fold(own.geometry.clone(), |rest, rival| {
                rest.difference(&self.areas.list[rival].1.geometry)
            });
            rest.into_iter()
                .map(|polygon| Boundary { key: format!("{}.{area}", digest(&polygon)), polygon })
                .collect()
        }))
    }
}

fn digest(polygon: &Polygon) -> String {
    let mut hash = Context::new(&SHA256);
    for vertex in polygon.coords_iter() {
        hash.update(&vertex.x.to_be_bytes());
        hash.update(&vertex.y.to_be_bytes());
    }
    hex::encode(&hash.finish().as_ref()[..16])
}
