//! What the gateway works out from a position, for the page to put in its own language.

use serde_json::{Value, json};

use crate::model::{Fix, GridReference, Movement, Nearby, Reference};

pub fn nearby(nearby: &Nearby) -> Value {
    let reference = |reference: &Option<Reference>| {
        let reference = reference.as_ref()?;
        Some(json!({
            "name": reference.name,
            "distance": reference.distance_beyond(nearby.uncertainty),
            "bearing": reference.bearing,
        }))
    };

    json!({
        "street": reference(&nearby.street),
        "roadNumber": nearby.road_number,
        "house": reference(&nearby.house),
        "crossStreet": reference(&nearby.cross_street),
        "landmark": reference(&nearby.landmark),
        "district": reference(&nearby.district),
        "town": reference(&nearby.town),
    })
}

pub fn grid_reference(fix: &Fix) -> Option<Value> {
    let reference = GridReference::of(fix.shape()?.centroid())?;
    Some(json!({ "utm": reference.utm(), "mgrs": reference.mgrs() }))
}

pub fn movement(Movement { speed, heading, over }: Movement) -> Value {
    json!({ "speed": speed, "heading": heading, "over": over.whole_seconds() * 1000 })
}
