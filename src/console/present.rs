//! Calls as the page's script wants them. `web/types.d.ts` describes the same shapes.

use serde_json::{Value, json};

use super::geometry::point;
use super::place;
use crate::gateway::{CallView, ChatState, FullCall, Gateway, Update, UpdateKind, now};
use crate::model::chat::{Author, DeliveryState, Kind, Line};
use crate::model::{Clause, Filling, Fix, Location, Mark, Origin, Time, Warning};
use crate::wire::additional;
use crate::wire::pemea::names::LOCATION_UPDATE;

/// Milliseconds since 1970.
pub fn instant(time: Time) -> i64 {
    (time.unix_timestamp_nanos() / 1_000_000) as i64
}

pub async fn update(gateway: &Gateway, update: &Update) -> Value {
    let call = match &update.call {
        Some(view) => Some(summary(gateway, view).await),
        None => None,
    };

    json!({
        "caughtUp": update.kind == UpdateKind::CaughtUp,
        "reset": update.kind == UpdateKind::Reset,
        "listed": update.kind == UpdateKind::Live,
        "withoutDatabase": update.is_without_database,
        "configuredAt": instant(gateway.setup().loaded_at),
        "id": update.call_id,
        "call": call,
        "now": instant(now()),
    })
}

pub async fn summary(gateway: &Gateway, view: &CallView) -> Value {
    let nearby = gateway.nearby(view).await;
    let call = &view.call;
    let data = additional::read(&call.blocks);
    let card = data.subscribers.iter().flat_map(|subscriber| &subscriber.cards).next();

    let state = if call.ended.is_some() {
        "ended"
    } else if call.acknowledged.is_some() {
        "acknowledged"
    } else {
        "new"
    };
    let related = view.related.iter().map(|id| json!({ "id": id, "isNewer": *id > call.id }));

    json!({
        "id": call.id,
        "revision": call.revision,
        "psap": call.psap,
        "state": state,
        "numbers": Vec::from_iter(call.numbers()),
        "name": card.map_or("", |card| &card.full_name),
        "nameWithheld": view.name_is_withheld(),
        "languages": card.map_or(&[][..], |card| &card.languages),
        "receivedAt": instant(call.received_at()),
        "expiresAt": instant(call.expires_at),
        "fix": fix(view.fix()),
        "nearby": nearby.as_ref().map(place::nearby),
        "chat": chat(view),
        "correctedTime": view.showing.location.corrected_time.map(instant),
        "acknowledged": call.acknowledged.as_ref().map(mark),
        "updatesStoppedAt": view.showing.updates_stopped_at.map(instant),
        "isOutsideAreas": view.showing.warnings.contains(&Warning::OutsideAreas),
        "servedBy": served_by(view),
        "related": Vec::from_iter(related),
    })
}

pub async fn details(gateway: &Gateway, full: &FullCall) -> Value {
    let FullCall { view, track, .. } = full;
    let summary = summary(gateway, view).await;

    let call = &view.call;
    let offers = || call.capabilities.iter().zip(view.supported.iter().copied());
    let step = |fix: &Fix| {
        Some(json!({ "at": point(fix.shape()?.centroid()), "expiresAt": instant(fix.expires_at) }))
    };
    let outline =
        view.fix().shape().map(|shape| Vec::from_iter(shape.outline().into_iter().map(point)));
    let capabilities =
        offers().map(|(offer, supported)| json!({ "kind": offer.kind, "supported": supported }));
    let reasons = Clause::all_in(&call.routing_reason)
        .map(|clauses| Vec::from_iter(clauses.iter().map(clause)));

    json!({
        "summary": summary,
        "origin": if call.origin == Origin::Chat { "chat" } else { "app" },
        "messages": Vec::from_iter(view.lines().iter().map(message)),
        "gridReference": place::grid_reference(view.fix()),
        "movement": full.movement().map(place::movement),
        "outline": outline,
        "track": Vec::from_iter(track.iter().filter_map(step)),
        "data": additional::read(&call.blocks),
        "callerIds": call.caller_ids,
        "cells": call.access.cells,
        "capabilities": Vec::from_iter(capabilities),
        "canRefresh": offers().any(|(offer, supported)| supported && offer.is(LOCATION_UPDATE)),
        "warnings": view.showing.warnings,
        "lastFine": view.showing.location.last_fine.as_ref().map(fix),
        "routedBy": call.routing_step,
        "routing": call.routing_reason,
        "reasons": reasons,
        "sharedWith": call.shared_with,
        "ended": call.ended.as_ref().map(mark),
    })
}

fn chat(view: &CallView) -> Option<Value> {
    let chat = view.call.annex.chat.as_ref()?;
    let standing = view.showing.chat?;
    let session = chat.session()?;

    let state = match standing.state {
        ChatState::Open => "open",
        ChatState::CallerHasLeft => "left",
        ChatState::Ended => "ended",
    };
    Some(json!({
        "state": state,
        "unansweredSince": standing.unanswered_since.map(instant),
        "silentSince": standing.silent_since.map(instant),
        "callerMessages": chat.lines.iter().filter(|line| line.is_callers()).count(),
        "callerUri": session.ends.caller_uri,
        "displayName": session.display_name,
        "isFull": chat.is_full,
    }))
}

fn message(line: &Line) -> Value {
    let (author, by, person, is_incomplete) = match &line.author {
        Author::Caller { is_incomplete, .. } => ("caller", None, None, *is_incomplete),
        Author::CallTaker { client, person, .. } => {
            ("callTaker", Some(client), person.as_ref(), false)
        }
        Author::Gateway => ("gateway", None, None, false),
    };

    let delivery = line.state().map(|state| match state {
        DeliveryState::Sent => "sent",
        DeliveryState::Delivered => "delivered",
        DeliveryState::Failed => "failed",
    });
    let kind = match line.kind {
        Kind::Start => "start",
        Kind::Text | Kind::Heartbeat => "text",
        Kind::Stop => "stop",
    };

    json!({
        "id": line.id,
        "kind": kind,
        "author": author,
        "by": by,
        "person": person,
        "text": line.text,
        "at": instant(line.at),
        "delivery": delivery,
        "isIncomplete": is_incomplete,
    })
}

fn mark(mark: &Mark) -> Value {
    json!({ "by": mark.by, "person": mark.person, "at": instant(mark.at) })
}

/// The local PSAP in whose area the location on show lies.
fn served_by(view: &CallView) -> Option<&str> {
    let area = view.call.annex.area.as_ref()?;
    let is_current = !view.showing.warnings.contains(&Warning::LocationExpired);
    area.psap.as_deref().filter(|_| is_current && !area.is_outside)
}

/// A part of the routing reason, for the page to put in its own language.
fn clause(Clause { phrase, values }: &Clause) -> Value {
    let filling = |value: &Filling| match value {
        Filling::Text(text) => json!(text),
        Filling::Psap(name) => json!({ "psap": name }),
        Filling::Clause(inner) => clause(inner),
    };
    json!({ "phrase": phrase.code(), "values": Vec::from_iter(values.iter().map(filling)) })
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
        let parts = (civic.parts().into_iter())
            .map(|part| json!({ "field": part.field, "label": part.label, "text": part.text }));
        Some(json!({ "parts": Vec::from_iter(parts), "time": instant(time) }))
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
