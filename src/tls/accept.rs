//! Accepts connections within bounds, and ends those whose certificate is no longer good.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};
use time::OffsetDateTime;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::{Certificate, Remote, ServerTls, refusal};

const BACKLOG: u32 = 4096;
const HANDSHAKE_DEADLINE: Duration = Duration::from_secs(10);
/// The most connections that have not yet shown a configured certificate. One more ends the oldest,
/// so that silent connections cannot keep a real one out.
const MAX_UNPROVEN: usize = 1024;
const MAX_PER_CERTIFICATE: usize = 1024;

static REFUSED: LazyLock<opentelemetry::metrics::Counter<u64>> = LazyLock::new(|| {
    let meter = opentelemetry::global::meter(env!("CARGO_PKG_NAME"));
    meter
        .u64_counter("pemea.handshakes.refused")
        .with_description("TLS handshakes that failed")
        .build()
});

pub struct Listener {
    name: &'static str,
    socket: TcpListener,
    pub(super) shutdown: CancellationToken,
    census: Arc<Mutex<Census>>,
}

/// The open connections of one listener, counted so that the limits above can be kept.
#[derive(Default)]
struct Census {
    /// The token that ends each connection, by order of arrival.
    unproven: BTreeMap<u64, CancellationToken>,
    /// How many connections are open for each certificate or listed address.
    proven: HashMap<String, usize>,
}

/// One connection's place in the census.
pub struct Seat {
    census: Arc<Mutex<Census>>,
    number: u64,
    holder: Option<String>,
}

impl Listener {
    /// The listener stops accepting when `shutdown` is cancelled.
    pub fn bind(
        name: &'static str,
        address: SocketAddr,
        shutdown: CancellationToken,
    ) -> Result<Self> {
        let listen = || {
            let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(true)?;
            socket.set_keepalive(true)?;
            socket.bind(address)?;
            socket.listen(BACKLOG)
        };

        let socket =
            listen().with_context(|| format!("the {name} listener cannot use {address}"))?;

        tracing::info!(listener = name, %address, "listening");
        Ok(Self { name, socket, shutdown, census: Arc::default() })
    }

    /// Runs `handle` for each connection. Returns after shutdown, when the last has ended.
    pub async fn accept<Handling>(self, handle: impl Fn(TcpStream, SocketAddr, Seat) -> Handling)
    where
        Handling: Future<Output = ()> + Send + 'static,
    {
        let connections = TaskTracker::new();
        for number in 0.. {
            let (stream, address) =
                match self.shutdown.run_until_cancelled(self.socket.accept()).await {
                    Some(Ok(accepted)) => accepted,
                    Some(Err(error)) => {
                        tracing::warn!(listener = self.name, %error, "cannot accept a connection");
                        // The usual cause is a lack of descriptors, and this frees one.
                        lock(&self.census).evict_oldest();
                        sleep(Duration::from_millis(10)).await;
                        continue;
                    }
                    None => break,
                };
            let _ = stream.set_nodelay(true);

            let evicted = lock(&self.census).admit(number);
            let seat = Seat { census: self.census.clone(), number, holder: None };
            let handling = handle(stream, address, seat);
            connections.spawn(evicted.run_until_cancelled_owned(handling));
        }

        drop(self.socket);
        connections.close();
        connections.wait().await;
    }

