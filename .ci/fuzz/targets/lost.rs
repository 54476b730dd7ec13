//! A LoST request, and an ECRF's answer.

#![no_main]

use pemea_gateway_fuzz::*;
use wire::lost::{self, Question, Request, Responder};
use wire::xml::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    match Request::read(bytes, None) {
        Ok(Request {
            question: Question::FindService { location, service, .. },
            path,
            spelling,
        }) => {
            let responder = Responder { source: "a.example", path: &path, spelling: &spelling };
            assert_well_formed(&lost::write_find_service(&location.place, &service));
            assert_well_formed(&responder.services(&[service], Some(&location)));
        }
        Ok(_) => {}
        Err(error) => {
            let responder = Responder { source: "a.example", path: &[], spelling: "" };
            assert_well_formed(&responder.error(&error));
        }
    }

    if let Ok(source) = Source::decode(bytes, None)
        && let Ok(document) = source.parse()
    {
        assert!(
            lost::read_mapping(document.root_element(), NOW)
                .is_none_or(|found| found.uris.iter().all(|uri| uri.is_ascii()))
        );
    }
}
