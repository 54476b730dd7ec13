//! A call's own URIs: its location (RFC 6753) and its additional data (RFC 7852).

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::http::{Failure, Query, xml};
use super::location_server::disclosure;
use crate::gateway::{Error, Gateway, MAX_REFRESH_WAIT};
use crate::model::Interface;
use crate::wire::{additional, held, pidf};

pub fn routes() -> Router<Arc<Gateway>> {
    Router::new()
        .route("/location/{token}", get(location).post(location))
        .route("/data/{token}/{*block}", get(block))
}

async fn location(
    State(gateway): State<Arc<Gateway>>,
    Path(token): Path<String>,
    method: Method,
    query: Query,
) -> Result<Response, Failure> {
    let reader = gateway.reader(query.certificate(), Interface::Held)?;
    let Some(media_type) = negotiate(&query, &method) else {
        let offer = format!("this URI serves {} and {}\n", held::MEDIA_TYPE, pidf::MEDIA_TYPE);
        return Ok((StatusCode::NOT_ACCEPTABLE, offer).into_response());
    };

    let request = if method == Method::POST {
        held::Request::read(&query.body, query.charset())
    } else {
        Ok(held::Request::default())
    };

    let for_dispatch = request
        .as_ref()
        .is_ok_and(|request| request.response_time == Some(held::ResponseTime::EmergencyDispatch));
    let wait = if for_dispatch { MAX_REFRESH_WAIT } else { Duration::ZERO };
    let view = gateway.dereference(&reader, &token, wait).await?;

    // RFC 6753 section 3.1: a dereference never gives out a location URI.
    let selected = request.and_then(|request| Ok((request.select(view.fix(), false)?, request)));
    let (locations, request) = match selected {
        Ok(selected) => selected,
        Err(error) => return Ok(xml(held::MEDIA_TYPE, error.document())),
    };
    gateway.open_dereferenced(&reader, &view, &disclosure(&request, &locations)).await;

    let references = view.block_references();
    let presence = pidf::Presence {
        references: &references,
        ..pidf::Presence::new(&locations, view.fix().expires_at)
    };

    let document = match media_type {
        pidf::MEDIA_TYPE => presence.document(),
        _ => held::Response { presence: Some(presence), ..Default::default() }.document(),
    };
    Ok(xml(media_type, document))
}

async fn block(
    State(gateway): State<Arc<Gateway>>,
    Path((token, path)): Path<(String, String)>,
    query: Query,
) -> Result<Response, Failure> {
    let reader = gateway.reader(query.certificate(), Interface::Data)?;
    let view = gateway.dereference(&reader, &token, Duration::ZERO).await?;
    let block = view.block(&path).ok_or(Error::NotFound)?;
    Ok(xml(&block.kind.media_type(), additional::document(block)))
}

/// HELD, unless the client prefers the bare PIDF-LO (RFC 6753 section 3.2).
fn negotiate(query: &Query, method: &Method) -> Option<&'static str> {
    let generic = ["application/xml", "text/xml", "application/*", "*/*"]
        .into_iter()
        .find_map(|range| query.weight(range));
    let is_unstated =
        query.headers.get(axum::http::header::ACCEPT).is_none_or(|value| value.is_empty());
    let fallback = if is_unstated { 1.0 } else { 0.0 };

    let held = query.weight(held::MEDIA_TYPE).or(generic).unwrap_or(fallback);
    let bare = query.weight(pidf::MEDIA_TYPE).unwrap_or(0.0);
    let bare_wins_a_tie = method != Method::POST || query.weight(held::MEDIA_TYPE).is_none();

    if bare > held || (bare > 0.0 && bare == held && bare_wins_a_tie) {
        Some(pidf::MEDIA_TYPE)
    } else {
        (held > 0.0).then_some(held::MEDIA_TYPE)
    }
}
