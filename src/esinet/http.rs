//! What the ESInet's HTTP routes share.

use axum::extract::{FromRequest, Request};
use axum::http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;

use crate::gateway::Error;
use crate::tls::{Certificate, Remote, content_type, read_body};
use crate::wire::text;

/// Requests on this side are queries, and small.
const MAX_QUERY_BYTES: usize = 128 * 1024;

/// A request, read whole.
pub struct Query {
    remote: Option<Remote>,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// A use case's error, as an HTTP status.
pub struct Failure(pub Error);

impl<S: Sync> FromRequest<S> for Query {
    type Rejection = Response;

    async fn from_request(request: Request, _: &S) -> Result<Self, Response> {
        let (mut parts, body) = request.into_parts();
        let body = read_body(body, MAX_QUERY_BYTES).await.map_err(IntoResponse::into_response)?;

        Ok(Self { remote: parts.extensions.remove(), headers: parts.headers, body })
    }
}

impl Query {
    pub fn certificate(&self) -> Option<&Certificate> {
        self.remote.as_ref()?.certificate.as_deref()
    }

    pub fn charset(&self) -> Option<&str> {
        text::charset(content_type(&self.headers))
    }

    /// The weight that `Accept` gives to exactly `range`, if it names it (RFC 9110 section 12.5.1).
    pub fn weight(&self, range: &str) -> Option<f32> {
        let lists = self.headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok());
        lists.flat_map(|list| list.split(',')).find_map(|entry| weight_in(entry, range))
    }
}

/// The weight of one entry of `Accept`, such as `text/xml;q=0.5`, if the entry is for `range`.
fn weight_in(entry: &str, range: &str) -> Option<f32> {
    let mut parts = entry.split(';').map(str::trim);
    if !parts.next()?.eq_ignore_ascii_case(range) {
        return None;
    }

    let stated = parts.find_map(|part| part.to_ascii_lowercase().strip_prefix("q=")?.parse().ok());
    Some(stated.unwrap_or(1.0))
}

pub fn xml(media_type: &str, document: String) -> Response {
    ([(CONTENT_TYPE, format!("{media_type};charset=utf-8"))], document).into_response()
}

/// RFC 5985 section 8.
pub async fn forbid_caching(mut response: Response) -> Response {
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let retry = matches!(self.0, Error::Unavailable(_)).then_some([(RETRY_AFTER, "1")]);
        (self.0.http_status(), retry, format!("{}\n", self.0)).into_response()
    }
}
