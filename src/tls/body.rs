//! Reads a request body within bounds.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use http_body_util::BodyExt;
use tokio::time::{Instant, timeout_at};

const BODY_DEADLINE: Duration = Duration::from_secs(10);
/// A body up to this many times the limit is read to its end before it is refused. Closing on a
/// client that is still sending would reset the connection, and lose the refusal.
const DRAIN_FACTOR: usize = 4;

pub enum BodyError {
    TooLarge(usize),
    TooSlow,
    Broken,
}

pub async fn read_body(mut body: Body, limit: usize) -> Result<Bytes, BodyError> {
    let deadline = Instant::now() + BODY_DEADLINE;
    if body.size_hint().lower() > (limit * DRAIN_FACTOR) as u64 {
        return Err(BodyError::TooLarge(limit));
    }

    let (mut bytes, mut length) = (Vec::new(), 0);
    while length <= limit * DRAIN_FACTOR {
        let Some(frame) =
            timeout_at(deadline, body.frame()).await.map_err(|_| BodyError::TooSlow)?
        else {
            break;
        };
        let data = frame.map_err(|_| BodyError::Broken)?.into_data().unwrap_or_default();
        length += data.len();
        if length <= limit {
            bytes.extend_from_slice(&data);
        }
    }

    if length > limit { Err(BodyError::TooLarge(limit)) } else { Ok(bytes.into()) }
}

pub fn content_type(headers: &HeaderMap) -> &str {
    headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

impl IntoResponse for BodyError {
    fn into_response(self) -> Response {
        match self {
            Self::TooLarge(limit) => {
                (StatusCode::PAYLOAD_TOO_LARGE, format!("the body is larger than {limit} bytes\n"))
            }
            Self::TooSlow => (
                StatusCode::REQUEST_TIMEOUT,
                format!("the body took longer than {BODY_DEADLINE:?}\n"),
            ),
            Self::Broken => (StatusCode::BAD_REQUEST, "the body was cut short\n".into()),
        }
        .into_response()
    }
}
