//! Joins a message to the call that it repeats or updates, if there is one.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::arrival::Arrival;
use super::keys;
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{Error, Gateway, Outcome, Peer, now};
use crate::model::{Call, CallId, Reason, Roster};
use crate::rules::update::{self, ArrivedExpired, Surroundings};
use crate::rules::which_call::{self, Decision, Facts, Message, WhyNew};
use crate::store::{Actor, Stored, Written};

/// How long a message for another node waits to learn whether it belongs to a call here.
const TRANSIT_PATIENCE: Duration = Duration::from_millis(500);

const PSAP_NOT_HERE: Error = Error::Unavailable("this replica does not know the call's PSAP");
pub(super) const ARRIVED_EXPIRED: Outcome = Outcome::Refused(
    Reason::BadMessage,
    std::borrow::Cow::Borrowed("the location's retention time has passed"),
);

/// The calls that a message could be about, newest first.
#[derive(Default)]
pub(super) struct Earlier {
    /// Also those that could not be opened.
    pub ids: Vec<CallId>,
    calls: Vec<Stored>,
}

pub(super) enum Joined {
    Answered(Outcome),
    /// The call changed meanwhile, so everything must be read again.
    Overtaken,
    IsNewCall(WhyNew),
}

impl Earlier {
    pub fn calls(&self) -> Vec<&Call> {
        self.calls.iter().map(|stored| &stored.call).collect()
    }

    fn get(&mut self, id: CallId) -> Result<&mut Stored, Error> {
        self.calls.iter_mut().find(|stored| stored.call.id == id).ok_or(Error::Internal)
    }
}

impl Gateway {
    /// For a message that no local PSAP takes by its location. `None` if it belongs to no call here.
    pub(super) async fn join_from_outside(
        &self,
        arrival: &Arrival<'_>,
        next_hop: Option<&Arc<Peer>>,
    ) -> Result<Option<Outcome>, Error> {
        let Some(store) = &self.store else { return Ok(None) };
        let message = Message::new(&arrival.received.eds, &arrival.peer.name);
        let series = keys::of_series(arrival);
        let keys = keys::with_any_identity(&series, arrival);

        for _ in 0..MAX_ATTEMPTS {
            // Forwarding goes on without the database. A refusal is final, so it must not.
            let reading = self.earlier_calls(&keys);
            let mut earlier = match next_hop {
                None => reading.await?,
                Some(_) if !store.is_ready() => return Ok(None),
                Some(_) => match timeout(TRANSIT_PATIENCE, reading).await {
                    Ok(Ok(earlier)) => earlier,
                    Ok(Err(_)) | Err(_) => return Ok(None),
                },
            };

            match self.join(arrival, &message, &mut earlier, &series, None).await? {
                Joined::Answered(outcome) => return Ok(Some(outcome)),
                Joined::IsNewCall(_) => return Ok(None),
                Joined::Overtaken => {}
            }
        }
        Err(Error::CONTENDED)
    }

    pub(super) async fn earlier_calls(&self, keys: &[String]) -> Result<Earlier, Error> {
        let mut earlier = Earlier::default();
        for sealed in self.store()?.calls_under(keys, now()).await? {
            earlier.ids.push(sealed.id);
            earlier.calls.extend(self.open_unless_damaged(&sealed)?);
        }
        Ok(earlier)
    }

    /// Asks the rules which call the message is, and stores it there if it is an update.
    pub(super) async fn join(
        &self,
        arrival: &Arrival<'_>,
        message: &Message<'_>,
        earlier: &mut Earlier,
        series: &[String],
        ecrf: Option<&EcrfAnswer>,
    ) -> Result<Joined, Error> {
        let setup = arrival.setup;
        let has_unknown_psap = earlier.calls().iter().any(|call| setup.psap(&call.psap).is_none());
        let roster = if has_unknown_psap { self.roster().await? } else { Roster::default() };

        let facts = Facts {
            psaps: &setup.psaps,
            roster: &roster,
            match_window: setup.match_window,
            now: now(),
        };
        match which_call::decide(message, &earlier.calls(), &facts) {
            Decision::Duplicate(id) => self.confirm_duplicate(message, id, &facts).await,
            Decision::Update(id) => {
                self.store_update(arrival, message, earlier.get(id)?, series, ecrf).await
            }
            Decision::NotHere => Err(PSAP_NOT_HERE),
            Decision::NewCall(why) => Ok(Joined::IsNewCall(why)),
        }
    }

    /// A receipt promises that a standby has the message, and what was read need not have reached one.
    async fn confirm_duplicate(
        &self,
        message: &Message<'_>,
        id: CallId,
        facts: &Facts<'_>,
    ) -> Result<Joined, Error> {
        let store = self.store()?;
        store.confirm().await?;

        // After a failover, the confirmation has come from a server that may lack the message.
        let Some(Stored { call, .. }) = store.call(id, facts.now).await? else {
            return Ok(Joined::Overtaken);
        };
        Ok(match which_call::decide(message, &[&call], facts) {
            Decision::Duplicate(_) => Joined::Answered(Outcome::Delivered(call.delivery)),
            _ => Joined::Overtaken,
        })
    }

    async fn store_update(
        &self,
        arrival: &Arrival<'_>,
        message: &Message<'_>,
        stored: &mut Stored,
        series: &[String],
        ecrf: Option<&EcrfAnswer>,
    ) -> Result<Joined, Error> {
        let setup = arrival.setup;
        let psap = setup.psap(&stored.call.psap).ok_or(PSAP_NOT_HERE)?;
        let at = now();

        let taken = {
            let around = Surroundings {
                psaps: &setup.psaps,
                route: &|place| setup.route_place(place, ecrf),
                now: at,
            };
            update::take_message(&mut stored.call, message, psap, &around)
        };
        let change = match taken {
            Ok(change) => change,
            Err(ArrivedExpired) => return Ok(Joined::Answered(ARRIVED_EXPIRED)),
        };

        let keys = keys::with_identities(series, &stored.call.identities);
        let written = self.commit(stored, change, &Actor::gateway(), &keys, at).await?;

        // If the call has expired in this very instant, the message makes a new one.
        let is_stored = written == Written::Committed && stored.call.expires_at > at;
        let delivered = Outcome::Delivered(stored.call.delivery.clone());
        Ok(if is_stored { Joined::Answered(delivered) } else { Joined::Overtaken })
    }
}
