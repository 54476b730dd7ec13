//! The ESInet side: gRPC and the reach-back URIs, on one port.

mod grpc;
mod http;
mod reach_back;

use std::sync::Arc;

use axum::Router;

use crate::gateway::Gateway;

pub fn router(gateway: &Arc<Gateway>) -> anyhow::Result<Router> {
    let http = reach_back::routes().layer(axum::middleware::map_response(http::forbid_caching));
    Ok(http.with_state(gateway.clone()).merge(grpc::router(gateway)?))
}
