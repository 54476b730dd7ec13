//! `send`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::{ArgGroup, Args};
use reqwest::header::CONTENT_TYPE;

use super::Verdict;
use super::address::AddressOptions;
use super::connect::{Connection, Side, Target};
use super::input::{parse_cell, parse_metres, parse_position, parse_span};
use super::inspect::read_message;
use super::output::{self, say};
use crate::model::{Eds, Location, Metres, Place, Position, Shape};
use crate::simulator::{compose, measured_now};
use crate::wire::additional;
use crate::wire::pemea::{self, Reply};

#[derive(Args)]
#[command(group(ArgGroup::new("caller").multiple(true).requires("number").conflicts_with("file")))]
pub struct Options {
    /// An EDS to send as it is, or - for standard input
    #[arg(required_unless_present = "number", conflicts_with_all = ["number", "name", "msg_seq"])]
    file: Option<PathBuf>,
    /// The caller's number. Give a position, an address or a cell with it, or --no-location
    #[arg(long, requires = "caller")]
    number: Option<String>,
    /// The caller's position, in decimal degrees
    #[arg(long, group = "caller", value_name = "LAT,LON", allow_hyphen_values = true, value_parser = parse_position)]
    position: Option<Position>,
    /// The accuracy of the position
    #[arg(long, value_name = "METRES", default_value = "20", value_parser = parse_metres)]
    radius: Metres,
    #[command(flatten)]
    address: AddressOptions,
    /// Send neither a position nor an address
    #[arg(long, group = "caller", conflicts_with_all = ["position", "postcode", "city", "region", "country", "street"])]
    no_location: bool,
    /// The caller's name
    #[arg(long)]
    name: Option<String>,
    /// The serving cell, as MCC, MCC-MNC, MCC-MNC-CELL or MCC-MNC-AREA-CELL
    #[arg(long, visible_alias = "mcc", group = "caller", value_parser = parse_cell)]
    cell: Option<crate::model::Cell>,
    /// How long the gateway may keep the call
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = parse_span)]
    retention: Duration,
    /// Repeat an earlier message's id, to send that call a new fix
    #[arg(long, value_name = "ID")]
    msg_seq: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let target = options.connection.target(Side::Border)?;
    let body = match &options.file {
        Some(file) => read_message(file)?,
        None => pemea::write_eds(&composed(&options)?).into(),
    };

    let reply = post(&target, &target.http()?, body).await?;
    if options.json {
        output::json(&reply)?;
    } else {
        say!("{}", describe(&reply))?;
    }
    Ok(if matches!(reply, Reply::Received { .. }) { Verdict::Done } else { Verdict::No })
}

fn composed(options: &Options) -> Result<Eds> {
    let number = options.number.as_ref().context("give a file, or --number")?;
    let position = options.position.map(|centre| Shape::Circle { centre, radius: options.radius });
    let mut locations = Vec::from_iter(position.map(measured_now));

    let mut address = options.address.civic();
    if let Some(country) = address.fields.get_mut("country") {
        let is_code = country.len() == 2 && country.chars().all(|c| c.is_ascii_alphabetic());
        ensure!(is_code, "--country takes two letters, such as ES");
        country.make_ascii_uppercase();
    }
    if !address.fields.is_empty() {
        locations.push(Location {
            measured_at: Some(crate::gateway::now()),
            ..Location::bare(Place::Civic(address))
        });
    }

    let mut eds = compose(number, locations, options.retention);
    eds.route.msg_seq = options.msg_seq.clone().or(eds.route.msg_seq);
    eds.access.cells.extend(options.cell.clone());
    let card = |name: &String| additional::subscriber("send@ap.example", name, "en");
    eds.blocks.extend(options.name.as_ref().map(card));
    Ok(eds)
}

pub async fn post(
    target: &Target,
    client: &reqwest::Client,
    body: impl Into<reqwest::Body>,
) -> Result<Reply> {
    let request =
        client.post(target.url.clone()).header(CONTENT_TYPE, pemea::MEDIA_TYPE).body(body);
    let response = request.send().await.map_err(|error| target.unreachable(error))?;

    let status = response.status();
    let bytes = response.bytes().await?;
    if !status.is_success() {
        let text = String::from_utf8_lossy(&bytes);
        let first_line = text.lines().next().unwrap_or_default();
        bail!("{} answered {status}: {first_line}", target.url);
    }
    pemea::read_reply(&bytes, None).context("the answer is neither an EDR nor a PEMEA error")
}

pub fn describe(reply: &Reply) -> String {
    match reply {
        Reply::Received { dest_type, delivery, route } => {
            let outcome =
                if dest_type == "PSAP" { "Delivered to" } else { "Taken, to be passed on to" };
            let msg_seq = route.msg_seq.as_deref().unwrap_or("none");
            format!("{outcome} {dest_type} {delivery} (msgSeq {msg_seq})")
        }
        Reply::Error { reason, message, .. } => {
            format!("Refused with {reason}: {}", message.as_deref().unwrap_or("no message"))
        }
    }
}
