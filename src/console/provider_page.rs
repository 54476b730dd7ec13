//! The provider's page, for a frame of the console.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header::CONTENT_SECURITY_POLICY;
use axum::response::{Html, IntoResponse};

use super::calls::call_id;
use super::guard::Failure;
use super::session::SignedIn;
use crate::gateway::{Error, Gateway};
use crate::wire::page;

/// `sandbox` gives the page an origin of its own and no script, even outside the console's frame.
const POLICY: &str = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; \
    form-action 'none'; frame-ancestors 'self'";

pub async fn show(
    State(gateway): State<Arc<Gateway>>,
    SignedIn(reader): SignedIn,
    Path(id): Path<String>,
) -> impl IntoResponse {
    let fetching = async {
        let answer = gateway.provider_page(&reader, call_id(&id)?).await?;
        page::inert(&answer.body, &answer.content_type)
            .ok_or(Error::Refused("the provider's page is not HTML"))
    };
    ([(CONTENT_SECURITY_POLICY, POLICY)], fetching.await.map(Html).map_err(Failure::from))
}
