//! SIP over UDP, TCP and mutual TLS.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use super::datagram::{Datagrams, Ends};
use super::{Server, lock};
use crate::gateway::{Error, Gateway, Reader, Setup};
use crate::model::Interface;
use crate::model::chat::{Transport, Way};
use crate::tls::{Certificate, Listener, ServerTls};
use crate::wire::sip::{Frame, Frames, Message, Status};

const MAX_DATAGRAM_BYTES: usize = 65_535;
/// For the rest of a message that has begun.
const MESSAGE_DEADLINE: Duration = Duration::from_secs(10);
/// Messages that wait for a connection that is not being read.
const MAX_UNSENT: usize = 1024;

/// The way back to whoever sent a message.
#[derive(Clone)]
pub(super) struct Link {
    local: SocketAddr,
    source: SocketAddr,
    carrier: Carrier,
    /// Cancelled when the other end has closed the connection.
    closed: CancellationToken,
}

#[derive(Clone)]
pub(super) enum Carrier {
    /// With the addresses to answer at and from.
    Udp(Arc<Datagrams>, Ends),
    Tcp(mpsc::Sender<Vec<u8>>),
    Tls(mpsc::Sender<Vec<u8>>, Option<Arc<Certificate>>),
}

impl Link {
    fn new(local: SocketAddr, source: SocketAddr, carrier: Carrier) -> Self {
        Self { local, source, carrier, closed: CancellationToken::new() }
    }

    /// `own` is the address to send from. It is used only if this host has it.
    pub fn over_udp(
        socket: Arc<Datagrams>,
        local: SocketAddr,
        remote: SocketAddr,
        own: Option<IpAddr>,
    ) -> Self {
        let is_this_hosts = |own: &IpAddr| {
            local.ip().is_unspecified() && std::net::UdpSocket::bind((*own, 0)).is_ok()
        };

        // A socket for both families takes an IPv4 address only in IPv6's form.
        let remote = match (local, remote.ip()) {
            (SocketAddr::V6(_), IpAddr::V4(address)) => {
                SocketAddr::new(address.to_ipv6_mapped().into(), remote.port())
            }
            _ => remote,
        };

        Self::new(
            local,
            remote,
            Carrier::Udp(socket, Ends { remote, own: own.filter(is_this_hosts) }),
        )
    }

    /// Asked for each message, so that a client that is removed is refused at once.
    pub fn reader(&self, gateway: &Gateway) -> Result<Reader, Error> {
        match &self.carrier {
            Carrier::Tls(_, certificate) => gateway.reader(certificate.as_deref(), Interface::Sip),
            _ => gateway.reader_at(self.source.ip()),
        }
    }

    pub fn respond(&self, request: &Message, status: Status, extra: &[(&str, &str)]) {
        self.send(request.respond(status, extra, self.source));
    }

    /// What cannot be sent at once is dropped, as a network might drop it.
    pub fn send(&self, bytes: Vec<u8>) {
        match &self.carrier {
            Carrier::Udp(socket, ends) => {
                let _ = socket.send(&bytes, *ends);
            }
            Carrier::Tcp(queue) | Carrier::Tls(queue, _) => {
                let _ = queue.try_send(bytes);
            }
        }
    }

    pub fn is_reliable(&self) -> bool {
        !matches!(self.carrier, Carrier::Udp(..))
    }

    /// False for a connection that has gone.
    pub fn is_open(&self) -> bool {
        !self.closed.is_cancelled()
    }

    pub async fn closed(&self) {
        self.closed.cancelled().await;
    }

    pub fn transport(&self) -> Transport {
        match self.carrier {
            Carrier::Udp(..) => Transport::Udp,
            Carrier::Tcp(_) => Transport::Tcp,
            Carrier::Tls(..) => Transport::Tls,
        }
    }

    pub fn source(&self) -> SocketAddr {
        self.source
    }

    /// What any replica needs to send a request to the sender of `request`.
    pub fn way_of(&self, reader: &Reader, request: &Message) -> Way {
        let (listening_port, own_address) = match &self.carrier {
            Carrier::Udp(_, ends) => (ends.remote.port(), ends.own),
            Carrier::Tcp(_) => (request.senders_port().unwrap_or(5060), None),
            Carrier::Tls(..) => (request.senders_port().unwrap_or(5061), None),
        };

        Way {
            client: reader.name().to_owned(),
            transport: self.transport(),
            source: self.source,
            listening_port,
            own_address,
        }
    }

    /// Where the other end can reach us.
    pub fn own_host(&self, setup: &Setup) -> String {
        let advertised = match self.carrier {
            Carrier::Tls(..) => &setup.voice.tls_advertise,
            Carrier::Udp(..) | Carrier::Tcp(_) => &setup.voice.advertise,
        };

        if let Some(host) = advertised {
            host.clone()
        } else if self.local.ip().is_unspecified() {
            format!("{}:{}", setup.domain, self.local.port())
        } else {
            self.local.to_string()
        }
    }
}

