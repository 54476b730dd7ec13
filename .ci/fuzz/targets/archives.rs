//! Zip and gzip, around boundaries or a table.

#![no_main]

use pemea_gateway_fuzz::route_files::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    check_boundaries(bytes);
    check_table(bytes);
}
