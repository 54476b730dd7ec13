//! `check`

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::output::{self, say};
use super::{ConfigFile, Verdict};
use crate::config::Config;
use crate::gateway::now;
use crate::store::embedded::Embedded;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    file: ConfigFile,
    /// Do not connect to the database
    #[arg(long)]
    offline: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(options: &Options) -> Result<Verdict> {
    let (faults, notices, summary) = match Config::load(&options.file.config) {
        Err(found) => (found.faults, found.notices, String::new()),
        Ok(mut config) => {
            config.notices.extend(
                config
                    .setup
                    .routes
                    .0
                    .values()
                    .flat_map(|table| table.survey())
                    .map(|(route, remark)| format!("route[{route}]: {remark}")),
            );
            let mut faults = Vec::new();
            if let Some(terminating) = config.terminating.as_ref().filter(|_| !options.offline)
                && let Some(database) = terminating
                    .database
                    .clone()
                    .or_else(|| Embedded::running_in(&config.document.database.folder))
                && let Err(error) = database.check(&terminating.keyring, now()).await
            {
                faults.push(format!(
                    "{}: {error}",
                    if terminating.database.is_some() { "database.url" } else { "database" }
                ));
            }
            let (setup, routes) = (&config.setup, config.document.routes.len());
            let (psaps, peers, clients) =
                (setup.psaps.len(), setup.peers.len(), setup.clients.len());
            (
                faults,
                config.notices,
                format!("PSAPs: {psaps}, peers: {peers}, clients: {clients}, routes: {routes}"),
            )
        }
    };
    if options.json {
        output::json(&json!({ "ok": faults.is_empty(), "faults": faults, "notices": notices }))?;
    } else {
        faults.iter().try_for_each(|fault| say!("fault:  {fault}"))?;
        notices.iter().try_for_each(|notice| say!("notice: {notice}"))?;
        match faults.len() {
            0 => say!("{} is sound. {summary}.", options.file.config.display())?,
            count => say!("{} cannot be used. Faults: {count}.", options.file.config.display())?,
        }
    }
    Ok(if faults.is_empty() { Verdict::Done } else { Verdict::Failed })
}
