//! Makes a call of an EDS that is for a local PSAP, unless it belongs to one already.

use super::arrival::{Arrival, Incoming};
use super::draft::{Draft, fresh_name};
use super::earlier::Earlier;
use super::join::{ARRIVED_EXPIRED, Joined};
use super::keys;
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{Error, Gateway, Outcome, trace};
use crate::model::Psap;
use crate::rules::custody::Routed;
use crate::rules::new_call::{self, Beginning};
use crate::rules::which_call::WhyNew;
use crate::store::{Attempt, Tier, Written};

/// What the database made of a message.
enum Taken {
    AsNewCall(WhyNew),
    Otherwise(Outcome),
}

impl Gateway {
    pub(super) async fn terminate(
        &self,
        arrival: &Arrival<'_>,
        psap: &Psap,
        routed: &Routed,
        ecrf: Option<&EcrfAnswer>,
    ) -> Result<Outcome, Error> {
        let store = self.store()?;
        let message = arrival.message();
        let series = keys::of_series(arrival);
        let mut draft = new_call::begin(&message, beginning(arrival)?, psap, routed)
            .map(|call| Draft::new(call, &series));

        let keys = draft.as_ref().map_or(&series, |draft| &draft.keys).clone();
        let incoming = Incoming { arrival, message, series, keys, ecrf };

        // If the database goes now, the call must get the same id wherever the message arrives.
        let name_key = incoming.name_key();
        if let Some(draft) = &mut draft {
            draft.rename(store.propose_name(&name_key, draft.name()));
        }
        let taken = self.store_message(&incoming, &mut draft).await;
        if let Some(draft) = &draft {
            let attempt = match taken {
                Ok(Taken::AsNewCall(_)) => Attempt::Stored,
                Ok(Taken::Otherwise(_)) => Attempt::NotNeeded,
                Err(_) => Attempt::Failed,
            };
            store.conclude_name(&name_key, draft.name(), attempt);
        }

        match (taken, draft) {
            (Ok(Taken::AsNewCall(why)), Some(Draft { call, .. })) => {
                self.count_stored(&call, Some(why));
                Ok(Outcome::Delivered(call.delivery))
            }
            (Ok(Taken::AsNewCall(_)), None) => Ok(ARRIVED_EXPIRED),
            (Ok(Taken::Otherwise(outcome)), _) => Ok(outcome),
            (Err(Error::NO_DATABASE), draft) if store.may_use_memory() => {
                self.keep_message(&incoming, draft).await?;
                Err(Error::NO_DATABASE)
            }
            (Err(error), _) => Err(error),
        }
    }

    /// `draft` is `None` if the PSAP refuses the message as expired. It may still join a call.
    async fn store_message(
        &self,
        incoming: &Incoming<'_>,
        draft: &mut Option<Draft>,
    ) -> Result<Taken, Error> {
        let original = incoming.arrival.received.source.text();
        self.store()?.await_stored_under(&incoming.keys).await?;

        // Most messages are the first from their caller. One write then checks that and stores the call.
        if let Some(draft) = draft {
            let none = Earlier::default();
            let written = self.start(Tier::Database, draft, original, &draft.keys, &none).await?;
            if written == Written::Committed {
                return Ok(Taken::AsNewCall(WhyNew::NoEarlierCall));
            }
        }

        for _ in 0..MAX_ATTEMPTS {
            let mut earlier = self.earlier_calls(&incoming.keys).await?;
            let why = match self.join(incoming, &mut earlier).await? {
                Joined::Answered(outcome) => return Ok(Taken::Otherwise(outcome)),
                Joined::Overtaken => continue,
                Joined::IsNewCall(why) => why,
            };

            let Some(draft) = draft else { return Ok(Taken::AsNewCall(why)) };
            if earlier.ids.contains(&draft.call.id) {
                draft.rename(fresh_name()?);
            }

            // Only a message of the same series, arriving meanwhile, can make that decision wrong.
            let written =
                self.start(Tier::Database, draft, original, &incoming.series, &earlier).await?;
            if written == Written::Committed {
                return Ok(Taken::AsNewCall(why));
            }
        }
        Err(Error::CONTENDED)
    }
}

fn beginning(arrival: &Arrival) -> Result<Beginning, Error> {
    let name = fresh_name()?;
    Ok(Beginning {
        id: name.id,
        secret: name.secret,
        route: arrival.route.clone(),
        namespace: arrival.received.dialect.namespace.clone(),
        trace: trace::current(),
    })
}
