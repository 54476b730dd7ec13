//! Passes an EDS on to another node. Nothing of it is stored.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use opentelemetry::metrics::Counter;
use tokio::sync::{Semaphore, watch};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::Instrument;

use super::accept::Arrival;
use super::route_log::RouteLog;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, Outcome, Peer, Setup, now};
use crate::model::{Delivery, Reason, Route};
use crate::outbound::{Client, Failure, Handover};
use crate::wire::pemea::{self, Dialect, names};

/// A queue holds this many places, and a message takes one for each `PLACE_BYTES` begun.
const QUEUE_PLACES: usize = 1024;
const PLACE_BYTES: usize = 16 * 1024;
/// Requests in flight from one queue to one node.
const MAX_IN_FLIGHT: usize = 64;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// How long a queued message is still tried once the gateway is shutting down.
const DRAIN: Duration = Duration::from_secs(4);
const LATE_ERROR_ATTEMPTS: u32 = 4;
/// For a message that states none.
const ASSUMED_TTL: u32 = 5;

/// Each sender has a queue to each node, so that neither a dead node nor a busy sender delays another.
#[derive(Default)]
pub(in crate::gateway) struct Queues {
    by_names: Mutex<HashMap<(String, String), Arc<Queue>>>,
    pub tasks: TaskTracker,
}

struct Queue {
    places: Arc<Semaphore>,
    in_flight: Semaphore,
}

/// A message that has been acknowledged and not yet handed over.
struct Transit {
    eds: Bytes,
    /// The next hop and its alternative, each until it refuses for good.
    hops: Vec<(String, Arc<Queue>)>,
    /// A hop is looked up for each try, so that one that is removed or revoked gets nothing more.
    setup: watch::Receiver<Arc<Setup>>,
    tries: Counter<u64>,
    abandoned: Counter<u64>,
    /// What to tell the application provider if no hop takes it.
    error: LateError,
    log: RouteLog,
}

struct LateError {
    uri: Option<String>,
    client: Client,
    dialect: Dialect,
    route: Route,
    reason: String,
    message: String,
}

impl Gateway {
    pub(in crate::gateway) fn forward(
        &self,
        arrival: &Arrival<'_>,
        chosen: &Arc<Peer>,
    ) -> Result<Outcome, Error> {
        let Arrival { setup, peer, received, route, log } = arrival;
        let ttl = received.eds.ttl.unwrap_or(ASSUMED_TTL);
        if ttl < 2 || route.hops.len() > Route::MAX_HOPS {
            return Ok(Outcome::Refused(
                Reason::TtlExhausted,
                "the ttl allows no further hop".into(),
            ));
        }
        let candidates =
            [Some(chosen), chosen.alternative.as_ref().and_then(|name| setup.peer(name))]
                .into_iter()
                .flatten();
        let is_new = |hop: &&Arc<Peer>| {
            !route.has_visited(&hop.node) && !received.eds.route.has_visited(&setup.node)
        };
        let mut hops: Vec<_> = candidates
            .filter(is_new)
            .map(|hop| (hop.clone(), self.queues.between(peer, hop)))
            .collect();
        let (Some(own_hop), false) = (route.hops.last(), hops.is_empty()) else {
            return Ok(Outcome::Refused(
                Reason::CircularRouting,
                "the next hop is already in the route".into(),
            ));
        };
        let eds = pemea::relayed(received, ttl - 1, own_hop).map_err(|_| Error::Internal)?;
        let room = |(index, (_, queue)): (usize, &(_, Arc<Queue>))| {
            Some((
                index,
                queue
                    .places
                    .clone()
                    .try_acquire_many_owned(eds.len().div_ceil(PLACE_BYTES) as u32)
                    .ok()?,
            ))
        };
        let (first, place) = hops
            .iter()
            .enumerate()
            .find_map(room)
            .ok_or(Error::Unavailable("the queue to the next hop is full"))?;
        hops.rotate_left(first);
        let delivery = Delivery { kind: hops[0].0.role, uri: hops[0].0.node.clone() };
        let error = LateError {
            uri: received.eds.on_error_post.clone(),
            client: peer.to_provider.clone(),
            dialect: received.dialect.clone(),
            route: (*route).clone(),
            reason: names::reason(Reason::HttpError).into(),
            message: "the next hop did not take the message".into(),
        };
        let hops = hops.into_iter().map(|(hop, queue)| (hop.name.clone(), queue)).collect();
        let delivering = Transit {
            eds: eds.into(),
            hops,
            setup: self.setup.subscribe(),
            tries: self.metrics.forwards.clone(),
            abandoned: self.metrics.abandoned.clone(),
            error,
            log: log.clone(),
        }
        .deliver(setup.forward_for, self.shutdown.clone());
        let delivering =
            delivering.instrument(tracing::info_span!("forward", otel.kind = "client"));
        self.queues.tasks.spawn(async move {
            delivering.await;
            drop(place);
        });
        Ok(Outcome::Delivered(delivery))
    }

