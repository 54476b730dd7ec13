//! Fetches the page on which a provider gives all else that it knows of the caller.

use std::time::Duration;

use super::invoke::explain;
use crate::gateway::{Error, Gateway, Reader};
use crate::model::{Action, CallId};
use crate::outbound::Answer;
use crate::wire::pemea::names::WEB;

const DEADLINE: Duration = Duration::from_secs(5);

impl Gateway {
    /// The page as it came. It is fetched under the gateway's identity each time, and never stored.
    pub async fn provider_page(&self, reader: &Reader, id: CallId) -> Result<Answer, Error> {
        let call = self.audited(reader, id, Action::GetPage).await?.call;
        let view = self.view(reader, call.clone())?.ok_or(Error::NotFound)?;

        let mut offers = call.capabilities.iter().zip(&view.supported);
        let offer = offers.find(|(offer, is_supported)| **is_supported && offer.is(WEB));
        let (offer, _) =
            offer.ok_or(Error::Refused("the call has no page that this PSAP may be shown"))?;
        if !call.is_live() {
            return Err(Error::CALL_HAS_ENDED);
        }

        let outcome = self.setup().provider_of(&call).page(&offer.uri, DEADLINE).await;
        self.metrics.reached_back("page", outcome.as_ref().err());
        let page = outcome.map_err(|failure| explain(id, &failure))?;

        // The call may have expired, or gone to another PSAP, while the provider answered.
        self.visible(reader, id).await?.ok_or(Error::NotFound)?;
        Ok(page)
    }
}
