//! Calls and fixes for the tests of the rules. Times are seconds from [`START`].

use std::time::Duration;

use time::macros::datetime;

use super::custody::Routed;
use super::new_call::{self, Beginning};
use super::update::{self, Surroundings};
use super::which_call::Message;
use crate::model::*;

const START: Time = datetime!(2026-01-01 12:00 UTC);
pub const HOUR: i64 = 3600;

pub fn at(seconds: i64) -> Time {
    START + time::Duration::seconds(seconds)
}

pub fn psap(name: &str) -> Psap {
    let day = Duration::from_secs(86_400);
    Psap {
        name: name.into(),
        display_name: String::new(),
        uri: format!("sip:sos@{name}"),
        country: Country::try_from("ES".to_owned()).unwrap(),
        retention: Retention {
            cap: day,
            grace: Duration::from_secs(900),
            arrived_expired: ArrivedExpired::Grace,
        },
        end_after_quiet: None,
        withhold_name: false,
        capabilities: Vec::new(),
        routing_number: None,
        query_keys: Vec::new(),
        chat: Default::default(),
    }
}

/// A circle so many kilometres north of one spot. `name` goes into its method.
pub fn circle(name: &str, north: f64, radius: f64, measured: Option<i64>) -> Location {
    let centre = Position::new(40.0 + north / 111.0, -3.0, None).unwrap();
    let place = Place::Geodetic(Shape::Circle { centre, radius: Metres::new(radius).unwrap() });
    Location { method: Some(name.into()), measured_at: measured.map(at), ..Location::bare(place) }
}

pub fn gps(name: &str, north: f64, measured: i64) -> Location {
    circle(name, north, 10.0, Some(measured))
}

pub fn cell(name: &str, north: f64, measured: i64) -> Location {
    circle(name, north, 5000.0, Some(measured))
}

/// With no stated expiry.
pub fn fix(received: i64, locations: &[Location]) -> Fix {
    let newest = locations.iter().filter_map(|location| location.measured_at).max();
    let expires_at = Retention::implied_expiry(None, newest, at(received));
    Fix::new(locations.to_vec(), at(received), expires_at, Warnings::new())
}

pub fn until(expires: i64, fix: Fix) -> Fix {
    Fix { expires_at: at(expires), expiry_is_stated: true, ..fix }
}

pub fn eds(fix: Fix) -> Eds {
    Eds {
        ttl: None,
        on_error_post: None,
        on_cap_support_post: None,
        route: Route { msg_seq: Some("1".into()), hops: Vec::new() }.through("ap", fix.received_at),
        caller_ids: vec![CallerId { kind: "msisdn".into(), value: "+34600111222".into() }],
        capabilities: Vec::new(),
        access: AccessData::default(),
        fix,
        blocks: Vec::new(),
        references: Vec::new(),
        warnings: Warnings::new(),
    }
}

/// A call at the PSAP `madrid`.
pub fn call_of(first: &Eds) -> Call {
    let beginning = Beginning {
        id: CallId::now_v7(),
        secret: [0; 16],
        route: first.route.clone(),
        namespace: String::new(),
        trace: None,
    };
    new_call::begin(&Message::new(first, "ap"), beginning, &psap("madrid"), &Routed::default())
        .unwrap()
}

pub fn take(call: &mut Call, eds: &Eds) -> Change {
    let psaps = [psap("madrid")];
    let around =
        Surroundings { psaps: &psaps, route: &|_| Routed::default(), now: eds.fix.received_at };
    let change = update::take_message(call, &Message::new(eds, "ap"), &psaps[0], &around).unwrap();
    call.revision += 1;
    change
}

/// A call that has had these fixes, in this order.
pub fn call_with(fixes: impl IntoIterator<Item = Fix>) -> Call {
    let mut messages = fixes.into_iter().map(eds);
    let mut call = call_of(&messages.next().unwrap());
    for message in messages {
        take(&mut call, &message);
    }
    call
}
