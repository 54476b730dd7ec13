//! SIP, as a datagram and as a stream.

#![no_main]

use pemea_gateway_fuzz::*;
use wire::sip::{self, Frame, Frames, Message, Status, Subscribe};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let source = ([192, 0, 2, 1], 5060).into();
    if let Some(message) = Message::parse(bytes) {
        sip::read_request(&message, |_| true, NOW)
            .and_then(|voice| voice.fix)
            .iter()
            .for_each(exercise);
        sip::read_notify(&message);
        message.reply_address(source);
        let response = Message::parse(&message.respond(Status::OK, &[], source)).unwrap();
        assert!(response.body.is_empty());
        let mut subscribe = Subscribe::to(&message);
        subscribe.request("UDP", "a", Default::default());
        subscribe.accepted(&message);
    }
    let mut frames = Frames::default();
    for chunk in bytes.chunks(1 + bytes.len() % 97) {
        frames.push(chunk);
        while let Some(frame) = frames.pop() {
            if matches!(frame, Frame::Broken(_)) {
                return;
            }
        }
    }
}
