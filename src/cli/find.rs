//! `find`

use std::time::Duration;

use anyhow::Result;
use clap::Args;

use super::connect::{Connection, Side, refusal};
use super::input::parse_span;
use super::output::{self, say};
use super::{Verdict, summary};
use crate::api::FindCallsRequest;

#[derive(Args)]
pub struct Options {
    /// The caller's number in any usual spelling, or a query key
    number: String,
    /// How long to wait for a call that has not arrived yet, up to 10s
    #[arg(long, value_name = "TIME", value_parser = parse_span)]
    wait: Option<Duration>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let mut client = options.connection.target(Side::Esinet)?.grpc().await?;
    let request = FindCallsRequest {
        number: options.number,
        wait: options.wait.map(TryInto::try_into).transpose()?,
        initial_location: false,
    };
    let found = client.find_calls(request).await.map_err(refusal)?.into_inner();

    if options.json {
        output::message_json("FindCallsResponse", &found)?;
    } else if found.calls.is_empty() {
        say!("No recent call from that number.")?;
    } else {
        for call in &found.calls {
            summary::show(call)?;
        }
    }
    Ok(if found.calls.is_empty() { Verdict::No } else { Verdict::Done })
}
