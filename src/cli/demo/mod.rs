//! `demo`

mod on_map;
mod show;

use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use tokio::signal::unix::{SignalKind, signal};

use super::Verdict;
use super::connect::{Connection, Side};
use super::init::{DEFAULT_BASE_PORT, write_sample};
use super::output::say;
use super::serve::stop_signal;
use crate::config::Config;
use crate::node::Node;
use crate::simulator::{CALLERS, Caller, callers_at, start_network};
use crate::telemetry::{LogFormat, LogLevel, Telemetry};

/// Livelier than the default.
const FOLLOW_EVERY: Duration = Duration::from_secs(2);

#[derive(Args)]
pub struct Options {
    /// The first port [default: 5980, or the next free range]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=65525))]
    base_port: Option<u16>,
    /// Exit after this many calls, in place of running until Ctrl-C
    #[arg(long, value_name = "N")]
    calls: Option<usize>,
    /// A street map (PMTiles or MBTiles) to put the callers and the areas on
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let stop = stop_signal()?;
    let mut terminal_closed = signal(SignalKind::hangup())?;
    let telemetry = Telemetry::start(LogFormat::Text, LogLevel::Error)?;

    let folder = tempfile::Builder::new().prefix("pemea-demo-").tempdir()?;
    let base_port =
        options.base_port.or_else(free_ports).context("no ports are free: give --base-port")?;
    let file = write_sample(folder.path(), base_port)?;
    let callers: Arc<[Caller]> = match &options.map {
        Some(map) => callers_at(on_map::stage(map, &file)?).into(),
        None => CALLERS.into(),
    };

    say!("Starting a gateway and its Postgres in {}", folder.path().display())?;
    let mut config = Config::load(&file)?;
    config.setup.follow_every = FOLLOW_EVERY;
    let (node, _controls) = Node::start(config, &telemetry).await?;

    let show = async {
        let network =
            start_network(folder.path(), base_port + 10, callers.clone(), show::tell_of_relay)?;
        introduce(&file, base_port, &callers).await?;

        let sip_port = base_port + 3;
        let calls = options.calls.unwrap_or(usize::MAX);
        tokio::select! {
            outcome = stop => outcome,
            _ = terminal_closed.recv() => Ok(()),
            outcome = show::simulate(&file, &network, sip_port, &callers, calls) => outcome,
        }
    };
    node.run_until(show).await?;

    telemetry.stop().await;
    folder.close()?;
    say!("Stopped, and the folder is removed.")?;
    Ok(Verdict::Done)
}

fn free_ports() -> Option<u16> {
    let is_free = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    (DEFAULT_BASE_PORT..).step_by(20).take(100).find(|base| (*base..=base + 10).all(is_free))
}

async fn introduce(file: &Path, base_port: u16, callers: &[Caller]) -> Result<()> {
    let position_of = |index: usize| {
        let at =
            callers.get(index).and_then(|caller| caller.after(0.0)).map(|shape| shape.centroid());
        at.map(|at| format!("{:.4},{:.4}", at.lat(), at.lon())).unwrap_or_default()
    };

    let mut client = Connection::to_sample(file).target(Side::Esinet)?.grpc().await?;
    let request = crate::api::CreateConsoleLinkRequest::default();
    let link = client.create_console_link(request).await?.into_inner();

    say!("")?;
    say!("Open the call taker's console. The link works once, within five minutes:")?;
    say!("  {}", link.url)?;

    let program = std::env::args().next().unwrap_or_default();
    let file = file.display();
    say!("")?;
    say!("Try these in another terminal. Ctrl-C here stops everything.")?;
    say!("  export PEMEA_CONFIG={file}")?;
    say!("  {program} send --number +34600999888 --position {}", position_of(0))?;
    say!("  {program} find 600111222 --as madrid")?;
    say!("  {program} route --position {}", position_of(1))?;
    say!("  {program} link --as madrid")?;
    say!("  {program} audit")?;
    say!("  curl http://127.0.0.1:{}/metrics", base_port + 2)
}
