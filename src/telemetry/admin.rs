//! The admin listener's routes.

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;

/// `readiness` says why the node cannot take an EDS, if it cannot.
pub fn admin_router(
    readiness: impl Fn() -> Result<(), &'static str> + Clone + Send + Sync + 'static,
) -> Router {
    let ready = move || {
        std::future::ready(match readiness() {
            Ok(()) => (StatusCode::OK, "ready\n".to_owned()),
            Err(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {why}\n")),
        })
    };
    Router::new().route("/livez", get(async || "alive\n")).route("/readyz", get(ready))
}
