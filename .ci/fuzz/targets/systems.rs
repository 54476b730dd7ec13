//! A coordinate system on the first line, and below it GeoJSON to convert.

#![no_main]

use pemea_gateway_fuzz::route_files::*;
use pemea_gateway_fuzz::routing::read::{BoundaryFile, LayerChoices};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let Some((system, areas)) = text.split_once('\n') else { return };

    let choices = LayerChoices { system: Some(system.into()), ..LayerChoices::default() };
    check_areas(&BoundaryFile::alone("areas", areas.as_bytes()), &choices);
}
