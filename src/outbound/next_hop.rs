//! Hands an EDS to another PEMEA node.

use std::time::Duration;

use bytes::Bytes;

use super::{Client, Failure};
use crate::model::Route;
use crate::wire::pemea::{self, Reply};

/// Longer than a node like this one takes to give up on its database.
const DEADLINE: Duration = Duration::from_secs(5);

pub enum Handover {
    Taken,
    /// A PEMEA error, in the node's own words.
    Refused {
        reason: String,
        message: String,
        route: Route,
    },
}

impl Client {
    pub async fn hand_over(&self, node: &str, eds: Bytes) -> Result<Handover, Failure> {
        let answer = self.post(node, pemea::MEDIA_TYPE, eds, DEADLINE).await?;

        match pemea::read_reply(&answer.body, answer.charset()) {
            Some(Reply::Received { .. }) if answer.status.is_success() => Ok(Handover::Taken),
            Some(Reply::Error { reason, message, route }) if !answer.status.is_server_error() => {
                Ok(Handover::Refused { reason, message: message.unwrap_or_default(), route })
            }
            _ if !answer.status.is_success() => Err(Failure::Status(answer.status)),
            _ => Err(Failure::Unusable("is neither an EDR nor a PEMEA error")),
        }
    }
}
