//! Takes an EDS from a peer, and decides what becomes of it.

use std::borrow::Cow;
use std::sync::Arc;

use super::arrival::Arrival;
use super::route_log::RouteLog;
use crate::gateway::{Error, Gateway, Peer};
use crate::model::{Delivery, Reason, Route, Service};
use crate::wire::pemea::Received;

/// What to tell the sender.
pub enum Outcome {
    /// The call is committed, or the message is queued for the next hop.
    Delivered(Delivery),
    Refused(Reason, Cow<'static, str>),
}

impl Gateway {
    /// `route` is the message's, with this node's hop appended.
    pub async fn accept(
        &self,
        peer: &Arc<Peer>,
        received: &Received,
        route: &Route,
    ) -> Result<Outcome, Error> {
        let log = RouteLog::new(peer, route, &received.eds);
        let arrival = Arrival { setup: &self.setup(), peer, received, route, log };

        let outcome = self.dispose(&arrival).await;
        arrival.log.answered(&outcome);
        outcome
    }

    async fn dispose(&self, arrival: &Arrival<'_>) -> Result<Outcome, Error> {
        let setup = arrival.setup;
        let eds = &arrival.received.eds;
        let ecrf = setup.ask_ecrf(&eds.fix, &Service::sos()).await;
        let destination = setup.route(&eds.fix, &eds.access.cells, ecrf.as_ref());

        if let Some(destination) = &destination
            && let Some(psap) = setup.psap(destination.to)
        {
            return self.terminate(arrival, psap, &destination.routed, ecrf.as_ref()).await;
        }

        // A caller who has left every local area is still the same call.
        let next_hop = destination.and_then(|destination| setup.peer(destination.to));
        if let Some(outcome) = self.join_from_outside(arrival, next_hop).await? {
            return Ok(outcome);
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
