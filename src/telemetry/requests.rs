//! A span and a duration for each HTTP request. Both name the route, and never the URL.

use std::collections::HashSet;
use std::sync::LazyLock;
use std::time::Instant;

use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use opentelemetry::KeyValue;
use opentelemetry::metrics::Histogram;
use prost::Message;
use prost_types::FileDescriptorSet;
use tracing::Instrument;
use tracing::field::Empty;

use crate::gateway::trace;

/// The buckets that OpenTelemetry's semantic conventions advise, in seconds.
const BOUNDS: [f64; 14] =
    [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0];

/// Only these are recorded. Any other name in a gRPC path is text that the client made up.
static RPC_NAMES: LazyLock<HashSet<String>> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(crate::api::DESCRIPTOR).unwrap_or_default().file;
    let methods =
        files.into_iter().flat_map(|file| file.service).flat_map(|service| service.method);
    methods.filter_map(|method| method.name).collect()
});

pub fn observed(router: Router) -> Router {
    let histogram = opentelemetry::global::meter(super::NAME)
        .f64_histogram("http.server.request.duration")
        .with_unit("s")
        .with_description("Time to the start of a response")
        .with_boundaries(BOUNDS.into())
        .build();
    router.route_layer(from_fn_with_state(histogram, observe))
}

async fn observe(
    State(durations): State<Histogram<f64>>,
    route: MatchedPath,
    request: Request,
    next: Next,
) -> Response {
    let started = Instant::now();
    let route = route.as_str();
    let method = ["GET", "POST", "HEAD"]
        .into_iter()
        .find(|known| request.method() == known)
        .unwrap_or("_OTHER");
    let rpc = rpc_method(route, request.uri().path());
    let rpc_route = rpc.map(|method| format!("/{method}"));

    let span = tracing::info_span!(
        "request",
        otel.name = rpc.map_or_else(|| format!("{method} {route}"), str::to_owned),
        otel.kind = "server",
        otel.status_code = Empty,
        http.request.method = method,
        http.route = route,
        http.response.status_code = Empty,
        rpc.system.name = rpc.map(|_| "grpc"),
        rpc.method = rpc,
    );
    let parent = request.headers().get("traceparent").and_then(|parent| parent.to_str().ok());
    if let Some(parent) = parent {
        trace::adopt(&span, parent);
    }

    let response = next.run(request).instrument(span.clone()).await;

    let status = i64::from(response.status().as_u16());
    span.record("http.response.status_code", status)
        .record("otel.status_code", response.status().is_server_error().then_some("error"));

    let labels = [
        KeyValue::new("http.request.method", method),
        KeyValue::new("http.route", rpc_route.unwrap_or_else(|| route.to_owned())),
        KeyValue::new("http.response.status_code", status),
    ];
    durations.record(started.elapsed().as_secs_f64(), &labels);
    response
}

/// `service/method`, if the request is for a gRPC method that exists.
fn rpc_method<'p>(route: &str, path: &'p str) -> Option<&'p str> {
    let service = route.strip_suffix("{method}")?;
    let name = path.strip_prefix(service)?;
    if RPC_NAMES.contains(name) { path.get(1..) } else { None }
}
