//! Joins all that happens to a call, on any replica, to the trace of its EDS.

use std::collections::HashMap;

use opentelemetry::propagation::TextMapPropagator;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

use crate::model::Call;

const HEADER: &str = "traceparent";

/// The current span, as it is kept with a call. `None` unless traces are exported.
pub(in crate::gateway) fn current() -> Option<String> {
    let span = Span::current();
    if span.is_disabled() {
        return None;
    }

    let mut carrier = HashMap::new();
    TraceContextPropagator::new().inject_context(&span.context(), &mut carrier);
    carrier.remove(HEADER)
}

/// A span in the call's trace. `client` is empty for the gateway's own work.
pub(in crate::gateway) fn of_call(call: &Call, action: &str, client: &str) -> Span {
    let Some(parent) = &call.trace else { return Span::none() };

    let span = tracing::info_span!(
        parent: None,
        "call",
        otel.name = action,
        pemea.call.id = %call.id,
        pemea.psap = call.psap,
        pemea.client = client
    );
    adopt(&span, parent);

    span
}

/// Makes `span` a child of the one that a W3C `traceparent` names.
pub fn adopt(span: &Span, traceparent: &str) {
    if span.is_disabled() {
        return;
    }

    let carrier = HashMap::from([(HEADER.to_owned(), traceparent.to_owned())]);
    let parent = TraceContextPropagator::new()
        .extract_with_context(&opentelemetry::Context::new(), &carrier);

    // A span that cannot be joined to its parent is no reason to fail the work that it traces.
    let _ = span.set_parent(parent);
}
