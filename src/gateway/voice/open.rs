//! Lets the PSAP that gets a voice call read the call's data.

use super::look_up::Located;
use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{Call, Place, Psap, Service};
use crate::rules::location;
use crate::rules::news::News;
use crate::store::Stored;

/// Why a client asks HELD for a location.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Routing,
    Dispatch,
    Unstated,
}

/// A location that HELD is about to give, and that the client may next take to LoST.
pub struct Disclosure<'d> {
    /// The first in the answer. `None` if the answer has only a URI.
    pub place: Option<&'d Place>,
    pub purpose: Purpose,
    pub service: Option<&'d Service>,
}

impl Gateway {
    /// Shares the call that was found, and the one that lent it a location, with each PSAP that the answer leads to.
    pub async fn open_found(&self, reader: &Reader, found: &Located, disclosure: &Disclosure<'_>) {
        // A query key belongs to a voice call that has been routed already.
        if found.key.is_none() {
            let calls = [&found.view].into_iter().chain(&found.lender).map(|view| &view.call);
            self.open_along_routes(reader, calls.collect(), found.locating(), disclosure).await;
        }
    }

    /// The same, for a call whose location URI is dereferenced.
    pub async fn open_dereferenced(
        &self,
        reader: &Reader,
        view: &CallView,
        disclosure: &Disclosure<'_>,
    ) {
        self.open_along_routes(reader, vec![&view.call], view, disclosure).await;
    }

    async fn open_along_routes(
        &self,
        reader: &Reader,
        calls: Vec<&Call>,
        locating: &CallView,
        disclosure: &Disclosure<'_>,
    ) {
        let setup = self.setup();
        // A client that does not say why it asks is taken to route only to PSAPs that it serves.
        let could_get_voice = |psap: &Psap| match disclosure.purpose {
            Purpose::Routing => true,
            Purpose::Unstated => reader.psaps.contains(&psap.name),
            Purpose::Dispatch => false,
        };
        let is_shut_out = |psap: &&Psap| {
            could_get_voice(psap)
                && calls.iter().any(|call| call.is_live() && !call.is_seen_by(&psap.name))
        };
        if !setup.psaps.iter().any(|psap| is_shut_out(&psap)) {
            return;
        }

        let service = disclosure.service.cloned().unwrap_or_else(Service::sos);
        let by_lost = disclosure.place.and_then(|place| setup.map(place, &service));
        let by_call = setup.map_call(&locating.call, locating.fix(), &service);
        let mappings = by_lost.into_iter().chain(by_call);
        let shut_out: Vec<_> = mappings.map(|mapping| mapping.psap).filter(is_shut_out).collect();

        for psap in shut_out {
            // The voice call must be routed even if this fails.
            if let Err(error) = self.open_to(reader, &calls, psap, News::VoiceGoesTo).await {
                tracing::warn!(call = %locating.call.id, psap = psap.name, %error, "the call cannot be shared with the PSAP of its voice");
            }
        }
    }

    /// Shares those of `calls` with `psap` that it does not see yet.
    pub(super) async fn open_to(
        &self,
        reader: &Reader,
        calls: &[&Call],
        psap: &Psap,
        why: fn(String) -> News,
    ) -> Result<(), Error> {
        for call in calls.iter().filter(|call| !call.is_seen_by(&psap.name)) {
            let stored = self.visible(reader, call.id).await?.ok_or(Error::NotFound)?;
            self.take_news(stored, &reader.actor, why(psap.name.clone()).into()).await?;
        }
        Ok(())
    }

    /// LoST may send a voice call to a PSAP with routes of its own for police or fire, without
    /// learning whose call it is. That PSAP shows that it got the voice by giving the call's URI.
    pub(in crate::gateway) async fn open_to_specialist(
        &self,
        reader: &Reader,
        stored: Stored,
    ) -> Result<Option<Stored>, Error> {
        let setup = self.setup();
        let place = location::shown(&stored.call, now()).fix.place();
        let specialists =
            place.map(|place| setup.specialists(&place.for_routing())).unwrap_or_default();
        let Some(psap) = specialists.into_iter().find(|psap| reader.psaps.contains(&psap.name))
        else {
            return self.as_if_absent(&stored);
        };

        match self.share_for_voice(reader, stored, psap).await {
            Ok(stored) => Ok(Some(stored)),
            Err(Error::NotFound | Error::Refused(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn share_for_voice(
        &self,
        reader: &Reader,
        stored: Stored,
        psap: &Psap,
    ) -> Result<Stored, Error> {
        let news = News::VoiceGoesTo(psap.name.clone());
        Ok(self.take_news(stored, &reader.actor, news.into()).await?.stored)
    }
}
