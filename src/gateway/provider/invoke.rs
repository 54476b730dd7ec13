//! Posts to one of a call's capabilities because a PSAP's equipment asks.

use std::time::Duration;

use bytes::Bytes;

use crate::gateway::{Error, Gateway, Reader, Setup};
use crate::model::{Action, Call, CallId, Capability};
use crate::outbound::{Answer, Failure};
use crate::wire::pemea::names::LOCATION_UPDATE;

const DEADLINE: Duration = Duration::from_secs(10);

pub struct Invocation {
    pub kind: String,
    /// Empty means any.
    pub protocol: String,
    pub content_type: String,
    pub body: Bytes,
}

impl Gateway {
    /// Posts under the gateway's identity, and returns whatever comes back.
    pub async fn invoke(
        &self,
        reader: &Reader,
        id: CallId,
        invocation: Invocation,
    ) -> Result<Answer, Error> {
        let setup = self.setup();
        let call = self.audited(reader, id, Action::Invoke).await?.call;
        let content_type = media_type(&invocation.content_type)?;
        let offer = chosen_offer(&setup, reader, &call, &invocation)?;

        // An answer with every word masked would be of no use, and could not be asked for again.
        if self.view(reader, call.clone())?.is_some_and(|view| view.awaits_card()) {
            return Err(Error::Unavailable("the caller's card is still being fetched"));
        }

        let posting = setup.provider_of(&call).post(
            &offer.uri,
            content_type,
            invocation.body.clone(),
            DEADLINE,
        );
        let outcome = posting.await;
        self.metrics.reached_back("invoke", outcome.as_ref().err());
        let answer = outcome.map_err(|failure| explain(id, &failure))?;

        let view = self.view(reader, call)?.ok_or(Error::NotFound)?;
        Ok(view.show_answer(answer))
    }
}

fn media_type(given: &str) -> Result<&str, Error> {
    if !given.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        return Err(Error::Invalid("content_type is not a media type"));
    }
    Ok(if given.is_empty() { "application/octet-stream" } else { given })
}

fn chosen_offer<'c>(
    setup: &Setup,
    reader: &Reader,
    call: &'c Call,
    invocation: &Invocation,
) -> Result<&'c Capability, Error> {
    let Invocation { kind, protocol, .. } = invocation;
    let is_meant = |offer: &&Capability| {
        offer.is(kind) && (protocol.is_empty() || offer.protocol.eq_ignore_ascii_case(protocol))
    };
    let offer = call
        .capabilities
        .iter()
        .find(is_meant)
        .ok_or(Error::Refused("the call does not offer that capability"))?;

    if offer.is(LOCATION_UPDATE) || !reader.supports(setup, call, offer) {
        return Err(Error::Refused("the PSAP's equipment does not serve that capability"));
    }
    if !call.is_live() {
        return Err(Error::CALL_HAS_ENDED);
    }
    Ok(offer)
}

pub(super) fn explain(id: CallId, failure: &Failure) -> Error {
    tracing::warn!(call = %id, "using a capability failed: {failure}");
    match failure {
        Failure::Forbidden(_) => {
            Error::Refused("the destination policy forbids the capability's URI")
        }
        _ => Error::Unavailable("the application provider gave no usable answer"),
    }
}
