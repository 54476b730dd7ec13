//! KML, alone or as the documents of a KMZ.

#![no_main]

use pemea_gateway_fuzz::route_files::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    if bytes.contains(&b'\x0c') {
        check_boundaries(&zipped(&["doc.kml", "layers/a.kml"], bytes));
    } else {
        check_boundaries(bytes);
    }
}
