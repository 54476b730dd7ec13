//! One request: to a verified server, with no redirect, and bounded in size and time.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use reqwest::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE};
use reqwest::{RequestBuilder, StatusCode};
use url::Url;

use super::Policy;
use crate::wire::xml::{Node, Source};
use crate::wire::{MAX_MESSAGE_BYTES, text};

const CONNECT_DEADLINE: Duration = Duration::from_secs(2);
/// Shorter than servers usually keep an idle connection.
const IDLE_CONNECTION: Duration = Duration::from_secs(50);

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    pub(super) tls: Arc<rustls::ClientConfig>,
    /// `None` for addresses that the operator configured.
    policy: Option<Policy>,
}

pub struct Answer {
    pub status: StatusCode,
    pub content_type: String,
    pub body: Bytes,
}

/// No text here quotes the URI, which may identify a call.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error("the URI is refused: {0}")]
    Forbidden(&'static str),
    #[error("it did not answer in time")]
    TimedOut,
    #[error("the connection failed: {0}")]
    Unreachable(String),
    #[error("it answered {0}{remark}", remark = if .0.is_redirection() { ", and no redirect is followed" } else { "" })]
    Status(StatusCode),
    #[error("its answer {0}")]
    Unusable(&'static str),
}

impl Client {
    pub fn new(tls: rustls::ClientConfig, policy: Option<Policy>) -> reqwest::Result<Self> {
        let mut builder = reqwest::Client::builder()
            .tls_backend_preconfigured(tls.clone())
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(concat!("pemea-gateway/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_DEADLINE)
            .pool_idle_timeout(IDLE_CONNECTION)
            // Without pings, every request would go on waiting on one dead HTTP/2 connection.
            .http2_keep_alive_interval(CONNECT_DEADLINE)
            .http2_keep_alive_timeout(CONNECT_DEADLINE);

        if let Some(policy) = &policy {
            builder = builder.dns_resolver(policy.clone());
        }
        Ok(Self { http: builder.build()?, tls: tls.into(), policy })
    }

    pub(super) async fn get(
        &self,
        uri: &str,
        accept: &str,
        deadline: Duration,
    ) -> Result<Answer, Failure> {
        let request = self.http.get(self.checked(uri)?).header(ACCEPT, accept);
        exchange(request.timeout(deadline)).await
    }

    pub async fn page(&self, uri: &str, deadline: Duration) -> Result<Answer, Failure> {
        self.get(uri, "text/html, text/plain;q=0.5", deadline).await?.successful()
    }

    pub async fn post(
        &self,
        uri: &str,
        content_type: &str,
        body: impl Into<Bytes>,
        deadline: Duration,
    ) -> Result<Answer, Failure> {
        exchange(self.posting(uri, content_type, body.into())?.timeout(deadline)).await
    }

    /// Posts a request whose answer must be of the same type (RFC 5985 section 8), and must not
    /// come from a cache (RFC 5222 section 14).
    pub(super) async fn query(
        &self,
        uri: &str,
        media_type: &str,
        body: String,
        deadline: Duration,
    ) -> Result<Answer, Failure> {
        let request = self.posting(uri, media_type, body.into())?;
        let request = request.header(ACCEPT, media_type).header(CACHE_CONTROL, "no-cache");
        exchange(request.timeout(deadline)).await
    }

    pub(super) async fn head(&self, uri: &str, deadline: Duration) -> Result<Answer, Failure> {
        exchange(self.http.head(self.checked(uri)?).timeout(deadline)).await
    }

    pub(super) fn posting(
        &self,
        uri: &str,
        media_type: &str,
        body: Bytes,
    ) -> Result<RequestBuilder, Failure> {
        Ok(self.http.post(self.checked(uri)?).header(CONTENT_TYPE, media_type).body(body))
    }

    fn checked(&self, uri: &str) -> Result<Url, Failure> {
        let url = Url::parse(uri).map_err(|_| Failure::Forbidden("it is malformed"))?;
        if let Some(policy) = &self.policy {
            policy.check(&url)?;
        }
        Ok(url)
    }
}

async fn exchange(request: RequestBuilder) -> Result<Answer, Failure> {
    exchange_up_to(request, MAX_MESSAGE_BYTES).await
}

pub(super) async fn exchange_up_to(
    request: RequestBuilder,
    max_bytes: usize,
) -> Result<Answer, Failure> {
    let mut response = request.send().await?;
    let content_type = crate::tls::content_type(response.headers()).to_owned();

    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > max_bytes {
            return Err(Failure::Unusable("is too large"));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(Answer { status: response.status(), content_type, body: body.into() })
}

impl Answer {
    pub(super) fn successful(self) -> Result<Self, Failure> {
        if self.status.is_success() { Ok(self) } else { Err(Failure::Status(self.status)) }
    }

    /// Hands the root element of a successful answer to `reader`.
    pub(super) fn read<T>(self, reader: impl FnOnce(Node) -> T) -> Result<T, Failure> {
        let answer = self.successful()?;
        let unreadable = |_| Failure::Unusable("is not well-formed XML within the limits");
        let source = Source::decode(&answer.body, answer.charset()).map_err(unreadable)?;
        Ok(reader(source.parse().map_err(unreadable)?.root_element()))
    }

    pub(super) fn charset(&self) -> Option<&str> {
        text::charset(&self.content_type)
    }
}

impl Failure {
    pub(super) const NOT_PUBLIC: Self =
        Self::Forbidden("its address is not public, and is not in outbound.allow");

    /// One word, for a label.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Forbidden(_) => "forbidden",
            Self::TimedOut => "timeout",
            Self::Unreachable(_) => "unreachable",
            Self::Status(_) => "status",
            Self::Unusable(_) => "unusable",
        }
    }

    /// Whether the same request could succeed later.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::TimedOut | Self::Unreachable(_) => true,
            Self::Status(status) => {
                status.is_server_error() || [408, 429].contains(&status.as_u16())
            }
            Self::Forbidden(_) | Self::Unusable(_) => false,
        }
    }
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        if error.is_timeout() {
            return Self::TimedOut;
        }
        if let Some(words) = crate::tls::explain_as_client(&error) {
            return Self::Unreachable(words);
        }

        let error = anyhow::Error::new(error.without_url());
        match error.root_cause().downcast_ref::<Self>() {
            Some(refusal) => refusal.clone(),
            None => Self::Unreachable(error.root_cause().to_string()),
        }
    }
}
