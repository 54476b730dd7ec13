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
use crate::model::{Reason, Route, Time};
use crate::tls::{Remote, content_type, read_body};
use crate::wire::pemea::{self, Dialect, Unreadable};
use crate::wire::{MAX_MESSAGE_BYTES, text};

/// What a message of unstated length counts as, when it waits for its turn.
const ASSUMED_BYTES: usize = 64 * 1024;

/// What became of a request, and the response that says so.
struct Handled {
    outcome: Result<Outcome, Error>,
    response: Response,
}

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
        Err(error) => failure(error).response,
    }
}

async fn receive(
    State(gateway): State<Arc<Gateway>>,
    Extension(remote): Extension<Remote>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let started = Instant::now();
    let (peer, Handled { outcome, response }) = match gateway.peer(remote.certificate.as_deref()) {
        Ok(peer) => (Some(peer.clone()), take(&gateway, &peer, &headers, body).await),
        Err(error) => (None, failure(error)),
    };

    let peer_name = peer.as_ref().map_or("unknown", |peer| &peer.name);
    gateway.metrics.answered(peer_name, &outcome, started.elapsed());
    response
}

async fn take(gateway: &Gateway, peer: &Arc<Peer>, headers: &HeaderMap, body: Body) -> Handled {
    let size = body.size_hint().upper().map_or(ASSUMED_BYTES, |size| size as usize);
    let _turn = match peer.admission.admit(size).await {
        Ok(turn) => turn,
        Err(error) => return failure(error),
    };

    let bytes = match read_body(body, MAX_MESSAGE_BYTES).await {
        Ok(bytes) => bytes,
        Err(error) => {
            return Handled {
                outcome: Err(Error::Invalid("body")),
                response: error.into_response(),
            };
        }
    };

    let setup = gateway.setup();
    let arrived = now();
    let received = match pemea::read_eds(&bytes, text::charset(content_type(headers)), arrived) {
        Ok(received) => received,
        Err(unreadable) => return refuse_unreadable(peer, unreadable, &setup.node, arrived),
    };

    let route = received.eds.route.through(&setup.node, arrived);
    match gateway.accept(peer, &received, &route).await {
        Ok(outcome) => reply(outcome, &received.dialect, &route),
        Err(error) => failure(error),
    }
}

fn refuse_unreadable(peer: &Peer, unreadable: Unreadable, node: &str, arrived: Time) -> Handled {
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
    let outcome = Outcome::Refused(Reason::BadMessage, cause.into());
    reply(outcome, &dialect, &route.through(node, arrived))
}

/// The EDR or the PEMEA error.
fn reply(outcome: Outcome, dialect: &Dialect, route: &Route) -> Handled {
    let xml = match &outcome {
        Outcome::Delivered(delivery) => pemea::write_edr(dialect, route, delivery, now()),
        Outcome::Refused(reason, message) => {
            pemea::write_error(dialect, route, pemea::names::reason(*reason), message, now())
        }
    };

    let response = ([(CONTENT_TYPE, pemea::MEDIA_TYPE)], xml).into_response();
    Handled { outcome: Ok(outcome), response }
}

/// Whatever went wrong on our side, the sender must try again.
fn failure(error: Error) -> Handled {
    let response = match error {
        Error::Forbidden(_) => (StatusCode::FORBIDDEN, format!("{error}\n")).into_response(),
        _ => (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "1")], format!("{error}\n"))
            .into_response(),
    };
    Handled { outcome: Err(error), response }
}
