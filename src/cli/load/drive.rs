//! Makes requests over a fixed number of connections, and times them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use http_body_util::BodyExt;
use hyper::Request;
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper::header::{HOST, HeaderValue};
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::cli::connect::Target;
use crate::cli::input::parse_span;

const DEADLINE: Duration = Duration::from_secs(10);

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Pace")]
pub struct Pace {
    /// Connections, each with one request at a time
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u32).range(1..=1000))]
    connections: u32,
    /// Requests a second, each timed from when it was due [default: as fast as they are answered]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,
    /// How long to go on
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_span)]
    duration: Duration,
    /// Stop sooner, after this many requests
    #[arg(long, value_name = "N", default_value_t = 10_000_000, value_parser = clap::value_parser!(u64).range(1..=10_000_000))]
    count: u64,
}

/// Makes the request with a given number.
pub trait Requests:
    Fn(u64) -> hyper::http::Result<Request<String>> + Send + Sync + 'static
{
}
impl<F: Fn(u64) -> hyper::http::Result<Request<String>> + Send + Sync + 'static> Requests for F {}

#[derive(Default)]
pub struct Tally {
    pub succeeded: Vec<Success>,
    pub failures: usize,
    pub a_failure: Option<String>,
    pub elapsed: Duration,
}

pub struct Success {
    /// The number of the request.
    pub index: u64,
    pub due: Instant,
    /// Counted from when it was due.
    pub took: Duration,
}

/// What the connections of one run share.
struct Job<R> {
    schedule: Schedule,
    requests: R,
    target: Target,
    host: HeaderValue,
    expected: &'static str,
}

/// Says which request is next, and when it was due.
enum Schedule {
    Free { next: AtomicU64, pace: Pace, started: Instant },
    Fixed(Mutex<mpsc::UnboundedReceiver<(u64, Instant)>>),
}

/// A request succeeds if its status is 200 and its answer holds `expected`.
pub async fn run(
    target: &Target,
    pace: &Pace,
    requests: impl Requests,
    expected: &'static str,
) -> Result<Tally> {
    let mut senders = Vec::new();
    for _ in 0..pace.connections {
        senders.push(connect(target).await?);
    }
    let host = HeaderValue::from_str(target.url.authority())?;

    let started = Instant::now();
    let schedule = Schedule::start(*pace, started);
    let job = Arc::new(Job { schedule, requests, target: target.clone(), host, expected });
    let mut workers = JoinSet::new();
    for sender in senders {
        workers.spawn(work(job.clone(), sender));
    }
    let parts = workers.join_all().await;

    let mut total = Tally { elapsed: started.elapsed(), ..Tally::default() };
    for part in parts {
        total.succeeded.extend(part.succeeded);
        total.failures += part.failures;
        total.a_failure = total.a_failure.or(part.a_failure);
    }
    Ok(total)
}

/// Makes requests over one connection until the schedule has no more.
async fn work<R: Requests>(job: Arc<Job<R>>, mut sender: SendRequest<String>) -> Tally {
    let Job { schedule, requests, target, host, expected } = &*job;
    let mut tally = Tally::default();

    while let Some((index, due)) = schedule.next().await {
        let asking = async {
            let mut request = requests(index)?;
            request.headers_mut().insert(HOST, host.clone());
            ask(target, &mut sender, request, expected).await
        };
        let outcome = timeout(DEADLINE, asking).await;

        match outcome.unwrap_or_else(|_| Err(anyhow!("no answer in {DEADLINE:?}"))) {
            Ok(()) => tally.succeeded.push(Success { index, due, took: due.elapsed() }),
            Err(error) => {
                tally.failures += 1;
                tally.a_failure = Some(error.to_string());
            }
        }
    }
    tally
}

async fn connect(target: &Target) -> Result<SendRequest<String>> {
    let stream = timeout(DEADLINE, target.connect(b"http/1.1"))
        .await
        .unwrap_or_else(|late| Err(late.into()))
        .map_err(|error| target.unreachable(error))?;

    let (sender, connection) = handshake(stream).await?;
    tokio::spawn(connection);
    Ok(sender)
}

async fn ask(
    target: &Target,
    sender: &mut SendRequest<String>,
    request: Request<String>,
    expected: &str,
) -> Result<()> {
    if sender.ready().await.is_err() {
        *sender = connect(target).await?;
    }

    let (head, body) = sender.send_request(request).await?.into_parts();
    let body = body.collect().await?.to_bytes();

    let text = str::from_utf8(&body).unwrap_or_default();
    ensure!(head.status == 200 && text.contains(expected), "{}: {:.400}", head.status, text.trim());
    Ok(())
}

impl Schedule {
    fn start(pace: Pace, started: Instant) -> Self {
        let Some(rate) = pace.rate else {
            return Self::Free { next: AtomicU64::new(0), pace, started };
        };

        let (sender, turns) = mpsc::unbounded_channel();
        // A thread, because the runtime's timers are only good to a millisecond.
        std::thread::spawn(move || {
            let offsets = (0..pace.count).map(|index| (index, Duration::from_secs(index) / rate));
            for (index, offset) in offsets.take_while(|(_, offset)| *offset < pace.duration) {
                std::thread::sleep(offset.saturating_sub(started.elapsed()));
                let _ = sender.send((index, started + offset));
            }
        });
        Self::Fixed(Mutex::new(turns))
    }

    async fn next(&self) -> Option<(u64, Instant)> {
        match self {
            Self::Fixed(turns) => turns.lock().await.recv().await,
            Self::Free { next, pace, started } => {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let at = Instant::now();
                (index < pace.count && at - *started < pace.duration).then_some((index, at))
            }
        }
    }
}
