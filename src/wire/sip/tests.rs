use proptest::prelude::*;

use super::*;
use crate::model::Time;
use crate::model::voice::{Redirect, VoiceCall};
use crate::properties::{damaged, seeded};

const BODY: &str = "--outer\r\nContent-Type: multipart/related; boundary=\"in ner\"\r\n\r\n--in ner\r\n\
    Content-Type: application/pidf+xml\r\nContent-ID: <l@x>\r\n\r\n<presence><geopriv><location-info>\
    <Point><pos>40.5 -3.5</pos></Point></location-info></geopriv></presence>\r\n--in ner--\r\n--outer--\r\n";

fn invite() -> Vec<u8> {
    let head: &[u8] = b"INVITE URN:Service:SOS.Unknown SIP/2.0\r\nv: SIP/2.0/UDP a.example;branch=1;rport, SIP/2.0/TCP b.example\r\n\
        f: \"Bego\xf1a, <B>\" <sip:600@h>;tag=9\r\nt: <urn:service:sos>\r\ni: abc\r\nCSeq: 7 INVITE\r\n\
        P-Asserted-Identity: \"a,b\" <sip:+34600111222;cpc=ordinary@h>,\r\n\ttel:600111222;phone-context=+34\r\n\
        Geolocation: <cid:missing@x>, <https://lis.example/a,b>\r\nGeolocation: <cid:l%40x>\r\n\
        Call-Info: <http://h/p>;purpose=icon,<urn:nena:uid:callid:1:h> ;\r\n purpose=nena-CallId\r\nc: multipart/mixed;boundary=outer\r\n";
    [head, format!("l: {}\r\n\r\n{BODY}", BODY.len()).as_bytes()].concat()
}

fn voice(bytes: &[u8]) -> Option<VoiceCall> {
    read_request(&Message::parse(bytes)?, |_| false, Time::UNIX_EPOCH)
}

#[test]
fn an_invite_is_read_through_compact_names_folds_lists_and_nested_parts() {
    let voice = voice(&invite()).unwrap();
    assert_eq!(voice.service.as_str(), "urn:service:sos.unknown");
    assert_eq!(
        voice.callers,
        ["sip:+34600111222;cpc=ordinary@h", "tel:600111222;phone-context=+34"]
    );
    assert_eq!(voice.fix.unwrap().shape().unwrap().centroid().lat(), 40.5);
    assert_eq!(voice.location_uris, ["https://lis.example/a,b"]);
    assert_eq!(
        (voice.call_tag.unwrap().purpose.unwrap(), voice.incident_tag),
        ("nena-CallId".into(), None)
    );
}

#[test]
fn a_line_of_spaces_among_the_headers_hides_none_of_them() {
    let invite = invite();
    let geolocation = invite.windows(12).position(|bytes| bytes == b"Geolocation:").unwrap();
    let (before, after) = invite.split_at(geolocation);
    let folded = [before, b" \t\r\n", after].concat();

    assert!(voice(&folded).unwrap().fix.is_some());

    let mut frames = Frames::default();
    frames.push(&folded);
    let Some(Frame::Message(streamed)) = frames.pop() else { panic!("no message") };
    assert_eq!(streamed.body, BODY.as_bytes());
}

#[test]
fn a_line_of_spaces_before_a_body_ends_the_headers() {
    for body in ["Help: I am hurt\r\n", "<presence>\r\n\r\n</presence>", BODY] {
        let sent = format!("MESSAGE urn:service:sos SIP/2.0\r\ni: abc\r\n \r\n{body}");
        assert_eq!(Message::parse(sent.as_bytes()).unwrap().body, body.as_bytes());
    }
}

