//! Senders that retry and subscribers that resume, as real ones do, through the load balancer.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use time::OffsetDateTime;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{interval, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::ledger::{Ledger, SUBSCRIBERS};
use crate::support::*;

const CALL_PAUSE: Duration = Duration::from_millis(40);
const RETRY_PAUSE: Duration = Duration::from_secs(1);
const PROBE_PAUSE: Duration = Duration::from_millis(100);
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

struct Shared {
    balancer: Address,
    replicas: [Address; 2],
    provider: reqwest::Client,
    readers: [Grpc; 2],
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
            callers: AtomicU32::new(0),
            ledger: Mutex::default(),
            pending: TaskTracker::new(),
        });
        let (stalled, stop, mut running) =
            (watch::Sender::new(false), CancellationToken::new(), JoinSet::new());
        for index in 0..SUBSCRIBERS {
            let (own, stalled) =
                (shared.clone(), (index == SUBSCRIBERS - 1).then(|| stalled.subscribe()));
            running.spawn(shared.clone().subscribe("madrid", stalled, move |call| {
                own.ledger().announced[index].entry(number(&call)).or_default().push(call.id);
            }));
        }
        let own = shared.clone();
        running.spawn(shared.clone().subscribe("barcelona", None, move |call| {
            own.pending.spawn(own.clone().read_after_expiry(call));
        }));
        let calling = stop.clone().run_until_cancelled_owned(shared.clone().call_steadily());
        running.spawn(async move { calling.await.unwrap_or(()) });
        Self { shared, stalled, stop, running }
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
                        let (shared, eds) = (self.shared.clone(), Eds::of(self.next_caller()));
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
    fn ledger(&self) -> MutexGuard<'_, Ledger> {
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
            match turn % 5 {
                0 => {
                    let (own, eds) = (
                        self.clone(),
                        Eds {
                            expires: OffsetDateTime::now_utc() + SHORT_LIFE,
                            ..eds.at(BARCELONA)
                        },
                    );
                    self.pending
                        .spawn(async move { own.post(&own.provider, &eds, Way::Balancer).await });
                }
                // As a sender does that has lost its receipt, or not waited for it.
                1 => (0..2).for_each(|replica| {
                    drop(self.pending.spawn(self.clone().send(eds.clone(), Way::Replica(replica))))
                }),
                _ => drop(self.pending.spawn(self.clone().send(eds, Way::Balancer))),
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
        while !self.post(&self.provider, &eds, way).await {
            self.ledger().retries += 1;
            way = Way::Balancer;
            sleep(RETRY_PAUSE).await;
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

    async fn subscribe(
        self: Arc<Self>,
        client: &str,
        mut stalled: Option<watch::Receiver<bool>>,
        announce: impl Fn(Call),
    ) {
        let mut cursor = String::new();
        loop {
            let endpoint = self
                .balancer
                .endpoint(client)
                .initial_stream_window_size(stalled.as_ref().map(|_| 16 * 1024));
            let request = WatchCallsRequest { cursor: cursor.clone(), ..Default::default() };
            if let Ok(response) = Grpc::new(endpoint.connect_lazy()).watch_calls(request).await {
                let mut stream = response.into_inner();
                while let Ok(Some(update)) = stream.message().await {
                    if let (EventKind::Live | EventKind::Created, Some(call)) =
                        (update.kind(), update.call)
                    {
                        announce(call);
                    }
                    cursor = update.cursor;
                    if let Some(stalled) = &mut stalled {
                        stalled.wait_for(|stalled| !stalled).await.unwrap();
                    }
                }
                self.ledger().resumptions += 1;
            }
            sleep(PROBE_PAUSE).await;
        }
    }

    async fn read_after_expiry(self: Arc<Self>, call: Call) {
        let expiry = std::time::SystemTime::try_from(call.expires_at.unwrap()).unwrap();
        sleep(expiry.duration_since(std::time::SystemTime::now()).unwrap_or_default()).await;
        for mut reader in self.readers.clone() {
            let by_id = reader
                .get_call(GetCallRequest { call_id: call.id.clone(), ..Default::default() })
                .await;
            let by_number = reader
                .find_calls(FindCallsRequest { number: number(&call), ..Default::default() })
                .await;
            let by_number = outcome(by_number)
                .and_then(|found| found.calls.first().map(drop).ok_or(Code::NotFound));
            for read in [outcome(by_id).map(drop), by_number] {
                let mut ledger = self.ledger();
                ledger.read_after_expiry += usize::from(read.is_ok());
                ledger.refused_after_expiry += usize::from(read == Err(Code::NotFound));
            }
        }
    }
}
