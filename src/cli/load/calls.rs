//! `load calls`

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use hyper::Request;
use time::format_description::well_known::Rfc3339;
use tokio::sync::mpsc;
use tokio::time::timeout;
use url::Url;

use super::Common;
use super::drive::{self, Tally};
use super::report::{Latency, Report};
use crate::api::{EventKind, WatchCallsRequest};
use crate::cli::Verdict;
use crate::cli::connect::{Side, Target, refusal};
use crate::cli::input::{parse_position, parse_span};
use crate::model::{Position, Time};
use crate::simulator::{CROWD_PREFIX, Crowd};
use crate::wire::pemea;

const DELIVERY_DEADLINE: Duration = Duration::from_secs(10);

/// The number of each new made-up caller, with the time at which the stream gave it.
type Arrivals = mpsc::UnboundedReceiver<(u64, Instant)>;

#[derive(Args)]
pub struct Options {
    /// Where the callers are
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, value_parser = parse_position)]
    position: Position,
    /// How long the gateway may keep each call
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = parse_span)]
    retention: Duration,
    /// Have all the calls expire at this one RFC 3339 time
    #[arg(long, value_name = "TIME", conflicts_with = "retention", value_parser = |text: &str| Time::parse(text, &Rfc3339))]
    expire_at: Option<Time>,
    /// The number of the first caller
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u64).range(..90_000_000))]
    first_caller: u64,
    /// Offer location updates at this HELD URI
    #[arg(long, value_name = "URL")]
    follow: Option<Url>,
    /// Also time each call to a subscriber that has certs/NAME.pem of the set-up
    #[arg(long, value_name = "NAME")]
    watch: Option<String>,
    #[command(flatten)]
    common: Common,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let Common { json, pace, connection } = &options.common;
    let target = connection.target(Side::Border)?;

    let mut arrivals = None;
    if let Some(name) = &options.watch {
        let subscriber = connection.of_holder(name).target(Side::Esinet)?;
        arrivals = Some(subscribe(&subscriber).await?);
    }

    let path = target.url.path().to_owned();
    let message = options.crowd().messages();
    let request = move |index| {
        Request::post(&path).header("content-type", pemea::MEDIA_TYPE).body(message(index))
    };
    let tally = drive::run(&target, pace, request, "emergencyDataReceived").await?;

    let mut report = Report::of(&tally);
    if let Some(arrivals) = arrivals {
        let delays = delivery_delays(&tally, options.first_caller, arrivals).await?;
        report.delivery_ms = Latency::of(delays.into_iter());
    }
    report.print(*json)
}

/// How long after it was due each accepted call reached the subscriber.
async fn delivery_delays(
    tally: &Tally,
    first_caller: u64,
    mut arrivals: Arrivals,
) -> Result<Vec<Duration>> {
    let mut awaited: HashMap<u64, Instant> =
        tally.succeeded.iter().map(|success| (first_caller + success.index, success.due)).collect();

    let mut delays = Vec::new();
    while !awaited.is_empty() {
        let arrival = timeout(DELIVERY_DEADLINE, arrivals.recv()).await.ok().flatten();
        let (caller, at) = arrival
            .with_context(|| format!("{} calls did not reach the subscriber", awaited.len()))?;

        if let Some(due) = awaited.remove(&caller) {
            delays.push(at - due);
        }
    }
    Ok(delays)
}

impl Options {
    fn crowd(&self) -> Crowd {
        let &Self { position, first_caller, retention, expire_at, .. } = self;
        Crowd { position, first_caller, retention, expire_at, follow: self.follow.clone() }
    }
}

async fn subscribe(target: &Target) -> Result<Arrivals> {
    let mut client = target.grpc().await?;
    let response = client.watch_calls(WatchCallsRequest::default()).await.map_err(refusal)?;
    let mut stream = response.into_inner();

    // The stream starts with the calls that were live already.
    loop {
        let update = stream.message().await.map_err(refusal)?.context("the stream has ended")?;
        if update.kind() == EventKind::CaughtUp {
            break;
        }
    }

    let (sender, arrivals) = mpsc::unbounded_channel();
    tokio::spawn(async move {
        while let Ok(Some(update)) = stream.message().await {
            let call = update.call.as_ref().filter(|_| update.kind() == EventKind::Created);
            let caller = call.and_then(|call| {
                call.caller.as_ref()?.numbers.first()?.strip_prefix(CROWD_PREFIX)?.parse().ok()
            });
            if let Some(caller) = caller {
                let _ = sender.send((caller, Instant::now()));
            }
        }
    });
    Ok(arrivals)
}
