//! The calls of whoever is signed in: decode, call the use case, encode.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use futures_util::stream;
use serde::Deserialize;
use serde_json::{Value, json};

use super::guard::Failure;
use super::session::{SignedIn, Visitor};
use super::{geometry, present};
use crate::gateway::{
    Asker, Error, Extras, FullCall, Gateway, Handover, MAX_REFRESH_WAIT, Reader, now,
};
use crate::model::CallId;

/// How often a stream checks that its session still holds. Just after a reload, it always does.
const SESSION_CHECK: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
pub enum Action {
    Acknowledge,
    Refresh,
    End,
    Transfer { psap: String, share: bool },
}

/// The live calls and their changes. A page whose stream ends starts a new one.
pub async fn events(
    State(gateway): State<Arc<Gateway>>,
    visitor: Visitor,
) -> Result<impl IntoResponse, Failure> {
    let reader = visitor.reader(&gateway).await?;
    let watch = gateway.watch(reader, "", &[]).await?;

    let updates = stream::unfold(
        (gateway, visitor, watch, now()),
        async |(gateway, visitor, mut watch, mut checked)| {
            let update = present::update(&gateway, &watch.next().await.ok()?).await;

            let is_check_due = checked + SESSION_CHECK < now()
                || checked < gateway.setup().loaded_at + SESSION_CHECK;
            if is_check_due {
                visitor.reader(&gateway).await.ok()?;
                checked = now();
            }

            let event = Event::default().data(update.to_string());
            Some((Ok::<_, Infallible>(event), (gateway, visitor, watch, checked)))
        },
    );
    Ok(Sse::new(updates))
}

/// A POST, as a number must not be in a URL.
pub async fn search(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Json(number): Json<String>,
) -> Result<Json<Value>, Failure> {
    results(&gateway, &reader, &number, Asker::CallTaker).await
}

pub async fn search_again(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Json(number): Json<String>,
) -> Result<Json<Value>, Failure> {
    results(&gateway, &reader, &number, Asker::Page).await
}

async fn results(
    gateway: &Gateway,
    reader: &Reader,
    number: &str,
    asker: Asker,
) -> Result<Json<Value>, Failure> {
    let calls = gateway.find_at_desk(reader, number, asker).await?;
    let window_start = now() - gateway.setup().match_window;

    let mut results = Vec::new();
    for view in &calls {
        let call = present::summary(gateway, view).await;
        results.push(json!({ "call": call, "isRecent": view.call.active_at >= window_start }));
    }
    Ok(Json(results.into()))
}

pub async fn show(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Path(id): Path<String>,
) -> Result<Json<Value>, Failure> {
    let full = with_track(&gateway, &reader, &id).await?;
    Ok(Json(present::details(&gateway, &full).await))
}

pub async fn download(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Path(id): Path<String>,
) -> Result<impl IntoResponse, Failure> {
    let full = with_track(&gateway, &reader, &id).await?;

    let disposition = format!("attachment; filename=\"call-{}.geojson\"", full.view.call.id);
    Ok((
        [(CONTENT_TYPE, "application/geo+json".into()), (CONTENT_DISPOSITION, disposition)],
        geometry::geojson(&full).to_string(),
    ))
}

/// Answers whether the action had its effect. A refresh may bring no position, and a colleague may
/// have acknowledged first.
pub async fn act(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Path(id): Path<String>,
    Json(action): Json<Action>,
) -> Result<Json<Value>, Failure> {
    let id = call_id(&id)?;

    let had_effect = match action {
        Action::Acknowledge => gateway.acknowledge(&reader, id).await?.is_first,
        Action::End => {
            gateway.end(&reader, id).await?;
            true
        }
        Action::Transfer { psap, share } => {
            gateway.transfer(&reader, id, &psap, Handover::from_share_flag(share)).await?;
            true
        }
        Action::Refresh => gateway.refresh(&reader, id, MAX_REFRESH_WAIT).await?.is_answered,
    };
    Ok(Json(json!(had_effect)))
}

async fn with_track(gateway: &Gateway, reader: &Reader, id: &str) -> Result<FullCall, Error> {
    gateway.get(reader, call_id(id)?, Extras { track: true, original: false }).await
}

pub fn call_id(text: &str) -> Result<CallId, Error> {
    text.parse().map_err(|_| Error::NotFound)
}
