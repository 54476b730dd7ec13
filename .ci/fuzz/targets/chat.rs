//! A chat's MESSAGE, and our answer to its sender.

#![no_main]

use model::chat::{Kind, Outgoing, Transport, Way};
use pemea_gateway_fuzz::*;
use wire::sip::{self, Arrival, Message};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let Some(request) = Message::parse(bytes) else { return };
    let source = ([192, 0, 2, 1], 5060).into();
    let way = Way {
        client: "a".into(),
        transport: Transport::Udp,
        source,
        listening_port: 1,
        own_address: None,
    };
    let arrival = Arrival { way, stated_uri: None, fallback_uri: "sip:a@b".into(), now: NOW };

    sip::is_notice(&request);
    let Some(chat) = sip::read_chat(&request, |_| true, arrival) else { return };
    let message = chat.message;
    exercise(&message.fix);
    assert!(message.text.chars().count() <= 4000);
    message.blocks.iter().for_each(|block| assert_well_formed(&block.xml));

    // Nothing that the caller wrote may add a header to our request, or move its body.
    let outgoing = Outgoing { ends: message.ends, kind: Kind::Text, number: 1, text: message.text };
    let id = sip::request_id(&outgoing, "call");
    let Some(written) = sip::write_chat(&outgoing, &id, "UDP a", "b.example") else { return };
    let answer = Message::parse(&written).unwrap();
    assert_eq!((answer.call_id(), answer.values("via").count()), (&*id, 1));
    assert_eq!(answer.body, outgoing.text.as_bytes());
}
