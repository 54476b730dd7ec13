//! What must hold of whatever is read from the files of routes.

use std::io::{Cursor, Write};

use crate::model::{Metres, Position, Shape};
use crate::routing::read::{self, BoundaryFile, Filter, LayerChoices, TableChoices};
use crate::routing::{Query, Rule, Table};

/// Areas are on Earth, and can be routed by and surveyed.
pub fn check_areas(file: &BoundaryFile, choices: &LayerChoices) {
    let Ok(reading) = file.read(choices).and_then(|layer| layer.select(&Filter::new())) else {
        return;
    };
    crate::routing::misplacement(&reading.items, Some("ES"));

    let rule = |(area, route): (_, usize)| Rule {
        route,
        to: route.to_string(),
        areas: vec![area],
        ..Rule::default()
    };
    let table = Table::new(reading.items.into_iter().zip(1..).map(rule).collect(), 2000.0);

    let centre = Position::new(40.5, 1.5, None).unwrap();
    let circle = Shape::Circle { centre, radius: Metres::new(900.0).unwrap() };
    if let Some(decision) = table.decide(&Query { shapes: vec![&circle], ..Query::default() }) {
        table.boundary_around(centre, decision.to);
    }
    table.survey();
}

pub fn check_boundaries(bytes: &[u8]) {
    check_areas(&BoundaryFile::alone("areas", bytes), &LayerChoices::default());
}

pub fn check_table(bytes: &[u8]) {
    let (mut rule, choices) = (Rule::default(), TableChoices::default());
    if let Ok(reading) = read::cells(bytes, &choices) {
        rule.cells.extend(reading.items.into_iter().map(|row| row.key));
    }
    if let Ok(reading) = read::addresses(bytes, &choices, &|_| Some("ES".into())) {
        rule.addresses.extend(reading.items.into_iter().map(|row| row.key));
    }

    assert!(rule.addresses.iter().all(|key| key.country.len() == 2 && key.postcode.is_ascii()));
    Table::new(vec![rule], 0.0);
}

/// An archive of the parts of `bytes` that form feeds divide. No mutation of a whole one would pass its checksums.
pub fn zipped(names: &[&str], bytes: &[u8]) -> Vec<u8> {
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, part) in names.iter().zip(bytes.split(|byte| *byte == b'\x0c')) {
        zip.start_file(*name, stored).unwrap();
        zip.write_all(part).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
