//! Features from a shapefile.

use std::io::Cursor;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use geo::{Area, Contains, InteriorPoint, LineString, MultiPolygon, Polygon};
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
    filled.sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
    let mut polygons: Vec<Polygon> = Vec::new();
    for ring in filled {
        // A point that is not a number is reported later, and must not reach the geometry library.
        let inner = ring.unsigned_area().is_finite().then(|| ring.interior_point()).flatten();
        match inner.and_then(|inner| polygons.iter_mut().find(|outer| outer.contains(&inner))) {
            Some(outer) => outer.interiors_push(ring.into_inner().0),
            None => polygons.push(ring),
        }
    }
    polygons.into()
}
