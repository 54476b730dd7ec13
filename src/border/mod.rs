//! The PEMEA side: `POST /pemea`.

use std::sync::Arc;
use std::time::Instant;

use axum::body::{Body, HttpBody};
use axum::extract::State;
use axum::http::header::{ALLOW, CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Extension, Router};

use crate::gateway::{Error, Gateway, Outcome, Peer, now};
use crate::model::{Reason, Route};
use crate::tls::{Remote, content_type, read_body};
use crate::wire::pemea::{self, Dialect, Unreadable};
use crate::wire::{MAX_MESSAGE_BYTES, text};

/// What a message of unstated length counts as, when it waits for its turn.
const ASSUMED_BYTES: usize = 64 * 1024;

/// What became of a request, and the response that says so.
type Handled = (Result<Outcome, Error>, Response);

pub fn router(gateway: Arc<Gateway>) -> Router {
    Router::new().route("/pemea", post(receive).head(greet)).with_state(gateway)
}

/// HEAD is not allowed, but its refusal tells another node's `check --connect` if it is known here.
async fn greet(
    State(gateway): State<Arc<Gateway>>,
    Extension(remote): Extension<Remote>,
) -> Response {
    match gateway.peer(remote.certificate.as_deref()) {
        Ok(_) => (StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "POST")]).into_response(),
        Err(error) => failure(error).1,
    }
}

async fn receive(
    State(gateway): State<Arc<Gateway>>,
    Extension(remote): Extension<Remote>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let started = Instant::now();
    let (peer, (outcome, response)) = match gateway.peer(remote.certificate.as_deref()) {
        Ok(peer) => (Some(peer.clone()), take(&gateway, &peer, &headers, body).await),
        Err(error) => (None, failure(error)),
    };
    gateway.metrics.answered(
        peer.as_ref().map_or("unknown", |peer| &peer.name),
        &outcome,
        started.elapsed(),
    );
    response
}

async fn take(gateway: &Gateway, peer: &Arc<Peer>, headers: &HeaderMap, body: Body) -> Handled {
    let _turn = match peer
        .admission
        .admit(body.size_hint().upper().map_or(ASSUMED_BYTES, |size| size as usize))
        .await
    {
        Ok(turn) => turn,
        Err(error) => return failure(error),
    };
    let bytes = match read_body(body, MAX_MESSAGE_BYTES).await {
        Ok(bytes) => bytes,
        Err(error) => return (Err(Error::Invalid("body")), error.into_response()),
    };
    let (setup, arrived) = (gateway.setup(), now());
    match pemea::read_eds(&bytes, text::charset(content_type(headers)), arrived) {
        Ok(received) => {
            let route = received.eds.route.through(&setup.node, arrived);
            gateway
                .accept(peer, &received, &route)
                .await
                .map_or_else(failure, |outcome| reply(outcome, &received.dialect, &route))
        }
        Err(unreadable) => {
            let cause = unreadable.to_string();
            tracing::warn!(
                peer = peer.name,
                reason = pemea::names::reason(Reason::BadMessage),
                cause,
                "EDS refused"
            );
            let (route, dialect) = match unreadable {
                Unreadable::NotAnEds { route, dialect } => (route, dialect),
                Unreadable::Xml(_) => Default::default(),
            };
            reply(
                Outcome::Refused(Reason::BadMessage, cause.into()),
                &dialect,
                &route.through(&setup.node, arrived),
            )
        }
    }
}

/// The EDR or the PEMEA error.
fn reply(outcome: Outcome, dialect: &Dialect, route: &Route) -> Handled {
    let xml = match &outcome {
        Outcome::Delivered(delivery) => pemea::write_edr(dialect, route, delivery, now()),
        Outcome::Refused(reason, message) => {
            pemea::write_error(dialect, route, pemea::names::reason(*reason), message, now())
        }
    };
    (Ok(outcome), ([(CONTENT_TYPE, pemea::MEDIA_TYPE)], xml).into_response())
}

/// Whatever went wrong on our side, the sender must try again.
fn failure(error: Error) -> Handled {
    let response = match error {
        Error::Forbidden(_) => (StatusCode::FORBIDDEN, format!("{error}\n")).into_response(),
        _ => (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "1")], format!("{error}\n"))
            .into_response(),
    };
    (Err(error), response)
}
