//! Delivers a queued EDS to a next hop, and tells the application provider if none takes it.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use opentelemetry::metrics::Counter;
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::arrival::Arrival;
use super::route_log::RouteLog;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Setup, now};
use crate::model::{Reason, Route};
use crate::outbound::{Client, Failure, Handover};
use crate::wire::pemea::{self, Dialect, names};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// How long a queued message is still tried once the gateway is shutting down.
const DRAIN: Duration = Duration::from_secs(4);
const LATE_ERROR_ATTEMPTS: u32 = 4;

/// A message that has been acknowledged and not yet handed over.
pub(super) struct Transit {
    pub eds: Bytes,
    /// The next hop and its alternative. One that refuses for good is taken off the list.
    pub hops: Vec<NextHop>,
    /// A hop is looked up for each try, so that one that is removed or revoked gets nothing more.
    pub setup: watch::Receiver<Arc<Setup>>,
    pub tries: Counter<u64>,
    pub abandoned: Counter<u64>,
    /// What to tell the application provider if no hop takes it.
    pub error: LateError,
    pub log: RouteLog,
}

pub(super) struct NextHop {
    pub name: String,
    /// Limits the requests that one sender's messages have open to this node at once.
    pub in_flight: Arc<Semaphore>,
}

/// An error that arises after the sender has had its answer. It is posted to the `onErrorPost`
/// address in the message instead.
pub(super) struct LateError {
    uri: Option<String>,
    client: Client,
    dialect: Dialect,
    route: Route,
    reason: String,
    message: String,
}

/// How one try at one hop ended.
enum Attempt {
    Taken,
    TryAgainLater,
    GiveUpOnHop,
}

impl Transit {
    /// Tries the hops for up to `patience`, and posts the late error if none takes the message.
    pub async fn deliver(mut self, patience: Duration, shutdown: CancellationToken) {
        let taken = tokio::select! {
            taken = self.try_in_turn() => taken,
            () = sleep(patience) => false,
            () = after_shutdown(&shutdown, DRAIN) => false,
        };
        if taken {
            return;
        }

        self.abandoned.add(1, &[]);

        let told = tokio::select! {
            told = self.error.post() => told,
            () = after_shutdown(&shutdown, DRAIN / 2) => "cut short by the shutdown".into(),
        };
        self.log.undelivered(&self.error.reason, &told);
    }

    /// Goes round the hops, with a longer pause after each round. True once one has taken the
    /// message, and false once every hop has refused for good.
    async fn try_in_turn(&mut self) -> bool {
        let mut pause = FIRST_PAUSE;

        loop {
            for hop in std::mem::take(&mut self.hops) {
                match self.try_hop(&hop).await {
                    Attempt::Taken => return true,
                    Attempt::TryAgainLater => self.hops.push(hop),
                    Attempt::GiveUpOnHop => {}
                }
            }
            if self.hops.is_empty() {
                return false;
            }

            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    async fn try_hop(&mut self, hop: &NextHop) -> Attempt {
        // If the node hangs, earlier requests to it never free their turns. So the wait for one is
        // limited, which leaves time to try the alternative.
        let Ok(turn) = timeout(LONGEST_PAUSE, hop.in_flight.acquire()).await else {
            return Attempt::TryAgainLater;
        };
        let Some(peer) = self.setup.borrow().peer(&hop.name).cloned() else {
            return Attempt::GiveUpOnHop;
        };

        let outcome = peer.to_node.hand_over(&peer.node, self.eds.clone()).await;
        drop(turn);

        let labels = [label("next_hop", &hop.name), label("outcome", outcome_word(&outcome))];
        self.tries.add(1, &labels);

        match outcome {
            Ok(Handover::Taken) => {
                self.log.forwarded(&peer.name);
                Attempt::Taken
            }
            Ok(Handover::Refused { reason, message, route }) => {
                self.error.adopt_refusal(reason, message, route);
                Attempt::GiveUpOnHop
            }
            Err(failure) => {
                tracing::warn!(next_hop = peer.name, "forwarding failed: {failure}");
                if failure.may_pass() { Attempt::TryAgainLater } else { Attempt::GiveUpOnHop }
            }
        }
    }
}

impl LateError {
    /// Starts with a general reason, which stands unless a hop gives its own.
    pub fn new(arrival: &Arrival<'_>) -> Self {
        Self {
            uri: arrival.received.eds.on_error_post.clone(),
            client: arrival.peer.to_provider.clone(),
            dialect: arrival.received.dialect.clone(),
            route: arrival.route.clone(),
            reason: names::reason(Reason::HttpError).into(),
            message: "the next hop did not take the message".into(),
        }
    }

    /// Takes over the words of a hop that refused, and its route if that shows more of the way.
    fn adopt_refusal(&mut self, reason: String, message: String, route: Route) {
        self.reason = reason;
        self.message = message;

        if route.hops.len() > self.route.hops.len() {
            self.route.hops = route.hops;
        }
    }

    /// Posts the error to the application provider. Returns how that went, in words for the log.
    async fn post(&self) -> String {
        let Some(uri) = &self.uri else { return "no onErrorPost was given".into() };

        let mut attempt = 1;
        loop {
            let body =
                pemea::write_error(&self.dialect, &self.route, &self.reason, &self.message, now());

            match self.client.notify(uri, body).await {
                Ok(()) => return "posted".into(),
                Err(failure) if failure.may_pass() && attempt < LATE_ERROR_ATTEMPTS => {
                    sleep(FIRST_PAUSE * 3u32.pow(attempt)).await;
                    attempt += 1;
                }
                Err(failure) => return failure.to_string(),
            }
        }
    }
}

/// Waits for the shutdown to begin, and then for `grace` more.
async fn after_shutdown(shutdown: &CancellationToken, grace: Duration) {
    shutdown.cancelled().await;
    sleep(grace).await;
}

/// The `outcome` label of one try.
fn outcome_word(outcome: &Result<Handover, Failure>) -> &'static str {
    match outcome {
        Ok(Handover::Taken) => "ok",
        Ok(Handover::Refused { .. }) => "refused",
        Err(failure) => failure.kind(),
    }
}
