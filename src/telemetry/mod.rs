//! What operators see of a running gateway: logs, traces, metrics and probes.

mod admin;
mod logging;
mod otlp;
mod requests;

use std::time::Duration;

use anyhow::Result;
use opentelemetry::trace::TracerProvider;
use opentelemetry::{KeyValue, global};
use opentelemetry_appender_tracing::layer::OpenTelemetryTracingBridge;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::logs::SdkLoggerProvider;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::resource::EnvResourceDetector;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing_subscriber::prelude::*;

pub use logging::{LogFormat, LogLevel};
pub use requests::observed;

const NAME: &str = env!("CARGO_PKG_NAME");
/// A dead collector holds up the exit for no longer than this.
const FLUSH_DEADLINE: Duration = Duration::from_millis(1500);

pub struct Telemetry {
    registry: prometheus::Registry,
    meters: SdkMeterProvider,
    traces: Option<SdkTracerProvider>,
    logs: Option<SdkLoggerProvider>,
}

impl Telemetry {
    /// Exports run on threads of their own, and drop what does not fit in their queues.
    pub fn start(format: LogFormat, level: LogLevel) -> Result<Self> {
        let exporters = otlp::Exporters::from_environment()?;
        let resource = resource();

        let registry = prometheus::Registry::new();
        let scraped = opentelemetry_prometheus::exporter()
            .with_registry(registry.clone())
            .scope_info_enabled(false)
            .build()?;
        let mut meters =
            SdkMeterProvider::builder().with_resource(resource.clone()).with_reader(scraped);
        if let Some(exporter) = exporters.metrics {
            meters = meters.with_periodic_exporter(exporter);
        }
        let meters = meters.build();

        let traces = exporters.traces.map(|exporter| {
            SdkTracerProvider::builder()
                .with_resource(resource.clone())
                .with_batch_exporter(exporter)
                .build()
        });
        let logs = exporters.logs.map(|exporter| {
            SdkLoggerProvider::builder()
                .with_resource(resource)
                .with_batch_exporter(exporter)
                .build()
        });

        global::set_meter_provider(meters.clone());

        let spans = traces.as_ref().map(|traces| {
            let layer = tracing_opentelemetry::layer().with_tracer(traces.tracer(NAME));
            layer
                .with_location(false)
                .with_threads(false)
                .with_target(false)
                .with_tracked_inactivity(false)
                .with_filter(logging::own_spans())
                .boxed()
        });
        let records = logs.as_ref().map(|logs| {
            OpenTelemetryTracingBridge::new(logs).with_filter(logging::own_events(level)).boxed()
        });

        let layers: Vec<_> =
            spans.into_iter().chain(records).chain([logging::lines(format, level)]).collect();
        tracing_subscriber::registry().with(layers).try_init()?;

        logging::log_panics();
        Ok(Self { registry, meters, traces, logs })
    }

    /// Sends what is still queued.
    pub async fn stop(self) {
        let flushes = [
            tokio::task::spawn_blocking(move || self.meters.shutdown().is_ok()),
            tokio::task::spawn_blocking(move || {
                self.traces.is_some_and(|traces| traces.shutdown().is_ok())
            }),
            tokio::task::spawn_blocking(move || {
                self.logs.is_some_and(|logs| logs.shutdown().is_ok())
            }),
        ];
        let _ = tokio::time::timeout(FLUSH_DEADLINE, futures_util::future::join_all(flushes)).await;
    }
}

/// The environment's attributes win over the defaults.
fn resource() -> Resource {
    let defaults = [
        ("service.name", NAME.into()),
        ("service.version", env!("CARGO_PKG_VERSION").into()),
        ("service.instance.id", uuid::Uuid::new_v4().to_string()),
    ];

    let mut resource = Resource::builder()
        .with_attributes(defaults.map(|(key, value)| KeyValue::new(key, value)))
        .with_detector(Box::new(EnvResourceDetector::new()));
    if let Some(name) = otlp::variable("OTEL_SERVICE_NAME") {
        resource = resource.with_service_name(name);
    }
    resource.build()
}
