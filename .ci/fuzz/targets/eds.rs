//! An EDS, with its PIDF-LO and additional data, as it is stored, withheld, relayed and answered.

#![no_main]

use pemea_gateway_fuzz::*;
use wire::{additional, pemea};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let Ok(received) = pemea::read_eds(bytes, None, NOW) else { return };
    exercise(&received.eds.fix);
    additional::read(&received.eds.blocks);
    let route = received.eds.route.through("https://psp.example/", NOW);
    let (text, hop) = (received.source.text(), route.hops.last().unwrap());
    let name = additional::caller_name([text]);
    for xml in received.eds.blocks.iter().map(|block| block.xml.as_str()).chain([text]) {
        assert_well_formed(&additional::withhold_name(xml, &name).unwrap());
    }
    assert_well_formed(&pemea::relayed(&received, 1, hop).unwrap());
    let error = pemea::write_error(&received.dialect, &route, "badMessage", "", NOW);
    assert!(pemea::read_reply(error.as_bytes(), None).is_some(), "{error}");
}
