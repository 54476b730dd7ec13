//! Joins a message to the call that it repeats or updates, if there is one.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::arrival::{Arrival, Incoming};
use super::earlier::Earlier;
use super::keys;
use crate::gateway::calls::Occasion;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{Error, Gateway, Outcome, Peer, now};
use crate::model::{CallId, Reason};
use crate::rules::update::{self, ArrivedExpired, Surroundings};
use crate::rules::which_call::{self, Decision, Facts, Message, WhyNew};
use crate::store::{Actor, Stored, Tier, Written};

/// How long a message for another node waits to learn whether it belongs to a call here.
const TRANSIT_PATIENCE: Duration = Duration::from_millis(500);

pub(super) const ARRIVED_EXPIRED: Outcome = Outcome::Refused(
    Reason::BadMessage,
    std::borrow::Cow::Borrowed("the location's retention time has passed"),
);

pub(super) enum Joined {
    Answered(Outcome),
    /// The call changed meanwhile, so everything must be read again.
    Overtaken,
    IsNewCall(WhyNew),
}

impl Gateway {
    /// For a message that no local PSAP takes by its location. `None` if it belongs to no call here.
    pub(super) async fn join_from_outside(
        &self,
        arrival: &Arrival<'_>,
        next_hop: Option<&Arc<Peer>>,
    ) -> Result<Option<Outcome>, Error> {
        let Some(store) = &self.store else { return Ok(None) };
        let message = arrival.message();
        let series = keys::of_series(arrival);
        let keys = keys::with_any_identity(&series, arrival);
        let incoming = Incoming { arrival, message, series, keys, ecrf: None };

        for _ in 0..MAX_ATTEMPTS {
            let reading = async {
                store.await_stored_under(&incoming.keys).await?;
                self.earlier_calls(&incoming.keys).await
            };
            let read = match next_hop {
                Some(_) => {
                    timeout(TRANSIT_PATIENCE, reading).await.unwrap_or(Err(Error::NO_DATABASE))
                }
                None => reading.await,
            };

            let mut earlier = match read {
                Ok(earlier) => earlier,
                Err(error) => {
                    // Without the database a message is still forwarded. It is never refused, because
                    // a refusal is final and the message may belong to a stored call.
                    let belongs_here = self.keep_update(&incoming, &error).await?;
                    let may_forward = !belongs_here && next_hop.is_some();
                    return if may_forward { Ok(None) } else { Err(error) };
                }
            };

            match self.join(&incoming, &mut earlier).await {
                Ok(Joined::Answered(outcome)) => return Ok(Some(outcome)),
                Ok(Joined::IsNewCall(_)) => return Ok(None),
                Ok(Joined::Overtaken) => {}
                Err(error) => {
                    self.keep_update(&incoming, &error).await?;
                    return Err(error);
                }
            }
        }
        Err(Error::CONTENDED)
    }

    /// After `failure`, tries memory. Returns whether the message belongs to a call there.
    async fn keep_update(&self, incoming: &Incoming<'_>, failure: &Error) -> Result<bool, Error> {
        let may_keep = *failure == Error::NO_DATABASE && self.store()?.may_use_memory();
        Ok(may_keep && self.keep_message(incoming, None).await?)
    }

    /// Asks the rules which call the message is, and stores it there if it is an update.
    pub(super) async fn join(
        &self,
        incoming: &Incoming<'_>,
        earlier: &mut Earlier,
    ) -> Result<Joined, Error> {
        let (setup, message) = (incoming.arrival.setup, &incoming.message);
        let roster = self.roster_for(setup, earlier).await?;

        let facts = setup.facts(&roster, now());
        match which_call::decide(message, &earlier.calls(), &facts) {
            Decision::Duplicate(id) => self.confirm_duplicate(message, id, &facts).await,
            Decision::Update(id) => self.store_update(incoming, earlier.get(id)?).await,
            Decision::NotHere => Err(Error::PSAP_NOT_HERE),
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
        let Some(Stored { call, .. }) = store.call_in(Tier::Database, id, facts.now).await? else {
            return Ok(Joined::Overtaken);
        };
        Ok(match which_call::decide(message, &[&call], facts) {
            Decision::Duplicate(_) => Joined::Answered(Outcome::Delivered(call.delivery)),
            _ => Joined::Overtaken,
        })
    }

    async fn store_update(
        &self,
        incoming: &Incoming<'_>,
        stored: &mut Stored,
    ) -> Result<Joined, Error> {
        let setup = incoming.arrival.setup;
        let psap = setup.psap(&stored.call.psap).ok_or(Error::PSAP_NOT_HERE)?;
        let at = now();

        let taken = {
            let around = Surroundings {
                psaps: &setup.psaps,
                route: &|place| setup.route_place(place, incoming.ecrf),
                now: at,
            };
            update::take_message(&mut stored.call, &incoming.message, psap, &around)
        };
        let change = match taken {
            Ok(change) => change,
            Err(ArrivedExpired) => return Ok(Joined::Answered(ARRIVED_EXPIRED)),
        };

        let keys = keys::with_identities(&incoming.series, &stored.call.identities);
        let occasion = Occasion { tier: Tier::Database, actor: &Actor::gateway(), keys: &keys, at };
        let written = self.commit(stored, change, &occasion).await?;

        // If the call has expired in this very instant, the message makes a new one.
        let is_stored = written == Written::Committed && stored.call.expires_at > at;
        let delivered = Outcome::Delivered(stored.call.delivery.clone());
        Ok(if is_stored { Joined::Answered(delivered) } else { Joined::Overtaken })
    }
}
