//! A provider's page.

#![no_main]

use pemea_gateway_fuzz::wire::page;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let shown = page::inert(bytes, "text/html").unwrap();

    // The text of a style or an attribute may hold anything, so only pages with neither are judged.
    if !shown.contains("<style") && shown.matches("=\"").count() == 1 {
        assert!(
            ["<script", "<link", "<iframe", "<form"].iter().all(|tag| !shown.contains(tag)),
            "{shown}"
        );
    }
}
