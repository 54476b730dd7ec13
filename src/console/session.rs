//! Who is at the browser.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequestParts, State};
use axum::http::header::{COOKIE, SET_COOKIE};
use axum::http::request::Parts;
use axum::response::IntoResponse;
use serde_json::{Value, json};

use super::guard::Failure;
use crate::gateway::{Error, Gateway, Reader};
use crate::tls::{Certificate, Remote};

/// The prefix makes a browser refuse the cookie from anywhere but this host.
const COOKIE_START: &str = "__Host-pemea-session=";
const COOKIE_RULES: &str = "Secure; HttpOnly; SameSite=Strict; Path=/";

/// What a browser presents.
pub struct Visitor {
    session: Option<String>,
    certificate: Option<Arc<Certificate>>,
}

pub struct SignedIn(pub Reader);

impl Visitor {
    pub async fn reader(&self, gateway: &Gateway) -> Result<Reader, Failure> {
        gateway.browser(self.session.as_deref(), self.certificate.as_deref()).await.map_err(refusal)
    }
}

impl<S: Sync> FromRequestParts<S> for Visitor {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Failure> {
        let mut cookies = parts
            .headers
            .get_all(COOKIE)
            .iter()
            .flat_map(|header| header.as_bytes().split(|byte| *byte == b';'));
        let session = cookies
            .find_map(|cookie| str::from_utf8(cookie).ok()?.trim().strip_prefix(COOKIE_START))
            .map(str::to_owned);

        let remote = parts.extensions.get::<Remote>();
        let certificate = remote.and_then(|remote| remote.certificate.clone());
        Ok(Self { session, certificate })
    }
}

impl FromRequestParts<Arc<Gateway>> for SignedIn {
    type Rejection = Failure;

    async fn from_request_parts(
        parts: &mut Parts,
        gateway: &Arc<Gateway>,
    ) -> Result<Self, Failure> {
        let visitor = Visitor::from_request_parts(parts, gateway).await?;
        visitor.reader(gateway).await.map(Self)
    }
}

pub async fn describe(
    State(gateway): State<Arc<Gateway>>,
    visitor: Visitor,
) -> Result<Json<Value>, Failure> {
    let setup = gateway.setup();
    let reader = visitor.reader(&gateway).await?;

    let psap = |psap: &crate::model::Psap| {
        json!({
            "name": psap.name,
            "title": psap.display_name,
            "own": reader.psaps().contains(&psap.name),
            "phrases": psap.chat.phrases,
        })
    };
    Ok(Json(json!({
        "psaps": Vec::from_iter(setup.psaps.iter().map(psap)),
        "operator": gateway.is_operator(&reader),
        "person": reader.person(),
        "byLink": visitor.session.is_some(),
        "now": super::present::instant(crate::gateway::now()),
    })))
}

pub async fn sign_in(
    State(gateway): State<Arc<Gateway>>,
    visitor: Visitor,
    Json(link): Json<String>,
) -> Result<impl IntoResponse, Failure> {
    let signed_in = gateway.sign_in(&link).await.map_err(refusal)?;

    // Older tabs then move to the new session, so that one sign-out ends them all.
    if let Some(older) = &visitor.session {
        gateway.sign_out(older).await?;
    }

    let path = signed_in.call_id.map_or("/".into(), |id| format!("/calls/{id}"));
    let cookie = format!("{COOKIE_START}{}; {COOKIE_RULES}", signed_in.session);
    Ok(([(SET_COOKIE, cookie)], Json(path)))
}

pub async fn sign_out(
    State(gateway): State<Arc<Gateway>>,
    visitor: Visitor,
) -> Result<impl IntoResponse, Failure> {
    if let Some(session) = &visitor.session {
        gateway.sign_out(session).await?;
    }
    Ok(([(SET_COOKIE, format!("{COOKIE_START}; Max-Age=0; {COOKIE_RULES}"))], Json(())))
}

fn refusal(error: Error) -> Failure {
    if matches!(error, Error::Forbidden(_)) { Failure::SignedOut } else { error.into() }
}
