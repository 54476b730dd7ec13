//! The admin listener's routes.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;

use super::Telemetry;
use crate::gateway::Gateway;

impl Telemetry {
    pub fn admin_router(&self, gateway: Arc<Gateway>) -> Router {
        let registry = self.registry.clone();
        let metrics = async move |State(gateway): State<Arc<Gateway>>| {
            gateway.take_census().await;
            let text = prometheus::TextEncoder::new().encode_to_string(&registry.gather());
            text.map(|text| ([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text))
                .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
        };
        Router::new()
            .route("/livez", get(async || "alive\n"))
            .route("/readyz", get(ready))
            .route("/metrics", get(metrics))
            .with_state(gateway)
    }
}

async fn ready(State(gateway): State<Arc<Gateway>>) -> impl IntoResponse {
    gateway
        .readiness()
        .map(|()| "ready\n")
        .map_err(|why| (StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n")))
}
