//! The steady load, and its senders, which retry as real ones do.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use time::OffsetDateTime;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{interval, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::ledger::{Ledger, SUBSCRIBERS};
use crate::support::*;

const CALL_PAUSE: Duration = Duration::from_millis(if cfg!(debug_assertions) { 125 } else { 40 });
/// The pauses between a sender's tries double from the first to the longest.
const FIRST_RETRY_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_RETRY_PAUSE: Duration = Duration::from_secs(16);
const PROBE_PAUSE: Duration = Duration::from_millis(if cfg!(debug_assertions) { 400 } else { 100 });
/// Of every fifth call, which goes to Barcelona.
const SHORT_LIFE: Duration = Duration::from_secs(2);

/// Where a request is sent.
#[derive(Clone, Copy)]
pub enum Way {
    Balancer,
    Replica(usize),
}

pub struct Traffic {
    shared: Arc<Shared>,
    pub stalled: watch::Sender<bool>,
    stop: CancellationToken,
    running: JoinSet<()>,
}

pub struct Shared {
    pub balancer: Address,
    pub replicas: [Address; 2],
    /// A replica that has been killed, and does not have its calls back yet.
    pub is_down: [AtomicBool; 2],
    provider: reqwest::Client,
    pub readers: [Grpc; 2],
    /// The latest long-lived calls that the first subscriber has got, oldest first.
    pub recent: Mutex<Vec<Call>>,
    callers: AtomicU32,
    ledger: Mutex<Ledger>,
    /// Calls still being sent, and expiries still to be checked.
    pending: TaskTracker,
}

impl Traffic {
    pub async fn start(balancer: Address, replicas: [Address; 2]) -> Self {
        let shared = Arc::new(Shared {
            provider: replicas[0].http("ap"),
            readers: [replicas[0].grpc("barcelona").await, replicas[1].grpc("barcelona").await],
            balancer,
            replicas,
            is_down: Default::default(),
            recent: Mutex::default(),
            callers: AtomicU32::new(0),
            ledger: Mutex::default(),
            pending: TaskTracker::new(),
        });

        let stalled = watch::Sender::new(false);
        let stop = CancellationToken::new();
        let mut running = JoinSet::new();

        for index in 0..SUBSCRIBERS {
            let own = shared.clone();
            let stalled = (index == SUBSCRIBERS - 1).then(|| stalled.subscribe());
            running.spawn(shared.clone().subscribe("madrid", stalled, move |call| {
                let announcement = (call.id.clone(), Instant::now());
                own.ledger().announced[index].entry(number(&call)).or_default().push(announcement);
                if index == 0 {
                    own.recent.lock().unwrap().push(call);
                }
            }));
        }

        let own = shared.clone();
        running.spawn(shared.clone().subscribe("barcelona", None, move |call| {
            own.pending.spawn(own.clone().read_after_expiry(call));
        }));

        let calling = stop.clone().run_until_cancelled_owned(shared.clone().call_steadily());
        running.spawn(async move { calling.await.unwrap_or(()) });
        for replica in 0..2 {
            running.spawn(shared.clone().look_up_during_outages(replica));
        }

        Self { shared, stalled, stop, running }
    }

    /// `fault` is the one that keeps the database away from now on.
    pub fn mark_outage(&self, fault: Option<String>) {
        self.shared.ledger().outage = fault;
    }

    pub fn mark_down(&self, replica: usize, is_down: bool) {
        self.shared.is_down[replica].store(is_down, Ordering::Relaxed);
    }

    pub fn next_caller(&self) -> u32 {
        self.shared.next_caller()
    }

    pub async fn send(&self, eds: Eds, way: Way) {
        self.shared.clone().send(eds, way).await;
    }

