//! Composes an EDS, as an application provider would.

use std::time::Duration;

use super::now;
use crate::model::{AccessData, CallerId, Eds, Fix, Location, Place, Route, Shape, Warnings};
use crate::wire::pemea;

const SAMPLE_ORIGIN: &str = "https://ap.example/pemea";

/// The EDS of a caller who is at `locations`.
pub fn compose(number: &str, locations: Vec<Location>, retention: Duration) -> Eds {
    let at = now();
    let route = Route { msg_seq: Some(uuid::Uuid::new_v4().to_string()), hops: Vec::new() };
    Eds {
        ttl: Some(5),
        on_error_post: None,
        on_cap_support_post: None,
        route: route.through(SAMPLE_ORIGIN, at),
        caller_ids: vec![CallerId { kind: pemea::names::MSISDN.into(), value: number.into() }],
        capabilities: Vec::new(),
        access: AccessData::default(),
        fix: Fix::new(locations, at, at + retention, Warnings::new()),
        blocks: Vec::new(),
        references: Vec::new(),
        warnings: Warnings::new(),
    }
}

pub fn measured_now(shape: Shape) -> Location {
    Location {
        method: Some("GPS".into()),
        measured_at: Some(now()),
        ..Location::bare(Place::Geodetic(shape))
    }
}
