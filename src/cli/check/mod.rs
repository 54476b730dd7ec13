//! `check`

mod connections;

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::output::{self, say};
use super::{ConfigFile, Verdict};
use crate::config::{Config, Faults};
use crate::gateway::now;
use crate::outbound::Finding;
use crate::store::embedded::Embedded;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    file: ConfigFile,
    /// Do not connect to the database
    #[arg(long)]
    offline: bool,
    /// Also shake hands with each peer that has a node, the ECRF and each host of the database
    #[arg(long, conflicts_with = "offline")]
    connect: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Default)]
struct Report {
    faults: Vec<String>,
    notices: Vec<String>,
    /// How each file of a route was understood.
    read: Vec<String>,
    /// What `--connect` found in order.
    reached: Vec<String>,
    summary: String,
}

pub async fn run(options: &Options) -> Result<Verdict> {
    let report = match Config::load(&options.file.config) {
        Ok(config) => examine(&config, options).await,
        Err(found) => {
            let Faults { faults, notices, readings, .. } = *found;
            Report { faults, notices, read: readings, ..Report::default() }
        }
    };

    print(&report, options)?;
    Ok(if report.faults.is_empty() { Verdict::Done } else { Verdict::Failed })
}

/// Finds what loading a configuration does not show.
async fn examine(config: &Config, options: &Options) -> Report {
    let setup = &config.setup;
    let psaps = setup.psaps.len();
    let peers = setup.peers.len();
    let clients = setup.clients.len();
    let routes = config.document.routes.len();
    let mut report = Report {
        notices: config.notices.clone(),
        read: config.readings.clone(),
        summary: format!("PSAPs: {psaps}, peers: {peers}, clients: {clients}, routes: {routes}"),
        ..Report::default()
    };

    for (route, remark) in setup.routes.0.values().flat_map(|table| table.survey()) {
        report.notices.push(format!("route[{route}]: {remark}"));
    }

    if !options.offline {
        report.faults.extend(database_fault(config).await);
    }

    if options.connect {
        for (place, finding) in connections::try_all(config).await {
            let (list, words) = match finding {
                Finding::Sound(words) => (&mut report.reached, words),
                Finding::Doubtful(words) => (&mut report.notices, words),
                Finding::Broken(words) => (&mut report.faults, words),
            };
            list.push(format!("{place}: {words}"));
        }
    }

    report
}

async fn database_fault(config: &Config) -> Option<String> {
    let terminating = config.terminating.as_ref()?;
    let (place, database) = match &terminating.database {
        Some(database) => ("database.url", database.clone()),
        None => ("database", Embedded::running_in(&config.document.database.folder)?),
    };

    let error = database.check(&terminating.keyring, now()).await.err()?;
    Some(format!("{place}: {error}"))
}

fn print(report: &Report, options: &Options) -> Result<()> {
    let Report { faults, notices, read, reached, summary } = report;
    if options.json {
        let mut answer =
            json!({ "ok": faults.is_empty(), "faults": faults, "notices": notices, "read": read });
        if options.connect {
            answer["reached"] = json!(reached);
        }
        return output::json(&answer);
    }

    let sections =
        [("read:", read), ("reached:", reached), ("fault:", faults), ("notice:", notices)];
    for (label, lines) in sections {
        for line in lines {
            say!("{label:<7} {line}")?;
        }
    }

    let file = options.file.config.display();
    match faults.len() {
        0 => say!("{file} is sound. {summary}."),
        count => say!("{file} cannot be used. Faults: {count}."),
    }
}
