//! Numbers, device ids, tokens, service URNs and names.

#![no_main]

use model::{CallerId, CallerName, Country, Identity, Service, TextKind, Token};
use pemea_gateway_fuzz::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let Some((choice, text)) = bytes
        .split_first()
        .map(|(choice, rest)| (usize::from(*choice), String::from_utf8_lossy(rest)))
    else {
        return;
    };
    let country =
        Country::try_from(["ES", "IT", "DE", "GB", "HU", "US", ""][choice % 7].to_owned()).ok();
    let id = CallerId {
        kind: ["msisdn", "msisdn", "imsi", "imei"][choice % 4].into(),
        value: text.to_string(),
    };
    if let Some(Identity::Number(number)) = id.identity(country) {
        assert_eq!(Identity::number(&number, None), Some(Identity::Number(number)));
    }
    assert!(id.appears_in(&text));
    assert!(Token::parse(&text).is_none_or(|token| token.expose() == text));
    assert!(Service::parse(&text).is_none_or(|service| service.as_str().is_ascii()));
    let mut name = CallerName::default();
    name.add(&text);
    name.mask(&text, TextKind::Prose);
    wire::additional::withhold_from_answer(bytes, "", &name);
}
