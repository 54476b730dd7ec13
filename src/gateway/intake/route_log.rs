//! Logs the route of each EDS with its delivery or its error, as PEMEA asks, and nothing of the caller.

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
        // These are the sender's own words, and some senders build them from the caller's number.
        let clean = |text: &str| {
            let tainted = eds.caller_ids.iter().any(|id| id.appears_in(text));
            if tainted {
                "(holds a caller id)".into()
            } else {
                text.chars().take(MAX_CHARS).collect()
            }
        };
        let msg_seq = clean(route.msg_seq.as_deref().unwrap_or_default());
        Self {
            peer: peer.name.clone(),
            msg_seq,
            hops: route.hops.iter().map(|hop| clean(&hop.node)).collect(),
        }
    }

    pub fn answered(&self, outcome: &Result<Outcome, Error>) {
        let Self { peer, msg_seq, hops } = self;
        match outcome {
            Ok(Outcome::Delivered(to)) => {
                tracing::info!(peer, msg_seq, route = ?hops, delivery = to.uri, "EDS accepted")
            }
            Ok(Outcome::Refused(reason, _)) => {
                tracing::warn!(peer, msg_seq, route = ?hops, reason = names::reason(*reason), "EDS refused")
            }
            Err(error) => {
                tracing::warn!(peer, msg_seq, route = ?hops, %error, "EDS not taken, for the sender to retry")
            }
        }
    }

    pub fn forwarded(&self, next_hop: &str) {
        tracing::info!(peer = self.peer, msg_seq = self.msg_seq, route = ?self.hops, next_hop, "EDS forwarded");
    }

    /// `told` says what became of the late error.
    pub fn undelivered(&self, reason: &str, told: &str) {
        // The reason may be another node's, so only a plain word is let through.
        let reason = if reason.len() < 32 && reason.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            reason
        } else {
            "other"
        };
        tracing::error!(peer = self.peer, msg_seq = self.msg_seq, route = ?self.hops, reason, late_error = told, "EDS not delivered");
    }
}
