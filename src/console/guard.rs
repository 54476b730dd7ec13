//! What protects every request and response of the console.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::gateway::{Error, Gateway};
use crate::tls::read_body;

const MAX_BODY_BYTES: usize = 8192;
/// A page of another origin can send this header only after a preflight, which is never granted.
const PROOF_OF_ORIGIN: &str = "x-pemea-console";
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; base-uri 'none'; \
    form-action 'none'; frame-src 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'; img-src 'self'";
const HEADERS: [(&str, &str); 5] = [
    ("cache-control", "no-store"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
];

pub enum Failure {
    SignedOut,
    Gateway(Error),
}

pub async fn protect(
    State(gateway): State<Arc<Gateway>>,
    request: Request,
    next: Next,
) -> Response {
    let (parts, body) = request.into_parts();
    let mut response = if is_forged(&parts.method, parts.uri.path(), &parts.headers) {
        (StatusCode::FORBIDDEN, "the request does not come from the console's own page\n")
            .into_response()
    } else {
        match read_body(body, MAX_BODY_BYTES).await {
            Ok(body) => next.run(Request::from_parts(parts, body.into())).await,
            Err(error) => error.into_response(),
        }
    };

    // The provider's page brings a policy of its own.
    let headers = response.headers_mut();
    headers.entry("content-security-policy").or_insert(content_policy(&gateway));
    for (name, value) in HEADERS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    response
}

/// [`POLICY`] ends with `img-src`, so the origin of a tile server is added to that.
fn content_policy(gateway: &Gateway) -> HeaderValue {
    let setup = gateway.setup();
    let tiles =
        setup.console.as_ref().and_then(|console| url::Url::parse(console.tiles.as_ref()?).ok());

    let policy = tiles.and_then(|tiles| {
        format!("{POLICY} {}", tiles.origin().ascii_serialization()).parse().ok()
    });
    policy.unwrap_or(HeaderValue::from_static(POLICY))
}

/// A browser presents its client certificate even when another site caused the request, so the
/// certificate does not show that the call taker meant it.
fn is_forged(method: &Method, path: &str, headers: &HeaderMap) -> bool {
    let from_elsewhere =
        headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none");
    let lacks_proof = !method.is_safe() && !headers.contains_key(PROOF_OF_ORIGIN);
    (path.starts_with("/api") && from_elsewhere) || lacks_proof
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Gateway(error)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        match self {
            Self::SignedOut => (StatusCode::UNAUTHORIZED, "not signed in\n".to_owned()),
            Self::Gateway(error) => (error.http_status(), format!("{error}\n")),
        }
        .into_response()
    }
}
