//! Features from a shapefile.

use std::cell::OnceCell;
use std::io::Cursor;

use geo::coordinate_position::CoordPos;
use geo::indexed::IntervalTreeMultiPolygon;
use geo::{
    Area, BoundingRect, Contains, CoordinatePosition, CoordsIter, LineString, MultiPolygon, Polygon,
};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{RTree, RTreeObject};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::features::{Feature, Layer};
use super::{BoundaryFile, dbf};
use crate::routing::read::CodePage;
use crate::wire::text;

pub(super) fn read(files: &BoundaryFile, chosen: Option<CodePage>) -> Result<Layer, String> {
    if files.dbf.is_empty() {
        return Err("its .dbf file is missing or empty".into());
    }
    let shapes = ShapeReader::new(Cursor::new(files.bytes)).and_then(ShapeReader::read);
    let shapes = shapes.map_err(|error| format!("it is not a sound shapefile: {error}"))?;
    let records = dbf::read(files.dbf, &text::decode(files.cpg, &[]).text, chosen)?;

    // Shapes and records are paired by their order. The reader skips deleted records, which would
    // give every later shape the wrong name, so the counts must agree.
    if records.properties.len() != shapes.len() {
        return Err(format!(
            "it has {} shapes and {} records in its .dbf file. Export it again",
            shapes.len(),
            records.properties.len()
        ));
    }

    let pairs = shapes.into_iter().zip(records.properties);
    let features =
        pairs.map(|(shape, properties)| Feature { properties, geometry: geometry(shape) });
    let format = records.code_page.map_or("shapefile".into(), |it| format!("shapefile with {it}"));
    let prj = text::decode(files.prj, &[]).text;
    Ok(Layer {
        stated_system: Some(prj.into_owned()).filter(|text| text.contains(char::is_alphanumeric)),
        remarks: records.remark.into_iter().collect(),
        ..Layer::new(format, features.collect())
    })
}

fn geometry(shape: Shape) -> Result<MultiPolygon, String> {
    match shape {
        Shape::Polygon(polygon) => Ok(nest(polygon.rings())),
        Shape::PolygonM(polygon) => Ok(nest(polygon.rings())),
        Shape::PolygonZ(polygon) => Ok(nest(polygon.rings())),
        other => Err(format!("is a {}, and not a polygon", other.shapetype())),
    }
}

/// A ring is a hole if it lies in another polygon. Its winding and its place in the list, which
/// should say so, are often wrong.
fn nest(rings: &[PolygonRing<impl HasXY>]) -> MultiPolygon {
    let line = |ring: &PolygonRing<_>| {
        ring.points().iter().map(|point| (HasXY::x(point), HasXY::y(point))).collect::<LineString>()
    };
    let mut filled: Vec<_> = rings.iter().map(|ring| Polygon::new(line(ring), vec![])).collect();
    // A point that is not a number is reported later, and must not reach the geometry library.
    let is_sane = |at: geo::Coord| at.x.abs() < 1e12 && at.y.abs() < 1e12;
    if !filled.iter().flat_map(Polygon::coords_iter).all(is_sane) {
        return filled.into();
    }
    filled.sort_by_cached_key(|ring| std::cmp::Reverse(ring.unsigned_area().to_bits()));

    // A coast can have tens of thousands of islands, so each is tried only against those around it.
    let boxed = |(index, ring): (usize, &Polygon)| {
        let rect = ring.bounding_rect()?;
        Some(GeomWithData::new(
            Rectangle::<[f64; 2]>::from_corners(rect.min().into(), rect.max().into()),
            index,
        ))
    };
    let boxes = Vec::from_iter(filled.iter().enumerate().filter_map(boxed));
    let tree = RTree::bulk_load(boxes.clone());

    // The smallest ring round each is its parent. The child of a hole is an island.
    let rings =
        Vec::from_iter(filled.iter().map(|polygon| Ring { polygon, index: OnceCell::new() }));
    let mut hole_of: Vec<Option<usize>> = vec![None; filled.len()];
    for own in &boxes {
        let around = tree.locate_in_envelope_intersecting(own.envelope()).map(|it| it.data);
        let larger = around.filter(|other| *other < own.data);
        let parent = larger.filter(|other| rings[*other].holds(&filled[own.data])).max();
        hole_of[own.data] = parent.filter(|parent| hole_of[*parent].is_none());
    }

    for (hole, outer) in hole_of.iter().enumerate() {
        if let Some(outer) = outer {
            let ring = filled[hole].exterior().clone();
            filled[*outer].interiors_push(ring);
        }
    }
    filled.into_iter().zip(hole_of).filter(|(_, outer)| outer.is_none()).map(|it| it.0).collect()
}

