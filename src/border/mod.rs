//! The PEMEA side: `POST /pemea`.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::State;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Extension, Router};

use crate::gateway::{Error, Gateway, Outcome, Peer, now};
use crate::model::{Reason, Route};
use crate::tls::{Remote, content_type, read_body};
use crate::wire::pemea::{self, Dialect, Unreadable};
use crate::wire::{MAX_MESSAGE_BYTES, text};

pub fn router(gateway: Arc<Gateway>) -> Router {
    Router::new().route("/pemea", post(receive)).with_state(gateway)
}

async fn receive(
    State(gateway): State<Arc<Gateway>>,
    Extension(remote): Extension<Remote>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let peer = match gateway.peer(remote.certificate.as_deref()) {
        Ok(peer) => peer,
        Err(error) => return failure(&error),
    };
    let size = body.size_hint().upper().map_or(MAX_MESSAGE_BYTES / 16, |size| size as usize);
    let _turn = match peer.admission.admit(size).await {
        Ok(turn) => turn,
        Err(error) => return failure(&error),
    };
    let bytes = match read_body(body, MAX_MESSAGE_BYTES).await {
        Ok(bytes) => bytes,
        Err(error) => return error.into_response(),
    };
    match answer(&gateway, &peer, &bytes, text::charset(content_type(&headers))).await {
        Ok(xml) => ([(CONTENT_TYPE, pemea::MEDIA_TYPE)], xml).into_response(),
        Err(error) => failure(&error),
    }
}

/// The EDR or the PEMEA error.
async fn answer(
    gateway: &Gateway,
    peer: &Arc<Peer>,
    bytes: &[u8],
    charset: Option<&str>,
) -> Result<String, Error> {
    let (node, arrived) = (gateway.setup().node.clone(), now());
    let received = match pemea::read_eds(bytes, charset, arrived) {
        Ok(received) => received,
        Err(unreadable) => {
            let (reason, cause) =
                (pemea::names::reason(Reason::BadMessage), unreadable.to_string());
            tracing::warn!(peer = peer.name, reason, cause, "EDS refused");
            let (route, dialect) = match unreadable {
                Unreadable::NotAnEds { route, dialect } => (route, dialect),
                Unreadable::Xml(_) => (Route::default(), Dialect::default()),
            };
            return Ok(pemea::write_error(
                &dialect,
                &route.through(&node, arrived),
                reason,
                &cause,
                now(),
            ));
        }
    };
    let (route, dialect) = (received.eds.route.through(&node, arrived), &received.dialect);
    Ok(match gateway.accept(peer, &received, &route).await? {
        Outcome::Delivered(delivery) => pemea::write_edr(dialect, &route, &delivery, now()),
        Outcome::Refused(reason, message) => {
            pemea::write_error(dialect, &route, pemea::names::reason(reason), message, now())
        }
    })
}

/// Whatever went wrong on our side, the sender must try again.
fn failure(error: &Error) -> Response {
    match error {
        Error::Forbidden(_) => (StatusCode::FORBIDDEN, format!("{error}\n")).into_response(),
        _ => (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "1")], format!("{error}\n"))
            .into_response(),
    }
}
