//! Decides where a chat goes, once for all its messages.

use crate::gateway::{Error, Gateway, Reader, Setup, now};
use crate::model::Psap;
use crate::model::chat::Kind;
use crate::model::voice::Redirect;
use crate::store::{ChatRoute, in_a_hurry};
use crate::wire::sip::ChatRequest;

pub(super) enum Routing {
    /// The gateway is this PSAP's end. `is_first` is false if an earlier message decided so.
    Answer {
        psap: String,
        is_first: bool,
    },
    Redirect(Redirect),
    Nowhere,
}

impl Gateway {
    /// `key` is the text that the chat is indexed under.
    pub(super) async fn route_chat(
        &self,
        reader: &Reader,
        request: &ChatRequest,
        key: &str,
    ) -> Result<Routing, Error> {
        let store = self.store()?;
        let setup = self.setup();
        let until = now() + setup.match_window;

        // With no database and no memory, a chat is still redirected, as a voice call is.
        let earlier = in_a_hurry(setup.voice.max_wait, store.chat_route(key, now(), until)).await;
        if let Ok(Some(route)) = earlier {
            return Ok(self.follow_route(reader, request, route).await);
        }

        let by_rules = self.correlate(reader, &request.routing).await;
        let by_last_resort = || last_resort(&setup, reader, request).map(Redirect::to);
        let Some(mut redirect) = by_rules.or_else(by_last_resort) else {
            return Ok(Routing::Nowhere);
        };

        // A legacy PSAP's routing number leads into the telephone network, which carries no chat.
        let psap = redirect.psap.as_ref().and_then(|name| setup.psap(name));
        if let Some(psap) = psap {
            redirect.target = psap.uri.clone();
        }

        let wanted = ChatRoute {
            psap: redirect.psap.clone(),
            target: redirect.target.clone(),
            is_answered: psap.is_some_and(|psap| psap.chat.is_answered),
            call_id: redirect.call_id,
        };

        // Plain messages have no stop, so no route is stored for them: their call keeps them together,
        // and the caller's next emergency is routed afresh.
        if let Some(psap) = psap.filter(|_| wanted.is_answered && request.message.ends.is_plain()) {
            return Ok(Routing::Answer { psap: psap.name.clone(), is_first: true });
        }

        let claiming = in_a_hurry(
            setup.voice.max_wait,
            store.claim_chat_route(key, wanted.clone(), now(), until),
        );
        Ok(match (claiming.await, psap) {
            (Ok(route), _) if route != wanted => self.follow_route(reader, request, route).await,
            (_, Some(psap)) if wanted.is_answered => {
                Routing::Answer { psap: psap.name.clone(), is_first: true }
            }
            _ => Routing::Redirect(redirect),
        })
    }

    async fn follow_route(
        &self,
        reader: &Reader,
        request: &ChatRequest,
        route: ChatRoute,
    ) -> Routing {
        let setup = self.setup();
        let psap = route.psap.as_ref().and_then(|name| setup.psap(name));
        if route.is_answered {
            let psap = psap.or_else(|| last_resort(&setup, reader, request));
            return psap.map_or(Routing::Nowhere, |psap| Routing::Answer {
                psap: psap.name.clone(),
                is_first: false,
            });
        }

        let has_news = request.message.kind != Kind::Heartbeat;
        let redirect = self
            .redirect_again(reader, &request.routing, psap.filter(|_| has_news), route.call_id)
            .await;
        Routing::Redirect(Redirect { target: route.target, psap: route.psap, ..redirect })
    }
}

/// A voice call with no route is refused, and its caller hears that. A caller who writes might not
/// notice, so a text goes to any PSAP that can take it.
fn last_resort<'s>(setup: &'s Setup, reader: &Reader, request: &ChatRequest) -> Option<&'s Psap> {
    let answering = || setup.psaps.iter().filter(|psap| psap.chat.is_answered);
    let of_the_client = answering().find(|psap| reader.psaps().contains(&psap.name));
    setup.psap_at(&request.addressed_to).or(of_the_client).or(answering().next())
}
