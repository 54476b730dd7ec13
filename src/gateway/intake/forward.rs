//! Decides which node an EDS is passed on to, and queues it. Nothing of it is stored.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use super::arrival::Arrival;
use super::transit::{LateError, NextHop, Transit};
use crate::gateway::{Error, Gateway, Outcome, Peer};
use crate::model::{Delivery, Hop, Reason, Route};
use crate::wire::pemea;

/// A queue holds this many places. A message takes one for each `PLACE_BYTES`, rounded up.
const QUEUE_PLACES: usize = 1024;
const PLACE_BYTES: usize = 16 * 1024;
/// Requests in flight from one queue to one node.
const MAX_IN_FLIGHT: usize = 64;
/// The ttl (time to live, counted in hops) of a message that states none.
const ASSUMED_TTL: u32 = 5;

/// Each sender has its own queue to each node, so that a dead node or a busy sender delays
/// nobody else.
#[derive(Default)]
pub(in crate::gateway) struct Queues {
    by_names: Mutex<HashMap<QueueName, Arc<Queue>>>,
    pub tasks: TaskTracker,
}

#[derive(PartialEq, Eq, Hash)]
struct QueueName {
    sender: String,
    next_hop: String,
}

struct Queue {
    places: Arc<Semaphore>,
    in_flight: Arc<Semaphore>,
}

/// Where a message may go from here.
struct Plan<'a> {
    /// The nodes to try, the preferred one first. Never empty.
    next_hops: Vec<&'a Peer>,
    /// The ttl that the message leaves with.
    ttl: u32,
    /// This node's entry in the route.
    own_hop: &'a Hop,
}

/// Why a message may go no further.
struct Refusal {
    reason: Reason,
    message: &'static str,
}

/// A node that may take the message, and the sender's queue to it.
struct Candidate<'a> {
    peer: &'a Peer,
    queue: Arc<Queue>,
}

impl Gateway {
    /// Queues the message for `chosen` or its alternative. The delivery happens in the background.
    pub(super) fn forward(
        &self,
        arrival: &Arrival<'_>,
        chosen: &Arc<Peer>,
    ) -> Result<Outcome, Error> {
        let plan = match choose_next_hops(arrival, chosen) {
            Ok(plan) => plan,
            Err(Refusal { reason, message }) => {
                return Ok(Outcome::Refused(reason, message.into()));
            }
        };

        let mut candidates = Vec::new();
        for peer in plan.next_hops {
            candidates.push(Candidate { peer, queue: self.queues.between(arrival.peer, peer) });
        }

        let eds = pemea::relayed(arrival.received, plan.ttl, plan.own_hop)
            .map_err(|_| Error::Internal)?;
        let places = reserve_places(&mut candidates, eds.len())
            .ok_or(Error::Unavailable("the queue to the next hop is full"))?;

        let first = candidates[0].peer;
        let delivery = Delivery { kind: first.role, uri: first.node.clone() };
        self.start_transit(arrival, eds, &candidates, places);

        Ok(Outcome::Delivered(delivery))
    }

    /// Returns when every queued message has been handed over or given up.
    pub async fn drain_queues(&self) {
        self.queues.tasks.close();
        self.queues.tasks.wait().await;
    }

    /// Spawns the task that delivers `eds`. It keeps `places` in the queue until it ends.
    fn start_transit(
        &self,
        arrival: &Arrival<'_>,
        eds: String,
        candidates: &[Candidate<'_>],
        places: OwnedSemaphorePermit,
    ) {
        let transit = Transit {
            eds: eds.into(),
            hops: candidates.iter().map(Candidate::next_hop).collect(),
            setup: self.setup.subscribe(),
            tries: self.metrics.forwards.clone(),
            abandoned: self.metrics.abandoned.clone(),
            error: LateError::new(arrival),
            log: arrival.log.clone(),
        };
        let delivering = transit
            .deliver(arrival.setup.forward_for, self.shutdown.clone())
            .instrument(tracing::info_span!("forward", otel.kind = "client"));

        self.queues.tasks.spawn(async move {
            delivering.await;
            drop(places);
        });
    }
}

/// Picks `chosen` and then its alternative, leaving out any that the message has already visited.
fn choose_next_hops<'a>(arrival: &Arrival<'a>, chosen: &'a Peer) -> Result<Plan<'a>, Refusal> {
    let Arrival { setup, received, route, .. } = *arrival;

    let ttl = received.eds.ttl.unwrap_or(ASSUMED_TTL);
    if ttl < 2 || route.hops.len() > Route::MAX_HOPS {
        return Err(Refusal {
            reason: Reason::TtlExhausted,
            message: "the ttl allows no further hop",
        });
    }

    let mut next_hops = vec![chosen];
    if let Some(alternative) = chosen.alternative.as_ref().and_then(|name| setup.peer(name)) {
        next_hops.push(alternative);
    }
    next_hops.retain(|hop| !route.has_visited(&hop.node));

    let has_been_here_before = received.eds.route.has_visited(&setup.node);
    let is_circular = has_been_here_before || next_hops.is_empty();

    match route.hops.last() {
        Some(own_hop) if !is_circular => Ok(Plan { next_hops, ttl: ttl - 1, own_hop }),
        _ => Err(Refusal {
            reason: Reason::CircularRouting,
            message: "the next hop is already in the route",
        }),
    }
}

/// Takes room for `bytes` in the first queue that has it, and moves that candidate to the front.
/// `None` if every queue is full.
fn reserve_places(candidates: &mut [Candidate<'_>], bytes: usize) -> Option<OwnedSemaphorePermit> {
    let needed = bytes.div_ceil(PLACE_BYTES) as u32;

    for (index, candidate) in candidates.iter().enumerate() {
        if let Ok(places) = candidate.queue.places.clone().try_acquire_many_owned(needed) {
            candidates.rotate_left(index);
            return Some(places);
        }
    }

    None
}

impl Candidate<'_> {
    fn next_hop(&self) -> NextHop {
        NextHop { name: self.peer.name.clone(), in_flight: self.queue.in_flight.clone() }
    }
}

impl Queues {
    /// The queue from `sender` to `next_hop`, which is made on first use.
    fn between(&self, sender: &Peer, next_hop: &Peer) -> Arc<Queue> {
        let name = QueueName { sender: sender.name.clone(), next_hop: next_hop.name.clone() };

        let mut queues = self.by_names.lock().unwrap_or_else(PoisonError::into_inner);
        queues.entry(name).or_insert_with(|| Arc::new(Queue::empty())).clone()
    }
}

impl Queue {
    fn empty() -> Self {
        Self {
            places: Arc::new(Semaphore::new(QUEUE_PLACES)),
            in_flight: Arc::new(Semaphore::new(MAX_IN_FLIGHT)),
        }
    }
}
