//! SIP over UDP, TCP and mutual TLS.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::Server;
use super::datagram::{Datagrams, Ends};
use crate::gateway::{Error, Gateway, Reader, Setup};
use crate::model::Interface;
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
    way: Way,
}

#[derive(Clone)]
enum Way {
    /// With the addresses to answer at and from.
    Udp(Arc<Datagrams>, Ends),
    Tcp(mpsc::Sender<Vec<u8>>),
    Tls(mpsc::Sender<Vec<u8>>, Option<Arc<Certificate>>),
}

impl Link {
    /// Asked for each message, so that a client that is removed is refused at once.
    pub fn reader(&self, gateway: &Gateway) -> Result<Reader, Error> {
        match &self.way {
            Way::Tls(_, certificate) => gateway.reader(certificate.as_deref(), Interface::Sip),
            _ => gateway.reader_at(self.source.ip()),
        }
    }

    pub fn respond(&self, request: &Message, status: Status, extra: &[(&str, &str)]) {
        self.send(request.respond(status, extra, self.source));
    }

    /// What cannot be sent at once is dropped, as a network might drop it.
    pub fn send(&self, bytes: Vec<u8>) {
        match &self.way {
            Way::Udp(socket, ends) => drop(socket.send(&bytes, *ends)),
            Way::Tcp(queue) | Way::Tls(queue, _) => drop(queue.try_send(bytes)),
        }
    }

    pub fn is_reliable(&self) -> bool {
        !matches!(self.way, Way::Udp(..))
    }

    pub fn transport(&self) -> &'static str {
        match self.way {
            Way::Udp(..) => "UDP",
            Way::Tcp(_) => "TCP",
            Way::Tls(..) => "TLS",
        }
    }

    /// Where the other end can reach us.
    pub fn own_host(&self, setup: &Setup) -> String {
        let advertised = match self.way {
            Way::Tls(..) => &setup.voice.tls_advertise,
            Way::Udp(..) | Way::Tcp(_) => &setup.voice.advertise,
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
        let (socket, mut buffer) = (Arc::new(socket), vec![0; MAX_DATAGRAM_BYTES]);
        while let Some(received) =
            self.shutdown.run_until_cancelled(socket.receive(&mut buffer)).await
        {
            if let Ok((length, ends)) = received
                && let Some(mut message) = Message::parse(&buffer[..length])
            {
                message.drop_padding();
                let source = ends.remote;
                let back = Ends { remote: message.reply_address(source), ..ends };
                let way = Way::Udp(socket.clone(), back);
                self.receive(message, Link { local, source, way });
            }
        }
        // INVITEs in hand are answered within this time.
        if Arc::strong_count(&socket) > 1 {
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
                    let _ = server.serve_stream(addresses(&stream), stream, Way::Tcp).await;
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
                        Way::Tls(queue, remote.certificate)
                    })
                    .await;
            })
            .await;
    }

    async fn serve_stream(
        self: &Arc<Self>,
        addresses: io::Result<(SocketAddr, SocketAddr)>,
        stream: impl AsyncRead + AsyncWrite,
        way: impl FnOnce(mpsc::Sender<Vec<u8>>) -> Way,
    ) -> io::Result<()> {
        let ((local, source), (incoming, mut outgoing)) = (addresses?, tokio::io::split(stream));
        let (queue, mut unsent) = mpsc::channel::<Vec<u8>>(MAX_UNSENT);
        let mut writing = pin!(async {
            while let Some(bytes) = unsent.recv().await {
                outgoing.write_all(&bytes).await?;
                outgoing.flush().await?;
            }
            outgoing.shutdown().await
        });
        tokio::select! {
            outcome = &mut writing => return outcome,
            _ = self.shutdown.run_until_cancelled(self.read_stream(incoming, Link { local, source, way: way(queue) })) => {}
        }
        // INVITEs in hand are still answered.
        timeout(self.gateway.setup().voice.max_wait * 2, writing).await?
    }

    async fn read_stream(
        self: &Arc<Self>,
        mut stream: impl AsyncRead + Unpin,
        link: Link,
    ) -> io::Result<()> {
        let (mut frames, mut chunk, mut deadline) = (Frames::default(), vec![0; 4096], None);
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
                        head.iter().for_each(|head| link.respond(head, Status::TOO_LARGE, &[]));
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

fn addresses(stream: &TcpStream) -> io::Result<(SocketAddr, SocketAddr)> {
    Ok((stream.local_addr()?, stream.peer_addr()?))
}
