//! Takes an EDS from a peer, and decides what becomes of it.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::route_log::RouteLog;
use super::{Error, Gateway, Peer, Setup, now, retry};
use crate::model::{Delivery, Reason, Route};
use crate::store::Inserted;
use crate::wire::pemea::Received;

/// How long a message for another node waits to learn whether it is a retry.
const TRANSIT_PATIENCE: Duration = Duration::from_millis(500);

/// What to tell the sender.
pub enum Outcome {
    /// The call is committed, or the message is queued for the next hop.
    Delivered(Delivery),
    Refused(Reason, Cow<'static, str>),
}

/// An EDS on its way through this node.
pub(super) struct Arrival<'a> {
    pub setup: &'a Arc<Setup>,
    pub peer: &'a Arc<Peer>,
    pub received: &'a Received,
    /// The message's, with this node's hop appended.
    pub route: &'a Route,
    pub log: RouteLog,
}

impl Gateway {
    /// `route` is the message's, with this node's hop appended.
    pub async fn accept(
        &self,
        peer: &Arc<Peer>,
        received: &Received,
        route: &Route,
    ) -> Result<Outcome, Error> {
        let arrival = Arrival {
            setup: &self.setup(),
            peer,
            received,
            route,
            log: RouteLog::new(peer, route, &received.eds),
        };
        let outcome = self.dispose(&arrival).await;
        arrival.log.answered(&outcome);
        outcome
    }

    async fn dispose(&self, arrival: &Arrival<'_>) -> Result<Outcome, Error> {
        let (setup, eds) = (arrival.setup, &arrival.received.eds);
        let retry_keys = retry::keys(setup, arrival.peer, eds);
        let routed = setup.route(eds).await;
        if let Some((routed, psap)) =
            routed.as_ref().and_then(|routed| Some((routed, setup.psap(routed.to)?)))
        {
            let Some(call) = arrival.new_call(psap, routed)? else {
                return Ok(Outcome::Refused(
                    Reason::BadMessage,
                    "the location's retention time has passed".into(),
                ));
            };
            // The second round is for a message that proves to be no retry after all.
            for _ in 0..2 {
                let Inserted::RetryOf(earlier) =
                    self.store_call(arrival, &call, &retry_keys).await?
                else {
                    return Ok(Outcome::Delivered(call.delivery));
                };
                if let Some(delivery) = self.repeat(earlier, &eds.fix, &retry_keys).await? {
                    return Ok(Outcome::Delivered(delivery));
                }
            }
            return Err(Error::CONTENDED);
        }
        // A caller who has moved out of every area is still the same call.
        let next_hop = routed.and_then(|routed| setup.peer(routed.to));
        if let Some(store) =
            self.store.as_ref().filter(|store| store.is_ready() || next_hop.is_none())
        {
            let patience = if next_hop.is_some() { TRANSIT_PATIENCE } else { Duration::MAX };
            match timeout(patience, store.earlier_call(&retry_keys, now()))
                .await
                .unwrap_or(Ok(None))
            {
                Ok(Some(earlier))
                    if let Some(delivery) = self.repeat(earlier, &eds.fix, &retry_keys).await? =>
                {
                    return Ok(Outcome::Delivered(delivery));
                }
                // Forwarding goes on without the database. A refusal is final, so it must not.
                Err(error) if next_hop.is_none() => return Err(error.into()),
                _ => {}
            }
        }
        match next_hop {
            Some(next_hop) => self.forward(arrival, next_hop),
            None => Ok(Outcome::Refused(
                Reason::NoAvailableRoute,
                "no route covers this location".into(),
            )),
        }
    }
}
