//! Reaches back to a call's application provider because a client asks.

use std::time::Duration;

use bytes::Bytes;

use crate::gateway::{CallView, Error, Gateway, Reader};
use crate::model::CallId;
use crate::outbound::{Answer, Failure};
use crate::store::Stored;
use crate::wire::pemea::names::LOCATION_UPDATE;

/// Kamailio gives up after four seconds, whatever it asked for.
pub const MAX_REFRESH_WAIT: Duration = Duration::from_secs(3);
const INVOKE_DEADLINE: Duration = Duration::from_secs(10);

/// A request that a PSAP's equipment wants made to one of a call's capabilities.
pub struct Invocation {
    pub kind: String,
    /// Empty means any.
    pub protocol: String,
    pub content_type: String,
    pub body: Bytes,
}

impl Gateway {
    /// The call after a try for a fresh fix, and whether the provider gave one in time.
    pub async fn refresh(
        &self,
        reader: &Reader,
        id: CallId,
        wait: Duration,
    ) -> Result<(CallView, bool), Error> {
        let stored = self.audited(reader, id, "refresh").await?;
        let (stored, answered) = self.freshen(reader, stored, wait).await?;
        Ok((self.view(reader, stored.call)?.ok_or(Error::NotFound)?, answered))
    }

    pub(in crate::gateway) async fn freshen(
        &self,
        reader: &Reader,
        stored: Stored,
        wait: Duration,
    ) -> Result<(Stored, bool), Error> {
        if wait.is_zero() || self.setup().locator(&stored.call).is_none() {
            return Ok((stored, false));
        }
        let (id, wait) = (stored.call.id, wait.min(MAX_REFRESH_WAIT));
        let outcome = tokio::time::timeout(wait, self.locate(stored, wait))
            .await
            .unwrap_or(Ok(Err(Failure::TimedOut)));
        outcome
            .iter()
            .for_each(|outcome| self.metrics.reached_back("refresh", outcome.as_ref().err()));
        let answered = matches!(outcome, Ok(Ok(())));
        Ok((self.visible(reader, id).await?.ok_or(Error::NotFound)?, answered))
    }

    /// Posts to a capability's URI under the gateway's identity, and returns whatever comes back.
    pub async fn invoke(
        &self,
        reader: &Reader,
        id: CallId,
        invocation: Invocation,
    ) -> Result<Answer, Error> {
        let (setup, call) = (self.setup(), self.audited(reader, id, "invoke").await?.call);
        let Invocation { kind, protocol, content_type, body } = invocation;
        if !content_type.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            return Err(Error::Invalid("content_type is not a media type"));
        }
        let offer = call.capabilities.iter().find(|offer| {
            offer.is(&kind)
                && (protocol.is_empty() || offer.protocol.eq_ignore_ascii_case(&protocol))
        });
        let offer =
            offer.cloned().ok_or(Error::Refused("the call does not offer that capability"))?;
        if offer.is(LOCATION_UPDATE) || !reader.supports(&setup, &call, &offer) {
            return Err(Error::Refused("the PSAP's equipment does not serve that capability"));
        }
        if call.ended.is_some() {
            return Err(Error::Refused("the call has ended"));
        }
        let content_type =
            if content_type.is_empty() { "application/octet-stream" } else { &content_type };
        let outcome =
            setup.provider_of(&call).post(&offer.uri, content_type, body, INVOKE_DEADLINE).await;
        self.metrics.reached_back("invoke", outcome.as_ref().err());
        let answer = outcome.map_err(|failure| {
            tracing::warn!(call = %id, "invoking a capability failed: {failure}");
            match failure {
                Failure::Forbidden(_) => {
                    Error::Refused("the destination policy forbids the capability's URI")
                }
                _ => Error::Unavailable("the application provider gave no usable answer"),
            }
        })?;
        let view = self.view(reader, call)?.ok_or(Error::NotFound)?;
        Ok(view.show_answer(answer))
    }
}
