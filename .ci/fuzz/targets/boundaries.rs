//! GeoJSON, and a shapefile whose `.shp` and `.dbf` are parted by `DBF!`.

#![no_main]

use pemea_gateway_fuzz::route_files::*;
use pemea_gateway_fuzz::routing::read::{BoundaryFile, LayerChoices};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let file = match bytes.windows(4).position(|window| window == b"DBF!") {
        Some(at) => {
            BoundaryFile { dbf: &bytes[at + 4..], ..BoundaryFile::alone("a.shp", &bytes[..at]) }
        }
        None => BoundaryFile::alone("a.geojson", bytes),
    };
    check_areas(&file, &LayerChoices::default());
}
