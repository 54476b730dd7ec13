//! An MLP request, and a provider's answer.

#![no_main]

use pemea_gateway_fuzz::*;
use wire::mlp::{self, Outcome, Request};
use wire::xml::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    assert_well_formed(
        &Request::read(bytes, None)
            .map_or_else(|error| error, |request| request.answer(&[Outcome::Unknown], NOW)),
    );
    if let Ok(source) = Source::decode(bytes, None)
        && let Ok(document) = source.parse()
    {
        exercise(&mlp::read_answer(document.root_element(), &[], NOW));
    }
}
