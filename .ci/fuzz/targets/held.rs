//! A HELD request, a provider's HELD answer, and a next hop's reply.

#![no_main]

use pemea_gateway_fuzz::*;
use wire::{held, pemea, pidf, xml::Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    if let Err(error) = held::Request::read(bytes, None) {
        assert_well_formed(&error.document());
    }
    pemea::read_reply(bytes, None);
    if let Ok(source) = Source::decode(bytes, None)
        && let Ok(document) = source.parse()
    {
        let fix = pidf::read(document.root_element(), NOW);
        exercise(&fix);
        if let Ok(selected) = held::Request::default().select(&fix, false) {
            assert_well_formed(&pidf::Presence::new(&selected, NOW).document());
        }
    }
}
