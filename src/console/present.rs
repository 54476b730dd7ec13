//! Calls as the page's script wants them. `web/types.d.ts` describes the same shapes.

use serde_json::{Value, json};

use super::geometry::point;
use crate::gateway::{CallView, FullCall, Update, UpdateKind, now};
use crate::model::{Fix, Location, Mark, Time};
use crate::wire::additional;
use crate::wire::pemea::names::LOCATION_UPDATE;

/// Milliseconds since 1970.
pub fn instant(time: Time) -> i64 {
    (time.unix_timestamp_nanos() / 1_000_000) as i64
}

pub fn update(update: &Update) -> Value {
    json!({
        "caughtUp": update.kind == UpdateKind::CaughtUp,
        "reset": update.kind == UpdateKind::Reset,
        "listed": update.kind == UpdateKind::Live,
        "withoutDatabase": update.is_without_database,
        "id": update.call_id,
        "call": update.call.as_ref().map(summary),
        "now": instant(now()),
    })
}

pub fn summary(view: &CallView) -> Value {
    let (call, data) = (&view.call, additional::read(&view.call.blocks));
    let card = data.subscribers.iter().flat_map(|subscriber| &subscriber.cards).next();
    json!({
        "id": call.id,
        "revision": call.revision,
        "psap": call.psap,
        "state": if call.ended.is_some() { "ended" } else if call.acknowledged.is_some() { "acknowledged" } else { "new" },
        "numbers": Vec::from_iter(call.numbers()),
        "name": card.map_or("", |card| &card.full_name),
        "nameWithheld": view.name_is_withheld(),
        "languages": card.map_or(&[][..], |card| &card.languages),
        "receivedAt": instant(call.received_at()),
        "expiresAt": instant(call.expires_at),
        "fix": fix(view.fix()),
        "correctedTime": view.showing.location.corrected_time.map(instant),
    })
}

pub fn details(FullCall { view, track, .. }: &FullCall) -> Value {
    let call = &view.call;
    let mark = |mark: &Option<Mark>| {
        mark.as_ref().map(|mark| json!({ "by": mark.by, "at": instant(mark.at) }))
    };
    let offers = || call.capabilities.iter().zip(view.supported.iter().copied());
    let step = |fix: &Fix| {
        Some(json!({ "at": point(fix.shape()?.centroid()), "expiresAt": instant(fix.expires_at) }))
    };
    json!({
        "summary": summary(view),
        "outline": view.fix().shape().map(|shape| Vec::from_iter(shape.outline().into_iter().map(point))),
        "track": Vec::from_iter(track.iter().filter_map(step)),
        "data": additional::read(&call.blocks),
        "callerIds": call.caller_ids,
        "cells": call.access.cells,
        "capabilities": Vec::from_iter(offers().map(|(offer, supported)| json!({ "kind": offer.kind, "supported": supported }))),
        "canRefresh": offers().any(|(offer, supported)| supported && offer.is(LOCATION_UPDATE)),
        "warnings": view.showing.warnings,
        "lastFine": view.showing.location.last_fine.as_ref().map(fix),
        "related": Vec::from_iter(view.related.iter().map(|id| json!({ "id": id, "isNewer": *id > call.id }))),
        "routedBy": call.routing_step,
        "routing": call.routing_reason,
        "sharedWith": call.shared_with,
        "acknowledged": mark(&call.acknowledged),
        "ended": mark(&call.ended),
    })
}

fn fix(fix: &Fix) -> Value {
    let ranked = fix.ranked();
    let best = ranked.iter().find(|location| location.shape().is_some()).or(ranked.first());
    let circle = fix.shape().map(|shape| shape.enclosing_circle());
    // An address of another holder or fix may be of another place, so the page sets it apart.
    let (own, other): (Vec<&Location>, Vec<_>) =
        ranked.iter().partition(|location| best.is_some_and(|best| location.goes_with(best)));
    let address = |location: &Location| {
        let civic = location.civic()?;
        let time = location.measured_at.or(location.received_apart).unwrap_or(fix.received_at);
        Some(json!({ "fields": civic.fields, "more": civic.extensions, "time": instant(time) }))
    };
    let addresses =
        |locations: Vec<&Location>| Vec::from_iter(locations.into_iter().filter_map(address));
    json!({
        "at": circle.map(|(centre, _)| point(centre)),
        "radius": circle.and_then(|(_, radius)| radius),
        "altitude": circle.and_then(|(centre, _)| centre.alt()),
        "confidence": best.and_then(|best| best.confidence?.percent),
        "method": best.and_then(|best| best.method.as_ref()),
        "speed": best.and_then(|best| best.motion.speed),
        "heading": best.and_then(|best| best.motion.heading),
        "mayPassOn": best.and_then(|best| best.rules.retransmission_allowed),
        "measuredAt": best.and_then(|best| best.measured_at).map(instant),
        "receivedAt": instant(fix.received_at),
        "expiresAt": instant(fix.expires_at),
        "addresses": addresses(own),
        "otherAddresses": addresses(other),
    })
}
