//! Structured logs, on standard error.

use std::io::{IsTerminal, stderr};

use serde::Deserialize;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::Filter;
use tracing_subscriber::{Layer, Registry};

use crate::gateway::AUDIT_LOG;

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    /// Text on a terminal, and JSON anywhere else.
    #[default]
    Auto,
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

pub(super) fn lines(format: LogFormat, level: LogLevel) -> Box<dyn Layer<Registry> + Send + Sync> {
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(stderr)
        .with_target(false)
        .log_internal_errors(false);

    if format == LogFormat::Json || (format == LogFormat::Auto && !stderr().is_terminal()) {
        lines
            .json()
            .flatten_event(true)
            .with_span_list(false)
            .with_filter(own_events(level))
            .boxed()
    } else {
        lines.with_ansi(stderr().is_terminal()).with_filter(own_events(level)).boxed()
    }
}

pub(super) fn own_events(level: LogLevel) -> impl Filter<Registry> {
    let level = match level {
        LogLevel::Error => LevelFilter::ERROR,
        LogLevel::Warn => LevelFilter::WARN,
        LogLevel::Info => LevelFilter::INFO,
        LogLevel::Debug => LevelFilter::DEBUG,
    };

    let is_wanted = move |metadata: &tracing::Metadata| {
        *metadata.level() <= level || metadata.target() == AUDIT_LOG
    };
    filter_fn(move |metadata| is_own(metadata) && metadata.is_event() && is_wanted(metadata))
}

pub(super) fn own_spans() -> impl Filter<Registry> {
    filter_fn(|metadata| is_own(metadata) && metadata.is_span())
}

/// Libraries log URIs and payloads, so no setting lets their lines through.
fn is_own(metadata: &tracing::Metadata) -> bool {
    metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
}

pub(super) fn log_panics() {
    std::panic::set_hook(Box::new(|panic| {
        // A panic's message can quote the text that was being read.
        tracing::error!(at = panic.location().map(ToString::to_string), "a bug made a task panic");
    }));
}
