//! `demo`

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use tokio::sync::mpsc;

use super::connect::{Connection, Side};
use super::init::{DEFAULT_BASE_PORT, write_sample};
use super::node::Node;
use super::output::say;
use super::serve::stop_signal;
use super::{Verdict, send, watch};
use crate::api::{EventKind, WatchCallsRequest};
use crate::config::Config;
use crate::gateway::now;
use crate::model::{Metres, Position, Shape};
use crate::telemetry::{LogFormat, LogLevel, start_logging};
use crate::wire::xml::Source;
use crate::wire::{additional, pemea, pidf};

const CALL_PAUSE: Duration = Duration::from_secs(3);
const RETENTION: Duration = Duration::from_secs(120);
/// The number, name, language and position of each simulated caller.
const CALLERS: [(&str, &str, &str, f64, f64); 2] = [
    ("+34600111222", "Begoña Ejemplo", "es", 40.416_775, -3.703_79),
    ("+34600333444", "Jordi Exemple", "ca", 41.387_015, 2.170_047),
];

#[derive(Args)]
pub struct Options {
    /// The first port [default: 5980, or the next free range]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=65525))]
    base_port: Option<u16>,
    /// Exit after this many calls, in place of running until Ctrl-C
    #[arg(long, value_name = "N")]
    calls: Option<usize>,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let stop = stop_signal()?;
    start_logging(LogFormat::Text, LogLevel::Error);
    let folder = tempfile::Builder::new().prefix("pemea-demo-").tempdir()?;
    let base_port =
        options.base_port.or_else(free_ports).context("no ports are free: give --base-port")?;
    let file = write_sample(folder.path(), base_port)?;
    say!("Starting a gateway and its Postgres in {}", folder.path().display())?;
    let node = Node::start(Config::load(&file)?).await?;
    let show = async {
        introduce(&file, base_port)?;
        tokio::select! {
            outcome = stop => outcome,
            outcome = simulate(&file, options.calls.unwrap_or(usize::MAX)) => outcome,
        }
    };
    node.run_until(show).await?;
    folder.close()?;
    say!("Stopped, and the folder is removed.")?;
    Ok(Verdict::Done)
}

fn free_ports() -> Option<u16> {
    let is_free = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    (DEFAULT_BASE_PORT..).step_by(20).take(100).find(|base| (*base..=base + 10).all(is_free))
}

fn introduce(file: &Path, base_port: u16) -> Result<()> {
    let (program, file) = (std::env::args().next().unwrap_or_default(), file.display());
    say!("")?;
    say!("Try these in another terminal. Ctrl-C here stops everything.")?;
    say!("  export PEMEA_CONFIG={file}")?;
    say!("  {program} send --number +34600999888 --position 40.42,-3.69")?;
    say!("  {program} find 600111222 --as madrid")?;
    say!("  {program} audit")?;
    say!("  curl http://127.0.0.1:{}/readyz", base_port + 2)?;
    say!("")
}

/// Plays an application provider, a PSAP's equipment and a routing proxy, over the real listeners.
async fn simulate(file: &Path, calls: usize) -> Result<()> {
    let connection = Connection::to_sample(file);
    let (border, esinet) = (connection.target(Side::Border)?, connection.target(Side::Esinet)?);
    let (provider, proxy) = (border.http()?, esinet.http()?);
    let (location_uris, mut arrivals) = mpsc::channel(16);
    let subscriber = watch::follow(&esinet, WatchCallsRequest::default(), |update| {
        if !update.call_id.is_empty() {
            say!("gRPC  {}", watch::describe(&update))?;
        }
        if matches!(update.kind(), EventKind::Created | EventKind::Live) {
            let _ = location_uris.try_send(
                update.call.and_then(|call| call.reach_back).unwrap_or_default().location_uri,
            );
        }
        Ok(true)
    });
    let callers = async {
        for (index, (number, name, language, lat, lon)) in
            CALLERS.into_iter().cycle().take(calls).enumerate()
        {
            tokio::time::sleep(if index == 0 { Duration::ZERO } else { CALL_PAUSE }).await;
            let centre =
                Position::new(lat, lon, None).ok().context("a sample position is wrong")?;
            let mut eds = send::compose(
                number,
                Shape::Circle { centre, radius: Metres::new(18.0).context("radius")? },
                RETENTION,
            );
            eds.blocks.push(additional::subscriber("demo@ap.example", name, language));
            say!("AP    {name} dials 112, and the app's provider posts an EDS over mutual TLS")?;
            say!(
                "EDR   {}",
                send::describe(&send::post(&border, &provider, pemea::write_eds(&eds)).await?)
            )?;
            let uri = arrivals.recv().await.context("the subscriber has gone")?;
            let answer = proxy.get(uri).send().await?.error_for_status()?.bytes().await?;
            let fix = pidf::read(Source::decode(&answer, None)?.parse()?.root_element(), now());
            let at = fix.shape().context("the HELD answer holds no position")?.centroid();
            say!("HELD  the call's location URI gives {}, {}", at.lat(), at.lon())?;
            say!("")?;
        }
        Ok(())
    };
    tokio::select! {
        outcome = subscriber => outcome,
        outcome = callers => outcome,
    }
}