#[test]
fn a_response_repeats_the_bytes_of_the_request_and_says_where_it_came_from() {
    let request = Message::parse(&invite()).unwrap();
    let response =
        request.respond(Status::OK, &[("X", "a\r\nInjected: 1")], "192.0.2.1:7".parse().unwrap());
    let start: &[u8] = b"SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP a.example;branch=1;rport=7;received=192.0.2.1\r\n\
        Via: SIP/2.0/TCP b.example\r\nFrom: \"Bego\xf1a, <B>\" <sip:600@h>;tag=9\r\nTo: <urn:service:sos>;tag=";
    assert!(response.starts_with(start), "{}", String::from_utf8_lossy(&response));
    let response = Message::parse(&response).unwrap();
    assert_eq!(
        (response.header("injected"), response.transaction()),
        (None, request.transaction())
    );
}

#[test]
fn a_datagram_is_answered_at_the_port_of_its_via_unless_it_asks_otherwise() {
    let port = |via: &str| {
        Message::parse(format!("OPTIONS a SIP/2.0\nv: SIP/2.0/UDP {via}\n\n").as_bytes())
            .unwrap()
            .reply_address("192.0.2.1:7".parse().unwrap())
            .port()
    };
    assert_eq!(
        [
            "192.0.2.1:5070",
            "192.0.2.1:5070;rport",
            "198.51.100.1:5070",
            "sbc.example : 5070",
            "sbc.example",
            "[2001:db8::1]"
        ]
        .map(port),
        [5070, 7, 5070, 5070, 5060, 5060]
    );
}

#[test]
fn headers_in_a_contact_are_escaped() {
    let headers = vec![
        ("Geolocation", "<https://g/a?b&c>".into()),
        ("Call-Info", "<u:1>;purpose=a".into()),
        ("Call-Info", "<u:2>\r\n".into()),
    ];
    let redirect = Redirect { headers, ..Redirect::to_uri("sip:a@b".into()) };
    assert_eq!(
        contact(&redirect),
        "<sip:a@b?Geolocation=%3Chttps://g/a%3Fb%26c%3E&Call-Info=%3Cu:1%3E%3Bpurpose%3Da%2C%3Cu:2%3E%0D%0A>"
    );
}

#[test]
fn only_the_end_of_the_call_itself_frees_a_key() {
    let ends = |dialogs: &str| {
        let notify = format!(
            "NOTIFY a SIP/2.0\ni: {}\n\n<dialog-info state='partial'>{dialogs}</dialog-info>",
            subscription_id("abc")
        );
        read_notify(&Message::parse(notify.as_bytes()).unwrap()).has_ended
    };
    let over = "<dialog call-id='abc'><state event='local-bye'>terminated</state></dialog>";
    assert!(
        ends(over)
            && ends(&format!("{over}<dialog call-id='other'><state>confirmed</state></dialog>"))
    );
    for dialogs in [
        "",
        &over.replace("abc", "other"),
        &over.replace("local-bye", "cancelled"),
        &over.replace(" event='local-bye'", ""),
        &over.replace("<state ", "<state code='302' "),
        &format!("{over}<dialog><state>confirmed</state></dialog>"),
    ] {
        assert!(!ends(dialogs), "{dialogs}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_stream_gives_the_same_messages_however_it_is_cut(size in 1..900usize) {
        let (mut frames, mut bodies) = (Frames::default(), Vec::new());
        for chunk in [&b"\r\n"[..], &invite(), b"\r\n\r\n", &invite()].concat().chunks(size) {
            frames.push(chunk);
            while let Some(frame) = frames.pop() {
                match frame {
                    Frame::Message(message) => bodies.push(message.body),
                    other => prop_assert!(matches!(other, Frame::Ping)),
                }
            }
        }
        prop_assert_eq!(bodies, [BODY.as_bytes(); 2]);
    }

    #[test]
    fn the_response_to_a_damaged_invite_is_sound(bytes in damaged(invite())) {
        voice(&bytes);
        if let Some(request) = Message::parse(&bytes) {
            let response = Message::parse(&request.respond(Status::MOVED, &[], "192.0.2.1:7".parse().unwrap())).unwrap();
            prop_assert_eq!((response.call_id(), response.body.len()), (request.call_id(), 0));
        }
    }
}
