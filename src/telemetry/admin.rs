//! The admin listener's routes.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};

use super::Telemetry;
use crate::gateway::Gateway;
use crate::tls::read_body;

const MAX_SIBLING_REQUEST_BYTES: usize = 64 * 1024;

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
            .route("/servez", get(serving))
            .route("/sibling", post(sibling))
            .with_state(gateway)
    }
}

async fn ready(State(gateway): State<Arc<Gateway>>) -> impl IntoResponse {
    gateway
        .readiness()
        .map(|()| "ready\n")
        .map_err(|why| (StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n")))
}

async fn serving(State(gateway): State<Arc<Gateway>>) -> impl IntoResponse {
    gateway
        .worthiness()
        .map(|how| format!("serving {how}\n"))
        .map_err(|why| (StatusCode::SERVICE_UNAVAILABLE, format!("not serving: {why}\n")))
}

async fn sibling(State(gateway): State<Arc<Gateway>>, body: Body) -> Response {
    let request = match read_body(body, MAX_SIBLING_REQUEST_BYTES).await {
        Ok(request) => request,
        Err(error) => return error.into_response(),
    };

    let answer = gateway.answer_sibling(request).await;
    answer.map_err(|error| (error.http_status(), format!("{error}\n"))).into_response()
}
