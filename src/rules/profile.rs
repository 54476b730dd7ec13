//! How does a call count in the figures?
//!
//! The answer is stored in clear and outlives the call. So it holds only broad bands, and no text
//! that could tell who called.

use crate::model::{CLOCK_TOLERANCE, Call, Fix, NodeKind, Profile};

/// The provider of a call that began as a chat. It cannot clash with a peer's name, as those have
/// no brackets.
const NO_PROVIDER: &str = "(chat)";
const MAX_HOST_LENGTH: usize = 64;

/// A configured peer.
pub struct KnownNode<'n> {
    pub name: &'n str,
    pub role: NodeKind,
    pub uri: &'n str,
}

/// Goes by the location that the call came with, which is the one that it was routed by.
pub fn of<'n>(call: &Call, peers: impl Iterator<Item = KnownNode<'n>> + Clone) -> Profile {
    Profile {
        provider: provider(call, peers),
        routing_step: call.routing_step.clone(),
        accuracy: accuracy(&call.first_fix),
        age: age(&call.first_fix),
    }
}

/// The application provider. Behind an aggregator, that is the first node of the route.
fn provider<'n>(call: &Call, mut peers: impl Iterator<Item = KnownNode<'n>> + Clone) -> String {
    let Some(envelope) = call.origin.envelope() else { return NO_PROVIDER.into() };
    let came_directly =
        peers.clone().any(|peer| peer.name == envelope.peer && peer.role == NodeKind::Ap);
    let Some(origin) =
        envelope.route.origin().filter(|origin| !came_directly && !origin.is_empty())
    else {
        return envelope.peer.clone();
    };

    match peers.find(|peer| peer.uri == origin) {
        Some(peer) => peer.name.to_owned(),
        None => harmless_host(origin, call).unwrap_or_else(|| envelope.peer.clone()),
    }
}

/// The domain of `uri`, if it is safe to store in clear. The sender wrote the URI, and its path or
/// an IP address could identify the caller, so neither is kept.
fn harmless_host(uri: &str, call: &Call) -> Option<String> {
    let uri = url::Url::parse(uri).ok().filter(|uri| ["https", "http"].contains(&uri.scheme()))?;
    let host = uri.domain().filter(|host| host.len() <= MAX_HOST_LENGTH)?;

    let names_the_caller = call.caller_ids.iter().any(|id| id.appears_in(host));
    (!names_the_caller).then(|| host.to_owned())
}

/// By the radius that PSAPs are given: that of the circle around the shape.
fn accuracy(fix: &Fix) -> &'static str {
    let Some(shape) = fix.shape() else {
        return if fix.address().is_some() { "address_only" } else { "no_location" };
    };
    let (_, Some(radius)) = shape.enclosing_circle() else { return "not_stated" };

    match radius.get() {
        ..=10.0 => "up_to_10m",
        ..=50.0 => "up_to_50m",
        ..=100.0 => "up_to_100m",
        ..=500.0 => "up_to_500m",
        ..=2000.0 => "up_to_2km",
        _ => "over_2km",
    }
}

/// How old the location that `accuracy` goes by was on arrival. A timestamp far in the future
/// counts as unknown.
fn age(fix: &Fix) -> &'static str {
    let ranked = fix.ranked();
    let best = ranked.iter().find(|location| location.shape().is_some()).or(ranked.first());
    let age = best.and_then(|location| Some(fix.received_at - location.measured_at?));
    let Some(age) = age.filter(|age| *age >= -CLOCK_TOLERANCE) else { return "unknown" };

    match age.as_seconds_f64() {
        ..=10.0 => "up_to_10s",
        ..=60.0 => "up_to_1min",
        ..=300.0 => "up_to_5min",
        ..=1800.0 => "up_to_30min",
        _ => "over_30min",
    }
}