    /// As [`Self::accept`], after a handshake under the set-up then in force.
    pub async fn accept_tls<Handle, Handling>(
        self,
        setup: watch::Receiver<Arc<ServerTls>>,
        handle: Handle,
    ) where
        Handle: FnOnce(TlsStream<TcpStream>, Remote) -> Handling + Clone + Send + 'static,
        Handling: Future<Output = ()> + Send,
    {
        let (listener, shutdown) = (self.name, self.shutdown.clone());
        self.accept(move |stream, address, mut seat| {
            let (mut setup, handle, shutdown) = (setup.clone(), handle.clone(), shutdown.clone());
            async move {
                let tls = setup.borrow_and_update().clone();
                let shaking = Box::pin(handshake(listener, &tls, stream, address));
                let Some(Some(stream)) = shutdown.run_until_cancelled(shaking).await else { return };

                let certificate = stream.get_ref().1.peer_certificates().and_then(Certificate::parse).map(Arc::new);
                let remote = Remote { certificate: certificate.clone() };
                let Some(certificate) = certificate else { return Box::pin(handle(stream, remote)).await };

                let (known, names) = (tls.knows(&certificate), &certificate.names);
                drop(tls);
                if !known {
                    let cause = if names.is_empty() { "has no DNS or URI subjectAltName" } else { "names nobody who is configured" };
                    tracing::warn!(listener, %address, ?names, fingerprint = %certificate.fingerprint, "refusing requests: the certificate {cause}");
                } else if !seat.prove(certificate.fingerprint.to_string()) {
                    return tracing::warn!(listener, ?names, "connection refused: {MAX_PER_CERTIFICATE} are open with this certificate");
                }

                tokio::select! {
                    () = Box::pin(handle(stream, remote)) => {}
                    cause = distrust(setup, &certificate, known) => tracing::warn!(listener, %address, ?names, "connection closed: {cause}"),
                }
            }
        })
        .await;
    }
}

async fn handshake(
    listener: &'static str,
    tls: &ServerTls,
    stream: TcpStream,
    address: SocketAddr,
) -> Option<TlsStream<TcpStream>> {
    let accepting = TlsAcceptor::from(tls.config.clone()).accept(stream);
    let error = match timeout(HANDSHAKE_DEADLINE, accepting).await {
        Ok(Ok(stream)) => return Some(stream),
        Ok(Err(error)) => error,
        Err(_too_slow) => return None,
    };

    // Only TLS errors are reported. A port probe connects and hangs up, which gives a plain I/O
    // error and is not worth a warning.
    if let Some(error) = error.get_ref().and_then(|cause| cause.downcast_ref()) {
        REFUSED.add(1, &[opentelemetry::KeyValue::new("listener", listener)]);
        tracing::warn!(listener, %address, "handshake refused: {}", refusal::explain(error));
    }
    None
}

/// Returns, with the cause, when an open connection must end.
async fn distrust(
    mut setup: watch::Receiver<Arc<ServerTls>>,
    certificate: &Certificate,
    known: bool,
) -> String {
    const RECHECK: Duration = Duration::from_secs(3600);
    loop {
        let Ok(remaining) = Duration::try_from(certificate.not_after - OffsetDateTime::now_utc())
        else {
            return "the client's certificate has expired".into();
        };

        if let Ok(Err(_stopping)) = timeout(remaining.min(RECHECK), setup.changed()).await {
            std::future::pending::<()>().await;
        }

        let tls = setup.borrow_and_update().clone();
        if let Err(error) = tls.verify(certificate) {
            return refusal::explain(&error);
        }
        if known && !tls.knows(certificate) {
            return "the party is no longer configured".into();
        }
    }
}

impl Census {
    fn admit(&mut self, number: u64) -> CancellationToken {
        if self.unproven.len() >= MAX_UNPROVEN {
            self.evict_oldest();
        }
        self.unproven.entry(number).or_default().clone()
    }

    fn evict_oldest(&mut self) {
        if let Some((_, connection)) = self.unproven.pop_first() {
            connection.cancel();
        }
    }
}

impl Seat {
    /// Keeps the connection from being evicted. False if its holder has too many.
    pub fn prove(&mut self, holder: String) -> bool {
        let mut census = lock(&self.census);
        census.unproven.remove(&self.number);
        self.holder = Some(holder.clone());
        let open = census.proven.entry(holder).or_default();
        *open += 1;
        *open <= MAX_PER_CERTIFICATE
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut census = lock(&self.census);
        census.unproven.remove(&self.number);
        if let Some(open) = self.holder.as_ref().and_then(|holder| census.proven.get_mut(holder)) {
            *open -= 1;
        }
    }
}

fn lock(census: &Mutex<Census>) -> MutexGuard<'_, Census> {
    census.lock().unwrap_or_else(PoisonError::into_inner)
}