    /// Returns when every queued message has been handed over or given up.
    pub async fn drain_queues(&self) {
        self.queues.tasks.close();
        self.queues.tasks.wait().await;
    }
}

impl Queues {
    fn between(&self, sender: &Peer, next_hop: &Peer) -> Arc<Queue> {
        let mut queues = self.by_names.lock().unwrap_or_else(PoisonError::into_inner);
        let empty = || {
            Arc::new(Queue {
                places: Arc::new(Semaphore::new(QUEUE_PLACES)),
                in_flight: Semaphore::new(MAX_IN_FLIGHT),
            })
        };
        queues.entry((sender.name.clone(), next_hop.name.clone())).or_insert_with(empty).clone()
    }
}

impl Transit {
    async fn deliver(mut self, patience: Duration, shutdown: CancellationToken) {
        let taken = tokio::select! {
            taken = self.try_in_turn() => taken,
            () = sleep(patience) => false,
            () = async { shutdown.cancelled().await; sleep(DRAIN).await } => false,
        };
        if !taken {
            self.abandoned.add(1, &[]);
            let told = tokio::select! {
                told = self.error.post() => told,
                () = async { shutdown.cancelled().await; sleep(DRAIN / 2).await } => "cut short by the shutdown".into(),
            };
            self.log.undelivered(&self.error.reason, &told);
        }
    }

    /// False once every hop has refused for good.
    async fn try_in_turn(&mut self) -> bool {
        let mut pause = FIRST_PAUSE;
        loop {
            for (name, queue) in std::mem::take(&mut self.hops) {
                // Behind a node that hangs, a message must still reach the alternative in time.
                let Ok(turn) = tokio::time::timeout(LONGEST_PAUSE, queue.in_flight.acquire()).await
                else {
                    self.hops.push((name, queue));
                    continue;
                };
                let Some(hop) = self.setup.borrow().peer(&name).cloned() else { continue };
                let outcome = hop.to_node.hand_over(&hop.node, self.eds.clone()).await;
                drop(turn);
                let word = outcome.as_ref().map_or_else(Failure::kind, |handover| {
                    if matches!(handover, Handover::Taken) { "ok" } else { "refused" }
                });
                self.tries.add(1, &[label("next_hop", &name), label("outcome", word)]);
                match outcome {
                    Ok(Handover::Taken) => {
                        self.log.forwarded(&hop.name);
                        return true;
                    }
                    Ok(Handover::Refused { reason, message, route }) => {
                        (self.error.reason, self.error.message) = (reason, message);
                        if route.hops.len() > self.error.route.hops.len() {
                            self.error.route.hops = route.hops;
                        }
                    }
                    Err(failure) => {
                        tracing::warn!(next_hop = hop.name, "forwarding failed: {failure}");
                        self.hops.extend(failure.may_pass().then_some((name, queue)));
                    }
                }
            }
            if self.hops.is_empty() {
                return false;
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

impl LateError {
    /// Says in words how it went.
    async fn post(&self) -> String {
        let Some(uri) = &self.uri else { return "no onErrorPost was given".into() };
        let mut attempt = 1;
        loop {
            match self
                .client
                .notify(
                    uri,
                    pemea::write_error(
                        &self.dialect,
                        &self.route,
                        &self.reason,
                        &self.message,
                        now(),
                    ),
                )
                .await
            {
                Ok(()) => return "posted".into(),
                Err(failure) if failure.may_pass() && attempt < LATE_ERROR_ATTEMPTS => {
                    sleep(FIRST_PAUSE * 3u32.pow(attempt)).await
                }
                Err(failure) => return failure.to_string(),
            }
            attempt += 1;
        }
    }
}
