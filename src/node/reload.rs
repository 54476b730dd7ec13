//! Reads the configuration again at SIGHUP, or when any of its files changes.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::spawn_blocking;

use super::controls::Controls;
use crate::config::{Config, Document};
use crate::store::StoreError;

/// A change counts once the files have been still for this long, so half a copy is not read.
const POLL: Duration = Duration::from_millis(500);
/// A keyring that drops a key can be checked only once the database is back.
const RETRY_PAUSE: Duration = Duration::from_secs(5);

/// A file's inode, size, and time of last change. Links are followed, as Kubernetes swaps those.
type Stamp = Option<(u64, u64, i64, i64)>;

pub struct Reloader {
    file: PathBuf,
    watched: Vec<PathBuf>,
    /// As they were just before the last load.
    stamps: Vec<Stamp>,
    hangup: Signal,
}

impl Reloader {
    /// Call this before the first load, so that no change after it is missed.
    pub fn new(file: &Path) -> Result<Self> {
        let watched = Document::files(file);
        Ok(Self {
            file: file.to_owned(),
            stamps: stamps(&watched),
            watched,
            hangup: signal(SignalKind::hangup())?,
        })
    }

    pub async fn run(mut self, mut controls: Controls) -> Result<()> {
        let refused = opentelemetry::global::meter(env!("CARGO_PKG_NAME"))
            .u64_gauge("pemea.reload.refused")
            .with_description("1 while the files hold a configuration that was refused")
            .build();
        refused.record(0, &[]);

        let mut may_pass = false;
        loop {
            tokio::select! {
                () = tokio::time::sleep(RETRY_PAUSE), if may_pass => {}
                _ = self.hangup.recv() => {}
                () = changed(&self.watched, &self.stamps) => {}
            }

            self.watched = Document::files(&self.file);
            self.stamps = stamps(&self.watched);

            let file = self.file.clone();
            let outcome = match spawn_blocking(move || Config::load(&file)).await {
                Ok(Ok(config)) => controls.apply(config).await,
                Ok(Err(faults)) => Err(faults.into()),
                Err(panicked) => Err(panicked.into()),
            };

            let cause = outcome.as_ref().err().and_then(anyhow::Error::downcast_ref);
            may_pass = matches!(cause, Some(StoreError::Unavailable(_)));
            refused.record(outcome.is_err().into(), &[]);

            match outcome {
                Ok(()) => tracing::info!("configuration reloaded"),
                Err(error) if may_pass => tracing::warn!(
                    cause = format!("{error:#}"),
                    "the reload waits for the database, and the old configuration stays until then"
                ),
                Err(error) => tracing::error!(
                    cause = format!("{error:#}"),
                    "reload refused, so the old configuration stays"
                ),
            }
        }
    }
}

async fn changed(files: &[PathBuf], loaded: &[Stamp]) {
    let mut seen = loaded.to_vec();
    loop {
        tokio::time::sleep(POLL).await;
        let before = std::mem::replace(&mut seen, stamps(files));
        if seen != loaded && seen == before {
            return;
        }
    }
}

fn stamps(files: &[PathBuf]) -> Vec<Stamp> {
    let stamp = |file: &PathBuf| -> Stamp {
        let found = file.metadata().ok()?;
        Some((found.ino(), found.size(), found.ctime(), found.ctime_nsec()))
    };
    files.iter().map(stamp).collect()
}
