//! A SUBSCRIBE with its filter, and our NOTIFY to its sender.

#![no_main]

use model::presence::{Condition, Filter, FilterChange, Notice, State};
use pemea_gateway_fuzz::*;
use wire::sip::{Message, presence};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let Some(request) = Message::parse(bytes) else { return };
    let _ = presence::subject(&request);
    let Ok(wish) = presence::read_wish(&request, "call", "b.example") else { return };

    for change in &wish.filters {
        let FilterChange::Set(filter) = change else { continue };
        assert_eq!(
            &serde_json::from_slice::<Filter>(&serde_json::to_vec(filter).unwrap()).unwrap(),
            filter
        );
        for condition in filter.triggers.iter().flatten() {
            if let Condition::EntersOrLeaves(region) = condition {
                assert!((0.0..=1.0).contains(&region.to_circle().share_in(region)));
            }
        }
    }

    // Nothing that the subscriber wrote may add a header to our request, or move its body.
    let Ok(dialog) = presence::begin_dialog(&request) else { return };
    presence::port_of_next_hop(&dialog, [192, 0, 2, 1].into(), 5060);
    let state = State::Active { seconds_left: 1, rates: wish.rates };
    let notice = Notice { sequence: 1, state, document: Some("<a/>".into()) };
    let notify =
        Message::parse(&presence::write_notify(&dialog, &notice, "b", "UDP", "a")).unwrap();
    assert_eq!((notify.values("via").count(), &notify.body[..]), (1, &b"<a/>"[..]));
}
