//! The texts under which a call is indexed, so that a later message finds it.
//!
//! They only gather candidates: `rules::which_call` decides. Their form is part of storage format 1,
//! and replicas of the first release look for the same ones.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::arrival::Arrival;
use crate::model::Identity;
use crate::model::chat::Incoming;

/// Shared by the messages of one peer, origin, `msgSeq` and caller.
pub(super) fn of_series(arrival: &Arrival) -> Vec<String> {
    let eds = &arrival.received.eds;
    let key = |caller: Value| {
        json!(["retry", arrival.peer.name, eds.route.origin(), eds.route.msg_seq, caller])
            .to_string()
    };

    let mut callers = readings(arrival);
    if callers.iter().any(|caller| caller.as_number().is_some()) {
        callers.retain(|caller| caller.as_number().is_some());
    }

    if callers.is_empty() || eds.route.msg_seq.is_none() {
        // With no caller or no msgSeq to go by, only the same content can be the same call.
        return vec![key(json!([eds.caller_ids, eds.fix.locations, eds.blocks, eds.capabilities]))];
    }
    callers.iter().map(|caller| key(caller.index_text().into())).collect()
}

/// Shared by the messages of one session of a chat.
pub(in crate::gateway) fn of_chat(message: &Incoming) -> String {
    json!(["chat", message.key]).to_string()
}

/// The keys of a series, and those that look-ups find a caller's identities under.
pub(in crate::gateway) fn with_identities(
    series: &[String],
    identities: &[Identity],
) -> Vec<String> {
    identities.iter().map(Identity::index_text).chain(series.iter().cloned()).collect()
}

/// For a message that has no PSAP, and so no one country to read its numbers in.
pub(super) fn with_any_identity(series: &[String], arrival: &Arrival) -> Vec<String> {
    with_identities(series, &Vec::from_iter(readings(arrival)))
}

/// Every identity that the message's ids could be. A national number is read in each PSAP's country.
fn readings(arrival: &Arrival) -> BTreeSet<Identity> {
    let mut readings = BTreeSet::new();
    for id in &arrival.received.eds.caller_ids {
        if let Some(identity) = id.identity(None) {
            readings.insert(identity);
            continue;
        }

        for country in arrival.setup.countries() {
            readings.extend(id.identity(Some(country)));
        }
    }
    readings
}
