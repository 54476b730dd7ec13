//! Calls from the gRPC interface, in words.

use anyhow::Result;

use super::output::{field, say};
use crate::api::{self, location::Place};
use crate::model::{Time, rfc3339};

/// One line: who, and where.
pub fn headline(call: &api::Call) -> String {
    let caller = call.caller.clone().unwrap_or_default();
    let number = caller.numbers.first().map_or("no number", String::as_str);
    let name = caller.card.map(|card| card.full_name).filter(|name| !name.is_empty());
    let name = name.map(|name| format!(" ({name})")).unwrap_or_default();

    let nearby = call
        .nearby
        .iter()
        .flat_map(|nearby| [&nearby.street, &nearby.town])
        .find(|name| !name.is_empty());
    let nearby = nearby.map(|name| format!("; near {name} (estimated)")).unwrap_or_default();

    let place = call.fix.as_ref().map(whereabouts).unwrap_or_default();
    format!("{}  {number}{name}  {place}{nearby}", call.psap)
}

/// Who has ended the call, or else who has it, if the client named the person.
pub fn last_hand(call: &api::Call) -> Option<String> {
    let (deed, action) = match &call.ended {
        Some(action) => ("ended", action),
        None => ("taken", call.acknowledged.as_ref()?),
    };
    (!action.person.is_empty()).then(|| format!("{deed} by {}", actor(action)))
}

fn actor(action: &api::Action) -> String {
    match action.person.as_str() {
        "" => action.client.clone(),
        person => format!("{person} ({})", action.client),
    }
}

fn whereabouts(fix: &api::Fix) -> String {
    let accuracy = fix.radius.map(|radius| format!(" ±{radius} m")).unwrap_or_default();
    let position =
        fix.position.map(|at| format!("{:.6}, {:.6}{accuracy}", at.latitude, at.longitude));

    // The address of another holder, such as the subscriber's home, may not be where the caller is.
    let trusted =
        fix.locations.iter().take_while(|location| location.holder == fix.locations[0].holder);
    let addresses = trusted.filter_map(|location| match &location.place {
        Some(Place::Civic(civic)) => Some(civic.text.clone()),
        _ => None,
    });

    let parts: Vec<_> = position.into_iter().chain(addresses).collect();
    if parts.is_empty() { "no location".into() } else { parts.join("; ") }
}

fn altitude(call: &api::Call) -> Option<String> {
    let metres = call.fix.as_ref()?.position?.altitude?;
    Some(format!("{} m above the ellipsoid", metres.round() as i64))
}

/// One line: who wrote what.
pub fn message(message: &api::ChatMessage) -> String {
    let author = label(message.author().as_str_name(), "CHAT_AUTHOR_");
    match message.text.as_str() {
        "" => format!("{author}: ({})", label(message.kind().as_str_name(), "CHAT_MESSAGE_KIND_")),
        text => format!("{author}: {}", text.replace('\n', " ")),
    }
}

pub fn show(call: &api::Call) -> Result<()> {
    let caller = call.caller.clone().unwrap_or_default();
    let card = caller.card.unwrap_or_default();
    let reach_back = call.reach_back.clone().unwrap_or_default();
    let best = call.fix.as_ref().and_then(|fix| fix.locations.first());
    let languages = Vec::from_iter(card.languages.iter().map(|language| language.tag.as_str()));
    let chat = call.chat.as_ref().map(|chat| label(chat.state().as_str_name(), "CHAT_STATE_"));

    say!("Call {}", call.id)?;
    field("state", label(call.state().as_str_name(), "CALL_STATE_"))?;
    field("taken by", call.acknowledged.as_ref().map(actor).unwrap_or_default())?;
    field("ended by", call.ended.as_ref().map(actor).unwrap_or_default())?;
    field("PSAP", format!("{}, because {}", call.psap, call.routing_reason))?;
    field("number", caller.numbers.join(", "))?;
    field("name", if caller.name_withheld { "(withheld)" } else { &card.full_name })?;
    field("languages", languages.join(", "))?;
    field("location", call.fix.as_ref().map(whereabouts).unwrap_or_default())?;
    field("altitude", altitude(call).unwrap_or_default())?;
    field("nearby", call.nearby.as_ref().map_or("", |nearby| &nearby.text))?;
    field("MGRS", call.grid_reference.as_ref().map_or("", |grid| &grid.mgrs))?;
    field("chat", chat.unwrap_or_default())?;
    field("method", best.map_or("", |location| &location.method))?;
    field("measured", time(best.and_then(|location| location.measured_at)))?;
    field("received", time(call.received_at))?;
    field("expires", time(call.expires_at))?;

    for warning in &call.warnings {
        field("warning", &warning.message)?;
    }

    field("location URI", reach_back.location_uri)?;
    for block in &reach_back.blocks {
        field("data URI", &block.uri)?;
    }
    Ok(())
}

/// An enum value's name, without its prefix and in lower case.
pub fn label(name: &str, prefix: &str) -> String {
    name.trim_start_matches(prefix).to_ascii_lowercase().replace('_', " ")
}

pub fn time(stamp: Option<prost_types::Timestamp>) -> String {
    stamp
        .and_then(|stamp| Time::from_unix_timestamp(stamp.seconds).ok())
        .map(rfc3339)
        .unwrap_or_default()
}
