//! Features from a shapefile.

use std::io::Cursor;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use geo::coordinate_position::CoordPos;
use geo::{Area, CoordinatePosition, CoordsIter, LineString, MultiPolygon, Polygon};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{FieldValue, ReaderBuilder, Record};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::{Feature, crs};

/// The contents of the files of one set. A missing `.prj` or `.cpg` is empty.
pub struct Shapefile<'f> {
    pub shp: &'f [u8],
    pub dbf: &'f [u8],
    pub prj: &'f str,
    pub cpg: &'f str,
}

pub fn shapefile(files: &Shapefile) -> Result<Vec<Feature>, String> {
    crs::check_text(files.prj)?;
    let shapes = ShapeReader::new(Cursor::new(files.shp)).and_then(ShapeReader::read);
    let shapes = shapes.map_err(|error| format!("it is not a sound shapefile: {error}"))?;
    let records = |encoding: &'static Encoding| {
        ReaderBuilder::new()
            .with_encoding(EncodingRs::from(encoding))
            .build(Cursor::new(files.dbf))?
            .read()
    };
    let label = files.cpg.trim();
    let stated = [label.to_owned(), format!("windows-{label}")]
        .into_iter()
        .find_map(|label| Encoding::for_label(label.as_bytes()));
    let is_clean = |records: &Vec<Record>| {
        !records.iter().cloned().flat_map(properties).any(|(_, value)| value.contains('\u{fffd}'))
    };
    let records = (records(UTF_8).ok().filter(is_clean))
        .map_or_else(
            || records(stated.filter(|stated| *stated != UTF_8).unwrap_or(WINDOWS_1252)),
            Ok,
        )
        .map_err(|error| format!("its .dbf file is damaged: {error}"))?;
    // Deleted records are skipped, which would give every later shape another's name.
    if records.len() != shapes.len() {
        return Err(format!(
            "it has {} shapes and {} records in its .dbf file. Export it again",
            shapes.len(),
            records.len()
        ));
    }
    Ok(shapes
        .into_iter()
        .zip(records)
        .map(|(shape, record)| Feature {
            properties: properties(record),
            geometry: geometry(shape),
        })
        .collect())
}

fn properties(record: Record) -> Vec<(String, String)> {
    let text = |value| match value {
        FieldValue::Character(text) => text,
        FieldValue::Numeric(number) => number.map(|number| number.to_string()),
        FieldValue::Float(number) => number.map(|number| number.to_string()),
        FieldValue::Logical(flag) => flag.map(|flag| flag.to_string()),
        FieldValue::Integer(number) => Some(number.to_string()),
        FieldValue::Double(number) => Some(number.to_string()),
        _ => None,
    };
    record.into_iter().filter_map(|(name, value)| Some((name, text(value)?))).collect()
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
    if !filled.iter().flat_map(Polygon::coords_iter).all(|at| at.x.is_finite() && at.y.is_finite())
    {
        return filled.into();
    }
    filled.sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
    let mut polygons: Vec<Polygon> = Vec::new();
    for ring in filled {
        match polygons.iter_mut().find(|outer| lies_in(&ring, outer)) {
            Some(outer) => outer.interiors_push(ring.into_inner().0),
            None => polygons.push(ring),
        }
    }
    polygons.into()
}

/// By a vote of some vertices, which a ring that touches its neighbour or crosses itself cannot upset.
fn lies_in(ring: &Polygon, outer: &Polygon) -> bool {
    const VOTERS: usize = 9;
    let vertices = &ring.exterior().0;
    let votes = vertices.iter().step_by(vertices.len() / VOTERS + 1).map(|vertex| {
        match outer.coordinate_position(vertex) {
            CoordPos::Inside => 1,
            CoordPos::OnBoundary => 0,
            CoordPos::Outside => -1,
        }
    });
    votes.sum::<i32>() > 0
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