struct Ring<'p> {
    polygon: &'p Polygon,
    /// For a long one, made when it is first needed.
    index: OnceCell<IntervalTreeMultiPolygon<f64>>,
}

impl Ring<'_> {
    /// Whether `inner` lies in this ring. Several of its vertices vote, because a single one can
    /// mislead where a ring touches its neighbour or crosses itself.
    fn holds(&self, inner: &Polygon) -> bool {
        const VOTERS: usize = 9;
        let vertices = &inner.exterior().0;
        let votes = vertices.iter().step_by(vertices.len() / VOTERS + 1).map(|at| self.vote(at));
        votes.sum::<i32>() > 0
    }

    fn vote(&self, vertex: &geo::Coord) -> i32 {
        const LONG: usize = 1000;
        if self.polygon.exterior().0.len() > LONG {
            let index = || IntervalTreeMultiPolygon::new(&self.polygon.clone().into());
            return if self.index.get_or_init(index).contains(vertex) { 1 } else { -1 };
        }

        match self.polygon.coordinate_position(vertex) {
            CoordPos::Inside => 1,
            CoordPos::OnBoundary => 0,
            CoordPos::Outside => -1,
        }
    }
}

#[cfg(test)]
mod tests {
    use shapefile::Point;

    use super::*;

    fn ring(points: &[(f64, f64)]) -> PolygonRing<Point> {
        PolygonRing::Outer(points.iter().map(|(x, y)| Point::new(*x, *y)).collect())
    }

    fn square(from: f64, to: f64) -> PolygonRing<Point> {
        ring(&[(from, from), (from, to), (to, to), (to, from)])
    }

    #[test]
    fn holes_islands_and_neighbours_are_told_apart_in_any_order() {
        let nested =
            nest(&[square(4.0, 5.0), square(9.0, 12.0), square(2.0, 7.0), square(1.0, 9.0)]);
        assert_eq!(Vec::from_iter(nested.iter().map(Area::unsigned_area)), [39.0, 9.0, 1.0]);
    }

    #[test]
    fn a_long_ring_holds_its_holes_in_either_winding() {
        for turn in [1.0, -1.0] {
            let angles =
                (0..2000).map(|step| turn * f64::from(step) * std::f64::consts::TAU / 2000.0);
            let circle = Vec::from_iter(angles.map(|angle| (9.0 * angle.cos(), 9.0 * angle.sin())));

            let nested = nest(&[square(1.0, 2.0), square(8.0, 8.9), ring(&circle)]);
            assert_eq!(Vec::from_iter(nested.iter().map(|it| it.interiors().len())), [1, 0]);
        }
    }

    #[test]
    fn a_ring_of_wild_numbers_is_kept_for_the_error_that_names_it() {
        for wild in [f64::NAN, f64::INFINITY, 1e300, 5e-324] {
            let rings = [
                square(1.0, 9.0),
                ring(&[(2.0, wild), (wild, 3.0), (3.0, 2.0), (-wild, 4.0)]),
                square(2.0, 3.0),
            ];
            assert!(nest(&rings).coords_iter().any(|at| at.x.to_bits() == wild.to_bits()));
        }
    }
}
