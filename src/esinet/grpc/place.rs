//! What the gateway works out from a position, as gRPC messages.

use crate::api;
use crate::model::{Fix, GridReference, Movement, Nearby, Reference};

pub fn nearby(nearby: &Nearby) -> api::Nearby {
    let name =
        |part: &Option<Reference>| part.as_ref().map(|part| part.name.clone()).unwrap_or_default();
    let offset = |part: &Option<Reference>| {
        part.as_ref().map(|part| api::Offset { distance: part.distance, bearing: part.bearing })
    };
    api::Nearby {
        text: nearby.to_string(),
        street: name(&nearby.street),
        street_offset: offset(&nearby.street),
        road_number: nearby.road_number.clone(),
        house_number: name(&nearby.house),
        house_offset: offset(&nearby.house),
        cross_street: name(&nearby.cross_street),
        cross_street_offset: offset(&nearby.cross_street),
        landmark: name(&nearby.landmark),
        landmark_offset: offset(&nearby.landmark),
        district: name(&nearby.district),
        district_offset: offset(&nearby.district),
        town: name(&nearby.town),
        town_offset: offset(&nearby.town),
    }
}

pub fn grid_reference(fix: &Fix) -> Option<api::GridReference> {
    let reference = GridReference::of(fix.shape()?.centroid())?;
    Some(api::GridReference { utm: reference.utm(), mgrs: reference.mgrs() })
}

pub fn movement(movement: Movement) -> api::Movement {
    api::Movement {
        speed: movement.speed,
        heading: movement.heading,
        over: movement.over.unsigned_abs().try_into().ok(),
    }
}
