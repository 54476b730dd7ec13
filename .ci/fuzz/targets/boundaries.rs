//! GeoJSON, and a shapefile whose `.shp` and `.dbf` are parted by `DBF!`.

#![no_main]

use model::{Metres, Position, Shape};
use pemea_gateway_fuzz::*;
use routing::read::{self, Filter, Shapefile};
use routing::{Query, Rule, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let features = match bytes.windows(4).position(|window| window == b"DBF!") {
        Some(at) => read::shapefile(&Shapefile {
            shp: &bytes[..at],
            dbf: &bytes[at + 4..],
            prj: "",
            cpg: "",
        }),
        None => read::geojson(&wire::text::decode(bytes, &[]).text),
    };
    let Ok(areas) = features.and_then(|features| read::select(&features, &Filter::new())) else {
        return;
    };
    let rule = |(area, route): (_, usize)| Rule {
        route,
        to: route.to_string(),
        areas: vec![area],
        ..Rule::default()
    };
    let table = Table::new(areas.into_iter().zip(1..).map(rule).collect(), 2000.0);
    let centre = Position::new(40.5, 1.5, None).unwrap();
    let circle = Shape::Circle { centre, radius: Metres::new(900.0).unwrap() };
    if let Some(decision) = table.decide(&Query { shapes: vec![&circle], ..Query::default() }) {
        table.boundary_around(centre, decision.to);
    }
    table.survey();
}
