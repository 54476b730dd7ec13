//! `serve`

use std::path::Path;

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};

use super::Verdict;
use crate::config::Config;
use crate::node::{Node, Reloader};
use crate::telemetry::Telemetry;

pub async fn run(file: &Path) -> Result<Verdict> {
    let mut stop = std::pin::pin!(stop_signal()?);
    let reloader = Reloader::new(file)?;
    let config = Config::load(file)?;
    let telemetry = Telemetry::start(config.document.log.format, config.document.log.level)?;

    let (node, controls) = tokio::select! {
        started = Node::start(config, &telemetry) => started?,
        stopped = &mut stop => return stopped.map(|()| Verdict::Done),
    };

    let serving = async {
        tokio::select! {
            outcome = stop => outcome,
            outcome = reloader.run(controls) => outcome,
        }
    };
    let outcome = node.run_until(serving).await;

    telemetry.stop().await;
    outcome.map(|()| Verdict::Done)
}

/// Returns at SIGINT or SIGTERM. From this call on, neither ends the process by itself.
pub fn stop_signal() -> Result<impl Future<Output = Result<()>>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;

    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => Ok(()),
            _ = terminate.recv() => Ok(()),
        }
    })
}
