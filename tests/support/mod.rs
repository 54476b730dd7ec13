//! The one harness: a sample set-up, gateways running on it, and messages to send them.

#![allow(dead_code, unused_imports, reason = "each program that shares it uses a part")]

mod app;
mod excess;
mod link;
mod message;
mod mock;
mod node;
mod postgres;
mod servers;
mod sip;
mod site;
mod street_map;
mod subscriber;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use app::*;
pub use excess::*;
pub use link::*;
pub use message::*;
pub use mock::*;
pub use node::*;
pub use pemea_gateway::api::*;
pub use postgres::new_database;
pub use servers::*;
pub use sip::*;
pub use site::*;
pub use street_map::*;
pub use subscriber::*;
pub use tonic::Code;

/// How long a test waits for something that should happen, on a slow and busy machine.
pub const PATIENCE: Duration = Duration::from_secs(40);

/// Polls until `probe` gives a value.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = tokio::time::Instant::now() + PATIENCE;
    loop {
        if let Some(value) = probe().await {
            return value;
        }
        assert!(tokio::time::Instant::now() < deadline, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(15)).await;
    }
}

pub async fn until(what: &str, mut probe: impl AsyncFnMut() -> bool) {
    eventually(what, async || probe().await.then_some(())).await;
}

/// A path in the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the folder of reference material, which must be there.
pub fn shared(path: &str) -> PathBuf {
    project("../shared")
        .join(path)
        .canonicalize()
        .unwrap_or_else(|error| panic!("../shared/{path}: {error}"))
}

/// The text of the first element with this local name.
pub fn element(xml: &str, name: &str) -> Option<String> {
    let document = roxmltree::Document::parse(xml).unwrap_or_else(|error| panic!("{error}: {xml}"));
    let found = document.descendants().find(|node| node.tag_name().name() == name)?;
    Some(found.text().unwrap_or_default().to_owned())
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "{part:?} is in:\n{text}");
}

pub fn last_lines(log: &str) -> String {
    let lines: Vec<_> = log.lines().collect();
    lines[lines.len().saturating_sub(15)..].join("\n")
}
