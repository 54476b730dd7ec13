//! `watch`

use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::Args;
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};

use super::connect::{Connection, Side, Target, refusal};
use super::output::{self, say};
use super::serve::stop_signal;
use super::{Verdict, summary};
use crate::api::{EventKind, WatchCallsRequest, WatchCallsResponse};

/// Three missed heartbeats.
const SILENCE: Duration = Duration::from_secs(15);
const RECONNECT_PAUSE: Duration = Duration::from_millis(500);

#[derive(Args)]
pub struct Options {
    /// Resume after this cursor, in place of starting with the live calls
    #[arg(long, default_value = "", hide_default_value = true)]
    cursor: String,
    /// Only the calls of this PSAP. May be repeated
    #[arg(long = "psap", value_name = "NAME")]
    psaps: Vec<String>,
    /// Exit after this many events about calls
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Print each response, heartbeats included, as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let target = options.connection.target(Side::Esinet)?;

    let mut seen = 0;
    let mut was_without_database = false;
    let print = |update: WatchCallsResponse| {
        if update.without_database != was_without_database && !options.json {
            output::complain(match update.without_database {
                true => "The gateway's database is away, so calls come from memory.",
                false => "The gateway's database is back.",
            });
        }
        was_without_database = update.without_database;

        match update.kind() {
            _ if options.json => output::message_json("WatchCallsResponse", &update)?,
            EventKind::Heartbeat => {}
            _ => say!("{}  {}", summary::time(update.time), describe(&update))?,
        }

        seen += u64::from(!update.call_id.is_empty());
        Ok(Some(seen) != options.count)
    };

    let request = WatchCallsRequest { cursor: options.cursor, psaps: options.psaps };
    tokio::select! {
        outcome = follow(&target, request, print) => outcome,
        outcome = stop_signal()? => outcome,
    }?;
    Ok(Verdict::Done)
}

/// Hands each update to `handle` until that returns false. A stream that breaks is resumed.
pub async fn follow(
    target: &Target,
    mut request: WatchCallsRequest,
    mut handle: impl FnMut(WatchCallsResponse) -> Result<bool>,
) -> Result<()> {
    let mut client = target.grpc().await?;
    let mut stream = client.watch_calls(request.clone()).await.map_err(refusal)?.into_inner();

    loop {
        let broken = match timeout(SILENCE, stream.message()).await {
            Ok(Ok(Some(update))) => {
                request.cursor.clone_from(&update.cursor);
                if handle(update)? { continue } else { return Ok(()) }
            }
            Ok(Err(status)) => refusal(status),
            _ => anyhow!("the stream went silent"),
        };

        output::complain(&format!("{broken}. Reconnecting."));
        stream = loop {
            sleep(RECONNECT_PAUSE).await;
            let Ok(mut client) = target.grpc().await else { continue };
            match client.watch_calls(request.clone()).await {
                Ok(response) => break response.into_inner(),
                Err(status) if is_final(&status) => return Err(refusal(status)),
                Err(_) => {}
            }
        };
    }
}

pub fn describe(update: &WatchCallsResponse) -> String {
    let kind = summary::label(update.kind().as_str_name(), "EVENT_KIND_");
    let details = match (update.kind(), &update.call, &update.fix) {
        (EventKind::CaughtUp, ..) => "waiting for calls".into(),
        (EventKind::Message, ..) => {
            Vec::from_iter(update.messages.iter().map(summary::message)).join("  ")
        }
        (_, Some(call), Some(fix)) => {
            summary::headline(&crate::api::Call { fix: Some(fix.clone()), ..call.clone() })
        }
        (_, call, _) => call.as_ref().map(summary::headline).unwrap_or_default(),
    };

    let last_hand = update.call.as_ref().and_then(summary::last_hand).unwrap_or_default();
    let parts = [update.call_id.as_str(), &details, &last_hand];
    format!("{kind:<12}  {}", parts.join("  ").trim())
}

fn is_final(status: &Status) -> bool {
    matches!(status.code(), Code::PermissionDenied | Code::InvalidArgument)
}
