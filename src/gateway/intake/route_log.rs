//! Logs the route of each EDS with its delivery or its error, as PEMEA asks. Nothing about the
//! caller is logged.

use crate::gateway::{Error, Outcome, Peer};
use crate::model::{Eds, Route};
use crate::wire::pemea::names;

const MAX_CHARS: usize = 128;

#[derive(Clone)]
pub(in crate::gateway) struct RouteLog {
    peer: String,
    msg_seq: String,
    hops: Vec<String>,
}

impl RouteLog {
    pub fn new(peer: &Peer, route: &Route, eds: &Eds) -> Self {
        let msg_seq = route.msg_seq.as_deref().unwrap_or_default();

        Self {
            peer: peer.name.clone(),
            msg_seq: safe_to_log(msg_seq, eds),
            hops: route.hops.iter().map(|hop| safe_to_log(&hop.node, eds)).collect(),
        }
    }

    pub fn answered(&self, outcome: &Result<Outcome, Error>) {
        let Self { peer, msg_seq, hops } = self;

        match outcome {
            Ok(Outcome::Delivered(to)) => {
                tracing::info!(
                    peer,
                    msg_seq,
                    route = ?hops,
                    delivery = to.uri,
                    "EDS accepted"
                );
            }
            Ok(Outcome::Refused(reason, _)) => {
                tracing::warn!(
                    peer,
                    msg_seq,
                    route = ?hops,
                    reason = names::reason(*reason),
                    "EDS refused"
                );
            }
            Err(error) => {
                tracing::warn!(
                    peer,
                    msg_seq,
                    route = ?hops,
                    %error,
                    "EDS not taken, for the sender to retry"
                );
            }
        }
    }

    pub fn forwarded(&self, next_hop: &str) {
        tracing::info!(
            peer = self.peer,
            msg_seq = self.msg_seq,
            route = ?self.hops,
            next_hop,
            "EDS forwarded"
        );
    }

    /// `told` says what became of the late error.
    pub fn undelivered(&self, reason: &str, told: &str) {
        // The reason may come from another node and hold anything, so only a plain word is logged.
        let is_plain_word =
            reason.len() < 32 && reason.bytes().all(|byte| byte.is_ascii_alphabetic());
        let reason = if is_plain_word { reason } else { "other" };

        tracing::error!(
            peer = self.peer,
            msg_seq = self.msg_seq,
            route = ?self.hops,
            reason,
            late_error = told,
            "EDS not delivered"
        );
    }
}

/// Shortens a text that the sender chose, or hides it if it names the caller. Some senders build
/// their identifiers from the caller's number.
fn safe_to_log(text: &str, eds: &Eds) -> String {
    if eds.caller_ids.iter().any(|id| id.appears_in(text)) {
        return "(holds a caller id)".into();
    }

    text.chars().take(MAX_CHARS).collect()
}