    /// Returns once a new call is taken that `way`, and the subscribers that keep up have it.
    pub async fn served_by(&self, way: Way) {
        let mut tries = JoinSet::new();
        let mut ticks = interval(PROBE_PAUSE);
        let first = async {
            loop {
                tokio::select! {
                    Some(Ok(Some(number))) = tries.join_next() => return number,
                    _ = ticks.tick() => {
                        let shared = self.shared.clone();
                        let eds = Eds::of(self.next_caller());
                        tries.spawn(shared.pending.track_future(shared.clone().probe(eds, way)));
                    }
                }
            }
        };

        let number = timeout(PATIENCE, first).await.unwrap();
        tries.detach_all();
        until("delivery", async || self.shared.ledger().is_delivered(&number, SUBSCRIBERS - 1))
            .await;
    }

    /// Waits until every subscriber has caught up with a call that is placed now.
    pub async fn settle(&self) {
        let eds = Eds::of(self.next_caller());
        self.send(eds.clone(), Way::Balancer).await;
        until("every subscriber", async || {
            self.shared.ledger().is_delivered(&eds.number, SUBSCRIBERS)
        })
        .await;
    }

    pub async fn finish(&mut self) -> Ledger {
        self.stop.cancel();
        self.shared.pending.close();
        timeout(PATIENCE, self.shared.pending.wait()).await.unwrap();
        self.settle().await;

        while let Some(ended) = self.running.try_join_next() {
            ended.unwrap();
        }
        self.shared.ledger().clone()
    }
}

impl Shared {
    pub fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap()
    }

    fn address(&self, way: Way) -> &Address {
        match way {
            Way::Balancer => &self.balancer,
            Way::Replica(index) => &self.replicas[index],
        }
    }

    fn next_caller(&self) -> u32 {
        self.callers.fetch_add(1, Ordering::Relaxed)
    }

    async fn call_steadily(self: Arc<Self>) {
        let mut ticks = interval(CALL_PAUSE);
        for turn in 0.. {
            ticks.tick().await;
            let eds = Eds::of(self.next_caller());
            let mut ledger = self.ledger();
            if let Some(fault) = ledger.outage.clone() {
                ledger.sent_in_outage.insert(eds.number.clone(), (fault, Instant::now()));
            }

            match turn % 5 {
                0 => {
                    let own = self.clone();
                    let eds = Eds {
                        expires: OffsetDateTime::now_utc() + SHORT_LIFE,
                        ..eds.at(BARCELONA)
                    };
                    self.pending
                        .spawn(async move { own.post(&own.provider, &eds, Way::Balancer).await });
                }
                // As a sender does that has lost its receipt, or not waited for it.
                1 => {
                    for replica in 0..2 {
                        self.pending.spawn(self.clone().send(eds.clone(), Way::Replica(replica)));
                    }
                }
                _ => {
                    self.pending.spawn(self.clone().send(eds, Way::Balancer));
                }
            }
        }
    }

    /// Whether an EDR came.
    async fn post(&self, client: &reqwest::Client, eds: &Eds, way: Way) -> bool {
        let request = client.post(self.address(way).border("/pemea")).body(eds.to_string());
        let Ok(response) = request.send().await else { return false };
        response.text().await.is_ok_and(|body| body.contains("emergencyDataReceived"))
    }

    async fn send(self: Arc<Self>, eds: Eds, mut way: Way) {
        let mut pause = FIRST_RETRY_PAUSE;
        while !self.post(&self.provider, &eds, way).await {
            self.ledger().retries += 1;
            way = Way::Balancer;
            sleep(pause).await;
            pause = LONGEST_RETRY_PAUSE.min(2 * pause);
        }
        self.ledger().acknowledged.insert(eds.number);
    }

    /// The caller's number, if the first try, on a new connection, succeeds.
    async fn probe(self: Arc<Self>, eds: Eds, way: Way) -> Option<String> {
        if self.post(&self.balancer.http("ap"), &eds, way).await {
            self.ledger().acknowledged.insert(eds.number.clone());
            return Some(eds.number);
        }
        self.send(eds, way).await;
        None
    }
}
