//! `load`

mod calls;
mod drive;
mod report;

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::{Args, Subcommand};
use hyper::Request;
use url::{Position::BeforePath, Url};

use super::connect::{Connection, Side};
use super::input::parse_span;
use super::output::{self, say};
use super::{ConfigFile, Verdict, input};
use crate::config::load_routes;
use crate::model::{Service, Shape};
use crate::routing::Query;
use crate::wire::held;

#[derive(Subcommand)]
pub enum Kind {
    /// Send 4 KB messages, each from another made-up caller
    Calls(calls::Options),
    /// Look up, by number over HELD, the callers that `load calls` has made
    Lookups {
        /// How many of them there are
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        callers: u32,
        #[command(flatten)]
        common: Common,
    },
    /// GET the location URIs on standard input, one a line
    Dereferences(Common),
    /// Route the LAT,LON lines of standard input over and over, offline and on one core
    Routes {
        /// How long to go on
        #[arg(long, value_name = "TIME", default_value = "3s", value_parser = parse_span)]
        duration: Duration,
        #[command(flatten)]
        file: ConfigFile,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Args)]
pub struct Common {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pace: drive::Pace,
    #[command(flatten)]
    connection: Connection,
}

pub async fn run(kind: Kind) -> Result<Verdict> {
    match kind {
        Kind::Calls(options) => calls::run(options).await,
        Kind::Lookups { callers, common } => look_up(callers, &common).await,
        Kind::Dereferences(common) => dereference(&common).await,
        Kind::Routes { duration, file, json } => route(duration, &file, json),
    }
}

async fn look_up(callers: u32, common: &Common) -> Result<Verdict> {
    let request = move |index: u64| {
        // A large prime spreads consecutive requests over all the callers.
        let caller = index.wrapping_mul(2_654_435_761) % u64::from(callers);
        let body = format!(
            "<locationRequest xmlns='urn:ietf:params:xml:ns:geopriv:held'><locationType>geodetic</locationType>\
             <device xmlns='urn:ietf:params:xml:ns:geopriv:held:id'><uri>tel:{}{caller:08}</uri></device></locationRequest>",
            crate::simulator::CROWD_PREFIX
        );
        Request::post("/held").header("content-type", held::MEDIA_TYPE).body(body)
    };
    read_locations(common, request).await
}

async fn dereference(common: &Common) -> Result<Verdict> {
    let path = |line: &str| Url::parse(line).map(|url| url[BeforePath..].to_owned());
    let text = input::standard_input()?;
    let paths = input::lines(&text, |line| path(line).map_err(|error| error.to_string()))?;
    ensure!(!paths.is_empty(), "standard input holds no URI");

    let request =
        move |index: u64| Request::get(&paths[index as usize % paths.len()]).body(String::new());
    read_locations(common, request).await
}

async fn read_locations(common: &Common, request: impl drive::Requests) -> Result<Verdict> {
    let target = common.connection.target(Side::Esinet)?;
    let tally = drive::run(&target, &common.pace, request, "<locationResponse").await?;
    report::Report::of(&tally).print(common.json)
}

fn route(duration: Duration, file: &ConfigFile, as_json: bool) -> Result<Verdict> {
    let routes = load_routes(&file.config)?;
    let service = Service::sos();
    let positions = input::positions(&input::standard_input()?)?;
    let shapes = Vec::from_iter(positions.into_iter().map(Shape::Point));

    let started = Instant::now();
    let mut lookups = 0;
    let mut routed = 0;
    while lookups == 0 || started.elapsed() < duration {
        let decide = |shape| {
            black_box(routes.decide(&service, &Query { shapes: vec![shape], ..Query::default() }))
        };
        routed = shapes.iter().filter_map(decide).count();
        lookups += shapes.len();
    }
    let per_second = lookups as f64 / started.elapsed().as_secs_f64();

    if as_json {
        output::json(&serde_json::json!({
            "per_second": per_second,
            "positions": shapes.len(),
            "routed": routed,
        }))?;
    } else {
        say!(
            "{per_second:.0} look-ups a second. {routed} of {} positions have a route.",
            shapes.len()
        )?;
    }
    Ok(Verdict::Done)
}
