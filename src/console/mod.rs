//! The call taker's console: a static page, and the JSON that its script asks for.
//!
//! The routes under `/api` serve that script alone, and change with it.

mod assets;
mod calls;
mod chat;
mod geometry;
mod guard;
mod operator;
mod place;
mod present;
mod provider_page;
mod report;
mod session;
mod tiles;

use std::sync::Arc;

use axum::Router;
use axum::middleware::from_fn_with_state;
use axum::routing::{get, post};

use crate::gateway::Gateway;

pub fn router(gateway: &Arc<Gateway>) -> Router {
    let pages = ["/", "/sign-in", "/calls/{id}", "/operator", "/report"]
        .into_iter()
        .fold(Router::new(), |router, path| router.route(path, get(assets::page)));

    pages
        .route("/assets/languages.json", get(assets::languages))
        .route("/assets/{*name}", get(assets::asset))
        .route("/api/session", get(session::describe))
        .route("/api/sign-in", post(session::sign_in))
        .route("/api/sign-out", post(session::sign_out))
        .route("/api/events", get(calls::events))
        .route("/api/search", post(calls::search))
        .route("/api/search/again", post(calls::search_again))
        .route("/api/calls/{id}", get(calls::show).post(calls::act))
        .route("/api/calls/{id}/messages", post(chat::send))
        .route("/api/calls/{id}/page", get(provider_page::show))
        .route("/api/calls/{id}/geojson", get(calls::download))
        .route("/api/map", get(tiles::sources))
        .route("/api/tiles", post(tiles::tile))
        .route("/api/report", post(report::figures))
        .route("/api/report/csv", post(report::export))
        .route("/api/areas", get(operator::areas))
        .route("/api/operator", get(operator::overview))
        .layer(from_fn_with_state(gateway.clone(), guard::protect))
        .with_state(gateway.clone())
}
