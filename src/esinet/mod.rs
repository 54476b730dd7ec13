//! The ESInet side: gRPC, reach-back URIs, HELD, LoST and MLP on one port, and SIP on its own.

mod grpc;
mod http;
mod location_server;
mod mlp;
mod reach_back;
mod route_server;
pub mod sip;

use std::sync::Arc;

use axum::Router;
use axum::routing::post;

use crate::gateway::Gateway;

pub fn router(gateway: &Arc<Gateway>) -> anyhow::Result<Router> {
    let http = reach_back::routes()
        .route("/held", post(location_server::held))
        .route("/data", post(location_server::list_data))
        .route("/lost", post(route_server::lost))
        .route("/mlp", post(mlp::mlp))
        .layer(axum::middleware::map_response(http::forbid_caching));
    Ok(http.with_state(gateway.clone()).merge(grpc::router(gateway)?))
}
