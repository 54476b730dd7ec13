//! A stock Postgres, a gateway on it, and the load generator.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use crate::support::*;

pub const IN_MADRID: &str = "calls --position 40.4168,-3.7038";

pub struct Rig {
    pub node: Node,
    _postgres: Daemon,
    pub site: Site,
}

impl Rig {
    pub async fn start() -> Self {
        let mut site = Site::embedded().await;
        let port = site.base_port + 19;
        let _postgres = start_postgres(&site, port).await;
        site.database = Some(format!("postgres://pemea@127.0.0.1:{port}/postgres?sslmode=disable"));
        Self { node: serve(&site).await, _postgres, site }
    }

    pub async fn restart(&mut self) {
        self.node.stop(nix::sys::signal::Signal::SIGTERM).await;
        self.node = serve(&self.site).await;
    }

    /// Lets no run pay for the writes of the one before.
    pub async fn rest(&self) {
        self.site.execute("CHECKPOINT").await;
    }

    /// Stores calls from the callers with these numbers.
    pub async fn fill(&self, callers: std::ops::Range<usize>, options: &str) {
        const STEP: usize = 50_000;
        for first in callers.clone().step_by(STEP) {
            let count = STEP.min(callers.end - first);
            load(&self.site, &format!("{options} --first-caller {first} --count {count} --duration 1h --connections 128")).await;
        }
    }

    /// `field` is `VmRSS` for now, or `VmHWM` for the peak.
    pub fn megabytes(&self, field: &str) -> f64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.node.pid())).unwrap();
        let line = status.lines().find(|line| line.starts_with(field)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

async fn serve(site: &Site) -> Node {
    site.spawn_replica(site.base_port, &[("PEMEA_LOG__LEVEL", "info"), USUAL_PATIENCE])
        .ready()
        .await
}

/// Runs `load` with the site's file `input`, if any, as standard input. No request may fail.
pub async fn load(site: &Site, arguments: &str) -> Value {
    let mut command = site.command(&["load"]);
    command.args(arguments.split(' ')).arg("--json").env("TOKIO_WORKER_THREADS", "1");

    // A second call from one number is linked to the first, which is more work than a usual call.
    if arguments.starts_with("calls") && !arguments.contains("--first-caller") {
        static RUNS: AtomicUsize = AtomicUsize::new(0);
        let first = 2_000_000 + RUNS.fetch_add(1, Ordering::Relaxed) % 400 * 200_000;
        command.args(["--first-caller", &first.to_string()]);
    }
    if let Ok(input) = fs::File::open(site.path("input")) {
        command.stdin(input);
    }

    serde_json::from_str(&run(&mut command).await.ok()).unwrap()
}

/// Writes the `input` of a load of routing look-ups.
pub fn write_positions(site: &Site, positions: &[(f64, f64)]) {
    let lines = positions.iter().map(|(lat, lon)| format!("{lat},{lon}\n"));
    site.write("input", String::from_iter(lines));
}

/// `path` is as in `answer_ms/p99`.
pub fn figure(report: &Value, path: &str) -> f64 {
    report.pointer(&format!("/{path}")).unwrap().as_f64().unwrap()
}
