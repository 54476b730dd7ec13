//! Takes what a call taker writes to a caller.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use serde::Deserialize;
use serde_json::{Value, json};

use super::calls::call_id;
use super::guard::Failure;
use super::session::SignedIn;
use crate::gateway::Gateway;

#[derive(Deserialize)]
pub struct Draft {
    /// Chosen by the page, so that a message that is sent again after a failure is not doubled.
    id: String,
    text: String,
}

pub async fn send(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Path(call): Path<String>,
    Json(draft): Json<Draft>,
) -> Result<Json<Value>, Failure> {
    let line = gateway.say(&reader, call_id(&call)?, &draft.id, &draft.text).await?;
    Ok(Json(json!(line.id)))
}
