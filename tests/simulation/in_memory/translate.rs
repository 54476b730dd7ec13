//! Between the terms of a story and the gateway's own types.

use std::time::Duration;

use time::macros::datetime;

use super::stories::{Centre, Measurement, Message, Ms};
use crate::model::*;
use crate::rules::custody::Routed;

const START: Time = datetime!(2026-01-01 12:00 UTC);

pub fn time(ms: Ms) -> Time {
    START + time::Duration::milliseconds(ms)
}

pub fn psap(centre: &Centre) -> Psap {
    let cap = Duration::from_millis(centre.cap.unsigned_abs());
    Psap {
        name: centre.name.clone(),
        display_name: String::new(),
        uri: centre.uri.clone(),
        country: Country::try_from("ES".to_owned()).unwrap(),
        retention: Retention {
            cap,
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

/// The centre whose area holds a place. The towns lie in bands of latitude.
pub fn centre_of(place: &Place) -> Option<usize> {
    let Place::Geodetic(shape) = place else { return None };
    [40.0, 41.0].iter().position(|band| *band == shape.centroid().lat().floor())
}

pub fn route(place: Option<&Place>, psaps: &[Psap]) -> Routed {
    let psap = place
        .and_then(centre_of)
        .and_then(|centre| psaps.get(centre))
        .map(|psap| psap.name.clone());
    let step = if psap.is_some() { "area" } else { "default" };
    Routed { area: Area { psap, ..Area::default() }, step, reason: String::new() }
}

pub fn fix(measurements: &[Measurement], expiry: Option<Ms>, now: Time) -> Fix {
    let locations: Vec<_> = measurements.iter().map(location).collect();
    let newest = locations.iter().filter_map(|location| location.measured_at).max();
    let expires_at = Retention::implied_expiry(expiry.map(time), newest, now);
    Fix {
        expiry_is_stated: expiry.is_some(),
        ..Fix::new(locations, now, expires_at, Warnings::new())
    }
}

fn location(measurement: &Measurement) -> Location {
    let place = match measurement.circle {
        Some(circle) => Place::Geodetic(Shape::Circle {
            centre: Position::new(circle.lat, circle.lon, None).unwrap(),
            radius: Metres::new(circle.radius).unwrap(),
        }),
        None => Place::Civic(Civic {
            fields: [("RD".into(), "Calle Mayor".into())].into(),
            ..Civic::default()
        }),
    };
    Location {
        method: Some(measurement.method()),
        measured_at: measurement.stamp.map(time),
        ..Location::bare(place)
    }
}

pub fn tag(location: &Location) -> usize {
    Measurement::tag_in(location.method.as_deref().unwrap())
}

pub fn eds(message: &Message, now: Time) -> Eds {
    let origin =
        Hop { node: format!("app{}", message.app), position: 0, time: message.stamp.map(time) };
    let caller_id = |number: &String| CallerId { kind: "msisdn".into(), value: number.clone() };
    let offer = |uri: &String| Capability {
        kind: "Location_Update".into(),
        protocol: "HELD_Deref".into(),
        uri: uri.clone(),
    };

    Eds {
        ttl: None,
        on_error_post: None,
        on_cap_support_post: None,
        route: Route {
            msg_seq: message.msg_seq.map(|number| number.to_string()),
            hops: vec![origin],
        },
        caller_ids: message.numbers.iter().map(caller_id).collect(),
        capabilities: message.uri.iter().map(offer).collect(),
        access: AccessData {
            cells: vec![Cell { id: Some(message.cell), ..Cell::default() }],
            wifi_bssids: Vec::new(),
        },
        fix: fix(&message.locations, message.expiry, now),
        blocks: message
            .comment
            .iter()
            .map(|text| Block { kind: BlockKind::Comment, xml: text.clone() })
            .collect(),
        references: Vec::new(),
        warnings: Warnings::new(),
    }
}
