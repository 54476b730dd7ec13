//! The parts of an `.xlsx` workbook.

#![no_main]

use pemea_gateway_fuzz::route_files::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let parts = [
        "_rels/.rels",
        "xl/workbook.xml",
        "xl/_rels/workbook.xml.rels",
        "xl/sharedStrings.xml",
        "xl/styles.xml",
        "xl/worksheets/a.xml",
    ];
    check_table(&zipped(&parts, bytes));
}
