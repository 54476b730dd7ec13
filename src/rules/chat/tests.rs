use super::hearing::{self, Heard, Outcome};
use super::sending::{self, Due, Step};
use super::standing;
use super::writing::{self, Draft};
use crate::model::chat::{DeliveryState, Ends, Incoming, Kind, Transport, Way};
use crate::model::{Call, CallId, Digest, EventKind, Fix, Warnings};
use crate::rules::custody::Routed;
use crate::rules::samples::{at, psap};
use crate::rules::showing;
use crate::rules::update::Surroundings;

fn message(second: i64, kind: Kind, number: u64, text: &str) -> Incoming {
    let source = ([192, 0, 2, 1], 5060).into();
    Incoming {
        key: Digest::of(&"chat"),
        ends: Ends {
            chat_urn: Some("urn:a".into()),
            caller_uri: "sip:a@b".into(),
            own_uri: "sip:c@d".into(),
        },
        way: Way {
            client: "bcf".into(),
            transport: Transport::Udp,
            source,
            listening_port: 5060,
            own_address: None,
        },
        display_name: String::new(),
        kind,
        number: Some(number),
        transaction: number.to_string(),
        text: text.into(),
        is_incomplete: false,
        fix: Fix::new(Vec::new(), at(second), at(80_000), Warnings::new()),
        blocks: Vec::new(),
        cells: Vec::new(),
    }
}

/// Started at second 0. Our start is line 2, and has fared as `is_delivered` says.
fn chat(is_delivered: bool) -> Call {
    let heard = Heard {
        message: &message(0, Kind::Start, 1, "Help"),
        identities: &[],
        psap: &psap("madrid"),
        sent_before: 0,
        former: None,
    };
    let mut call = hearing::begin(&heard, CallId::nil(), [0; 16], Routed::default());
    for step in [Step::Holds { id: 2, is_renewal: false }, Step::Finished { id: 2, is_delivered }] {
        sending::take(&mut call, step, at(0)).unwrap();
    }
    call
}

fn hear(call: &mut Call, second: i64, kind: Kind, number: u64, text: &str) -> Outcome {
    let psaps = [psap("madrid")];
    let heard = Heard {
        message: &message(second, kind, number, text),
        identities: &[],
        psap: &psaps[0],
        sent_before: 0,
        former: None,
    };
    hearing::take(
        call,
        &heard,
        &Surroundings { psaps: &psaps, route: &|_| Routed::default(), now: at(second) },
    )
}

fn say(call: &mut Call, second: i64, text: &str) {
    let draft =
        Draft { client: "cpe".into(), person: None, request_id: text.into(), text: text.into() };
    writing::say(call, &draft, "madrid", at(second)).unwrap().unwrap();
}

#[test]
fn an_app_falls_silent_after_45_seconds_and_subscribers_are_told_of_that_and_of_its_return() {
    let mut call = chat(true);
    let silent_since =
        |call: &Call, second| standing::of_call(call, at(second)).unwrap().silent_since;
    hear(&mut call, 20, Kind::Heartbeat, 2, "");

    assert_eq!(showing::next_review(&call, &[], at(20)), Some(at(65)));
    assert_eq!([silent_since(&call, 64), silent_since(&call, 65)], [None, Some(at(20))]);

    let Outcome::Taken(change) = hear(&mut call, 90, Kind::Heartbeat, 3, "") else { panic!() };
    assert_eq!((change.events, silent_since(&call, 90)), (vec![EventKind::Updated], None));
}

#[test]
fn a_minute_without_an_answer_raises_one_alarm_and_the_next_wait_another() {
    let mut call = chat(true);
    assert_ne!(sending::due(&call, at(59)), Due::Alarm);
    assert_eq!(sending::due(&call, at(60)), Due::Alarm);
    assert!(sending::take(&mut call, Step::Alarmed, at(60)).is_some());
    assert!(sending::take(&mut call, Step::Alarmed, at(60)).is_none());

    say(&mut call, 70, "Where?");
    hear(&mut call, 80, Kind::Text, 2, "Here");
    assert_ne!(sending::due(&call, at(139)), Due::Alarm);
    assert_eq!(sending::due(&call, at(140)), Due::Alarm);
}

#[test]
fn one_replica_holds_a_line_or_a_heartbeat_and_another_takes_over_under_the_same_number() {
    let mut call = chat(true);
    say(&mut call, 1, "Where?");
    let hold = Step::Holds { id: 3, is_renewal: false };
    let holds = [1, 2, 7].map(|second| sending::take(&mut call, hold, at(second)).is_some());
    assert_eq!(holds, [true, false, true]);
    assert_eq!(sending::line_to_send(call.annex.chat.as_ref().unwrap(), 3).unwrap().number, 2);

    sending::take(&mut call, Step::Finished { id: 3, is_delivered: true }, at(8));
    assert_eq!(sending::due(&call, at(8)), Due::NothingUntil(at(16)));
    let beats = [16, 17].map(|second| {
        sending::take(&mut call, Step::Beats { since: at(16) }, at(second)).is_some()
    });
    assert_eq!(beats, [true, false]);
    assert_eq!(sending::due(&call, at(601)), Due::Nothing);
}

#[test]
fn a_start_that_failed_is_sent_again_once_the_app_is_heard() {
    let mut call = chat(false);
    hear(&mut call, 40, Kind::Heartbeat, 2, "");

    assert_eq!(call.annex.chat.as_ref().unwrap().lines[1].state(), Some(DeliveryState::Sent));
    assert_eq!(sending::due(&call, at(40)), Due::Line { id: 2, since: at(40) });
}

#[test]
fn rate_and_count_are_bounded_and_a_full_chat_says_so_once_and_can_be_left() {
    let mut call = chat(true);
    let is_taken = |outcome: Outcome| matches!(outcome, Outcome::Taken(_));
    assert!((2..=120).all(|number| is_taken(hear(&mut call, 1, Kind::Text, number, "a"))));
    assert_eq!(hear(&mut call, 1, Kind::Text, 121, "a"), Outcome::TooFast);

    assert!((121..=500).all(|number| is_taken(hear(
        &mut call,
        number as i64,
        Kind::Text,
        number,
        "a"
    ))));
    assert!(matches!(hear(&mut call, 600, Kind::Text, 501, "a"), Outcome::Full(Some(_))));
    assert_eq!(hear(&mut call, 601, Kind::Text, 502, "a"), Outcome::Full(None));
    assert!(is_taken(hear(&mut call, 602, Kind::Stop, 503, "")));
}
