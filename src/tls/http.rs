//! Serves HTTP/1.1 and HTTP/2 on accepted connections.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::Request;
use hyper::body::Incoming;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tower::ServiceBuilder;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::normalize_path::NormalizePathLayer;

use super::{Certificate, Listener, ServerTls};

/// How long an HTTP/1.1 connection may be idle, or take over a request's headers.
const IDLE_DEADLINE: Duration = Duration::from_secs(120);
/// An HTTP/2 client is pinged this often, and has as long again to answer.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const MAX_STREAMS: u32 = 256;
const MAX_HEADER_BYTES: usize = 64 * 1024;
/// What one HTTP/2 stream may hold for a slow reader, beside the message being sent.
const STREAM_BUFFER_BYTES: usize = 32 * 1024;

/// The other end of a connection. Every request carries it as an extension.
#[derive(Clone, Debug)]
pub struct Remote {
    pub certificate: Option<Arc<Certificate>>,
}

enum Version {
    Http1,
    Http2,
}

impl Listener {
    pub async fn serve_http(self, router: Router) {
        let shutdown = self.shutdown.clone();
        self.accept(move |stream, _, seat| {
            let remote = Remote { certificate: None };
            let serving = serve(stream, Version::Http1, remote, router.clone(), shutdown.clone());

            // The seat is held for as long as the connection is served.
            async move {
                serving.await;
                drop(seat);
            }
        })
        .await;
    }

    pub async fn serve_https(self, setup: watch::Receiver<Arc<ServerTls>>, router: Router) {
        let shutdown = self.shutdown.clone();
        self.accept_tls(setup, move |stream, remote| {
            let http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
            let version = if http2 { Version::Http2 } else { Version::Http1 };
            serve(stream, version, remote, router, shutdown)
        })
        .await;
    }
}

async fn serve(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    version: Version,
    remote: Remote,
    router: Router,
    shutdown: CancellationToken,
) {
    let service = ServiceBuilder::new()
        .map_request(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(remote.clone());
            request
        })
        .layer(NormalizePathLayer::trim_trailing_slash())
        .layer(CatchPanicLayer::new())
        .service(router);

    let builder = auto::Builder::new(TokioExecutor::new());
    let mut builder = match version {
        Version::Http1 => builder.http1_only(),
        Version::Http2 => builder.http2_only(),
    };
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE_DEADLINE)
        .max_buf_size(MAX_HEADER_BYTES);
    builder
        .http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_INTERVAL)
        .max_concurrent_streams(MAX_STREAMS)
        .max_send_buf_size(STREAM_BUFFER_BYTES);

    let mut connection =
        pin!(builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(service)));
    if shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}