impl Server {
    pub async fn serve_udp(self: Arc<Self>, socket: Datagrams, local: SocketAddr) {
        let socket = Arc::new(socket);
        let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
        let _ = self.udp.set((socket.clone(), local));

        while let Some(received) =
            self.shutdown.run_until_cancelled(socket.receive(&mut buffer)).await
        {
            if let Ok((length, ends)) = received
                && let Some(mut message) = Message::parse(&buffer[..length])
            {
                message.drop_padding();
                let source = ends.remote;
                let back = Ends { remote: message.reply_address(source), ..ends };
                let carrier = Carrier::Udp(socket.clone(), back);
                self.receive(message, Link::new(local, source, carrier));
            }
        }

        // Beyond this function and `self.udp`, only links hold the socket. Their INVITEs get time to
        // be answered.
        if Arc::strong_count(&socket) > 2 {
            sleep(self.gateway.setup().voice.max_wait).await;
        }
    }

    pub async fn serve_tcp(self: Arc<Self>, listener: Listener) {
        let serve = move |stream: TcpStream, source: SocketAddr, mut seat: crate::tls::Seat| {
            let server = self.clone();
            async move {
                if server.gateway.reader_at(source.ip()).is_err()
                    || seat.prove(source.ip().to_string())
                {
                    let _ = server.serve_stream(addresses(&stream), stream, Carrier::Tcp).await;
                }
            }
        };
        listener.accept(serve).await;
    }

    pub async fn serve_tls(
        self: Arc<Self>,
        listener: Listener,
        tls: watch::Receiver<Arc<ServerTls>>,
    ) {
        listener
            .accept_tls(tls, move |stream, remote| async move {
                let _ = self
                    .serve_stream(addresses(stream.get_ref().0), stream, |queue| {
                        Carrier::Tls(queue, remote.certificate)
                    })
                    .await;
            })
            .await;
    }

    async fn serve_stream(
        self: &Arc<Self>,
        addresses: io::Result<(SocketAddr, SocketAddr)>,
        stream: impl AsyncRead + AsyncWrite,
        carrier: impl FnOnce(mpsc::Sender<Vec<u8>>) -> Carrier,
    ) -> io::Result<()> {
        let (local, source) = addresses?;
        let (queue, unsent) = mpsc::channel(MAX_UNSENT);
        self.carry(stream, Link::new(local, source, carrier(queue)), unsent).await
    }

    /// Serves a connection that we have opened, just as one that came in.
    pub(super) fn adopt(
        self: &Arc<Self>,
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        (local, source): (SocketAddr, SocketAddr),
        carrier: impl FnOnce(mpsc::Sender<Vec<u8>>) -> Carrier,
    ) -> Link {
        let (queue, unsent) = mpsc::channel(MAX_UNSENT);
        let link = Link::new(local, source, carrier(queue));

        let (server, own) = (self.clone(), link.clone());
        tokio::spawn(async move { server.carry(stream, own, unsent).await });
        link
    }

    async fn carry(
        self: &Arc<Self>,
        stream: impl AsyncRead + AsyncWrite,
        link: Link,
        mut unsent: mpsc::Receiver<Vec<u8>>,
    ) -> io::Result<()> {
        let (incoming, mut outgoing) = tokio::io::split(stream);
        let mut writing = pin!(async {
            while let Some(bytes) = unsent.recv().await {
                outgoing.write_all(&bytes).await?;
                outgoing.flush().await?;
            }
            outgoing.shutdown().await
        });

        let closing = link.closed.clone().drop_guard();
        tokio::select! {
            outcome = &mut writing => return outcome,
            _ = self.read_stream(incoming, link) => drop(closing),
            // The other end is still there, and can be told that we stop.
            () = self.shutdown.cancelled() => drop(closing.disarm()),
        }

        // Reading has stopped, but the answers to INVITEs already read must still be written.
        timeout(self.gateway.setup().voice.max_wait * 2, writing).await?
    }

    async fn read_stream(
        self: &Arc<Self>,
        mut stream: impl AsyncRead + Unpin,
        link: Link,
    ) -> io::Result<()> {
        let _listed = Listed::new(self, &link);
        let mut frames = Frames::default();
        let mut chunk = vec![0; 4096];
        let mut deadline = None;

        loop {
            let length = match deadline {
                Some(deadline) => timeout_at(deadline, stream.read(&mut chunk)).await??,
                None => stream.read(&mut chunk).await?,
            };
            if length == 0 {
                return Ok(());
            }

            frames.push(&chunk[..length]);
            while let Some(frame) = frames.pop() {
                deadline = None;
                match frame {
                    Frame::Message(message) => self.receive(message, link.clone()),
                    Frame::Ping => link.send(b"\r\n".into()),
                    Frame::Broken(head) => {
                        if let Some(head) = &head {
                            link.respond(head, Status::TOO_LARGE, &[]);
                        }
                        return Ok(());
                    }
                }
            }

            deadline = frames
                .is_within_a_message()
                .then(|| deadline.unwrap_or(Instant::now() + MESSAGE_DEADLINE));
        }
    }
}

/// While this lives, our own requests may use a connection.
struct Listed<'s> {
    server: &'s Server,
    ends: (SocketAddr, SocketAddr),
}

impl<'s> Listed<'s> {
    fn new(server: &'s Server, link: &Link) -> Self {
        lock(&server.connections).push(link.clone());
        Self { server, ends: (link.local, link.source) }
    }
}

impl Drop for Listed<'_> {
    fn drop(&mut self) {
        lock(&self.server.connections).retain(|link| (link.local, link.source) != self.ends);
    }
}

fn addresses(stream: &TcpStream) -> io::Result<(SocketAddr, SocketAddr)> {
    Ok((stream.local_addr()?, stream.peer_addr()?))
}
