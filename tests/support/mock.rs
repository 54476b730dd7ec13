//! A server under mutual TLS on loopback, that plays a provider, a next hop or an ECRF.

use std::sync::{Arc, Mutex};

use axum::body::Body;
use axum::http::{HeaderMap, Request, Response};
use http_body_util::BodyExt;
use hyper_util::rt::TokioIo;
use tokio::task::JoinSet;

use super::*;

pub const EDR: &str = "<emergencyDataReceived xmlns='urn:pemea:apps:xml:ns:pemea:base'><delivery destType='PSAP'>sip:far@away.example</delivery></emergencyDataReceived>";

pub struct Mock {
    pub port: u16,
    seen: Arc<Mutex<Vec<Seen>>>,
    _serving: JoinSet<()>,
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub path: String,
    pub body: String,
    /// The first name in the client's certificate.
    pub client: String,
    /// The requests to this path before this one.
    pub earlier: usize,
}

/// A status and a body, or `None` to hang.
pub type Reply = Option<(u16, String)>;

pub fn ok(body: impl ToString) -> Reply {
    Some((200, body.to_string()))
}

pub fn status(code: u16) -> Reply {
    Some((code, String::new()))
}

impl Mock {
    /// Listens `offset` ports above the site's first, with the certificate `name`.
    pub async fn start(
        site: &Site,
        offset: u16,
        name: &str,
        answer: impl Fn(&Seen) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let tls = acceptor(&site.address(), name);

        let port = site.base_port + offset;
        let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await.unwrap();
        let seen = Arc::new(Mutex::new(Vec::<Seen>::new()));
        let answer = Arc::new(answer);

        let log = seen.clone();
        let mut serving = JoinSet::new();

        serving.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((stream, _)) = listener.accept().await {
                let (tls, log, answer) = (tls.clone(), log.clone(), answer.clone());
                connections.spawn(async move {
                    stream.set_nodelay(true).ok()?;
                    let stream = tls.accept(stream).await.ok()?;
                    let (_, leaf) = x509_parser::parse_x509_certificate(
                        &stream.get_ref().1.peer_certificates()?[0],
                    )
                    .ok()?;
                    let client =
                        leaf.subject().iter_common_name().next()?.as_str().ok()?.to_owned();
                    let service = hyper::service::service_fn(|request| {
                        respond(request, &client, &log, &*answer)
                    });
                    hyper::server::conn::http1::Builder::new()
                        .serve_connection(TokioIo::new(stream), service)
                        .await
                        .ok()
                });
            }
        });

        Self { port, seen, _serving: serving }
    }

    pub fn url(&self, path: &str) -> String {
        format!("https://localhost:{}{path}", self.port)
    }

    /// The requests so far whose paths start with `path`.
    pub fn seen(&self, path: &str) -> Vec<Seen> {
        let all = self.seen.lock().unwrap();
        all.iter().filter(|seen| seen.path.starts_with(path)).cloned().collect()
    }

    /// Waits for request number `count` to `path`.
    pub async fn nth(&self, path: &str, count: usize) -> Seen {
        eventually(&format!("request {count} to {path}"), async || {
            self.seen(path).get(count - 1).cloned()
        })
        .await
    }
}

/// Shows the certificate `name`, and requires one from the client.
fn acceptor(at: &Address, name: &str) -> tokio_rustls::TlsAcceptor {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let clients =
        rustls::server::WebPkiClientVerifier::builder_with_provider(at.roots(), provider.clone())
            .build()
            .unwrap();
    let builder = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap();

    let (chain, key) = at.identity(name);
    let config = builder.with_client_cert_verifier(clients).with_single_cert(chain, key).unwrap();
    tokio_rustls::TlsAcceptor::from(Arc::new(config))
}

async fn respond(
    request: Request<hyper::body::Incoming>,
    client: &str,
    log: &Mutex<Vec<Seen>>,
    answer: &impl Fn(&Seen) -> Reply,
) -> hyper::Result<Response<Body>> {
    let path = request.uri().path().to_owned();
    let (head, body) = request.into_parts();
    let body = String::from_utf8_lossy(&body.collect().await?.to_bytes()).into_owned();
    if !keeps_to_its_standard(&head.headers, &body) {
        return Ok(Response::builder().status(406).body(Body::empty()).unwrap());
    }

    let content_type = if path.ends_with("/page") { "text/html" } else { "application/xml" };
    let reply = {
        let mut log = log.lock().unwrap();
        let seen = Seen {
            earlier: log.iter().filter(|seen| seen.path == path).count(),
            path,
            body,
            client: client.into(),
        };
        log.push(seen.clone());
        answer(&seen)
    };

    let Some((status, body)) = reply else { return std::future::pending().await };
    Ok(Response::builder()
        .status(status)
        .header("content-type", content_type)
        .header("location", "/redirected")
        .body(body.into())
        .unwrap())
}

/// The headers that HELD (RFC 5985 section 8) and LoST (RFC 5222 section 14) require of a request.
fn keeps_to_its_standard(headers: &HeaderMap, body: &str) -> bool {
    let has = |name: &str, part: &str| {
        headers.get(name).is_some_and(|value| value.to_str().unwrap().contains(part))
    };

    if body.contains("<locationRequest") {
        has("content-type", "application/held+xml") && has("accept", "application/held+xml")
    } else if body.contains("<findService") {
        has("content-type", "application/lost+xml") && has("cache-control", "no-cache")
    } else {
        true
    }
}
