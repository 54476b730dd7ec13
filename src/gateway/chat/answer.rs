//! Takes a caller's message, and says what its sender is told.

use super::place::{Arriving, Placed};
use super::route::Routing;
use crate::gateway::intake::{fresh_name, keys};
use crate::gateway::voice::sought;
use crate::gateway::{Error, Gateway, Reader, now};
use crate::model::Service;
use crate::model::chat::Kind;
use crate::model::voice::Redirect;
use crate::rules::chat::placing;
use crate::store::{Attempt, Tier};
use crate::wire::sip::ChatRequest;

pub enum Receipt {
    /// The message is committed, or was already.
    Taken,
    Redirected(Redirect),
    NoRoute,
    /// It is a heartbeat of a chat whose call has expired or been erased.
    ChatIsOver,
    TooFast,
    Full,
}

impl Gateway {
    /// While the database is away, a message is shown to call takers but its sender gets an error, so
    /// that it is sent again. An EDS is treated the same way.
    pub async fn hear(&self, reader: &Reader, request: &ChatRequest) -> Result<Receipt, Error> {
        let receipt = self.dispose_of_message(reader, request).await;
        self.metrics.chat_message("in", outcome(&receipt));
        receipt
    }

    async fn dispose_of_message(
        &self,
        reader: &Reader,
        request: &ChatRequest,
    ) -> Result<Receipt, Error> {
        let mut arriving = self.arriving(reader, request)?;

        // A chat that we have answered stays ours, wherever its call has gone since.
        arriving.psap = match self.psap_of_known_chat(&arriving).await {
            Some(psap) => psap,
            None => match self.route_chat(reader, request, &arriving.route_key()).await? {
                Routing::Redirect(redirect) => return Ok(Receipt::Redirected(redirect)),
                Routing::Nowhere => return Ok(Receipt::NoRoute),
                Routing::Answer { psap, is_first } => {
                    let message = &request.message;
                    let says_nothing = message.text.is_empty() && !message.is_incomplete;
                    arriving.may_begin = match message.kind {
                        Kind::Heartbeat => is_first,
                        Kind::Stop => !says_nothing,
                        Kind::Start | Kind::Text => true,
                    };
                    psap
                }
            },
        };

        let setup = self.setup();
        if let Some(fix) = self.location_by_reference(&request.routing).await {
            arriving.message.fix = fix;
        }
        arriving.ecrf = setup.ask_ecrf(&arriving.message.fix, &Service::sos()).await;

        Ok(match self.store_or_keep(reader, arriving).await? {
            Placed::Nowhere if request.message.kind == Kind::Heartbeat => Receipt::ChatIsOver,
            Placed::In(_) | Placed::Nowhere => Receipt::Taken,
            Placed::TooFast => Receipt::TooFast,
            Placed::Full => Receipt::Full,
        })
    }

    fn arriving(&self, reader: &Reader, request: &ChatRequest) -> Result<Arriving, Error> {
        let callers = sought(&request.routing);
        Ok(Arriving {
            message: request.message.clone(),
            // A number that cannot be read matches nobody, and the chat goes on without it.
            identities: self.identities(reader, &callers).unwrap_or_default(),
            client: reader.as_client(),
            psap: String::new(),
            ecrf: None,
            name: fresh_name()?,
            may_begin: true,
        })
    }

    /// The PSAP in charge of the newest call that has this chat.
    async fn psap_of_known_chat(&self, arriving: &Arriving) -> Option<String> {
        let store = self.store().ok()?;
        let setup = self.setup();
        let at = now();

        let calls = store.calls_known_under(&[keys::of_chat(&arriving.message)], at).await.ok()?;
        let earlier = self.open_earlier(calls, at).ok()?;

        let facts = arriving.facts(&setup, at);
        let own = earlier
            .calls()
            .into_iter()
            .find(|call| placing::session_in(call, &arriving.message, &facts).is_some())?;

        // The next plain message after an ended or quiet call may be of another emergency, somewhere else.
        let has_own_location = !arriving.message.fix.locations.is_empty();
        let is_recent = at <= own.active_at + setup.match_window;
        let goes_on = is_recent && (own.is_live() || !has_own_location);
        (goes_on || !arriving.message.ends.is_plain()).then(|| own.psap.clone())
    }

    async fn store_or_keep(
        &self,
        reader: &Reader,
        mut arriving: Arriving,
    ) -> Result<Placed, Error> {
        let store = self.store()?;

        // If the database goes now, the call must get the same id wherever the message arrives.
        let name_key = arriving.name_key();
        let proposed = store.propose_name(&name_key, arriving.name);
        arriving.name = proposed;
        let storing = async {
            store.await_stored_under(&arriving.keys()).await?;
            self.place_message(Tier::Database, None, &reader.actor, &arriving).await
        };
        let placed = storing.await;

        let attempt = match placed {
            Ok(Placed::In(id)) if id == proposed.id => Attempt::Stored,
            Ok(_) => Attempt::NotNeeded,
            Err(_) => Attempt::Failed,
        };
        store.conclude_name(&name_key, proposed, attempt);

        if placed.as_ref().is_err_and(|error| *error == Error::NO_DATABASE)
            && store.may_use_memory()
        {
            self.keep_chat_message(&reader.actor, arriving).await?;
        }
        placed
    }
}

fn outcome(receipt: &Result<Receipt, Error>) -> &'static str {
    match receipt {
        Ok(Receipt::Taken) => "taken",
        Ok(Receipt::Redirected(_)) => "redirected",
        Ok(Receipt::NoRoute) => "no_route",
        Ok(Receipt::ChatIsOver | Receipt::TooFast | Receipt::Full) => "refused",
        Err(_) => "unavailable",
    }
}
