//! Takes an EDS from a peer, and decides what becomes of it.

use std::borrow::Cow;
use std::sync::Arc;

use super::retry;
use super::route_log::RouteLog;
use crate::gateway::{Error, Gateway, Peer, Setup};
use crate::model::{Delivery, Reason, Route};
use crate::wire::pemea::Received;

/// What to tell the sender.
pub enum Outcome {
    /// The call is committed, or the message is queued for the next hop.
    Delivered(Delivery),
    Refused(Reason, Cow<'static, str>),
}

/// An EDS on its way through this node.
pub(in crate::gateway) struct Arrival<'a> {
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
            return self.terminate(arrival, psap, routed, &retry_keys).await;
        }
        let next_hop = routed.and_then(|routed| setup.peer(routed.to));
        if let Some(delivery) =
            self.repeat_from_outside(&eds.fix, &retry_keys, next_hop.is_some()).await?
        {
            return Ok(Outcome::Delivered(delivery));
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
