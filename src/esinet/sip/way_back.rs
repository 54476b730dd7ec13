//! Finds the way for a request of ours: to the client's configured proxy, or back the way its message came.
//!
//! Neither is an address that a message names, so no caller can aim the gateway at another host.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;

use super::transport::Carrier;
use super::{Link, Server, lock};
use crate::gateway::{Client, Reader, SipProxy};
use crate::model::chat::{Transport, Way};

const DIAL_DEADLINE: Duration = Duration::from_secs(2);

impl Server {
    /// `None` if this replica has no such way now, or the other end is no longer that client.
    pub(super) async fn link_back(self: &Arc<Self>, way: &Way, may_dial: bool) -> Option<Link> {
        let setup = self.gateway.setup();
        let client = setup.client(&way.client)?;
        let proxy = client.sip_proxy.as_ref();

        let (transport, address) = match proxy {
            Some(proxy) => (proxy.transport, self.resolve(proxy).await?),
            None => (way.transport, SocketAddr::new(way.source.ip(), way.listening_port)),
        };
        if transport == Transport::Udp {
            let own = way.own_address.filter(|_| proxy.is_none());
            return self.link_over_udp(address, own, way);
        }

        // The very connection comes first, and then any other from the same host.
        let wanted = if proxy.is_some() { address } else { way.source };
        let mut open = lock(&self.connections).clone();
        open.retain(|link| link.transport() == transport && link.source().ip() == wanted.ip());
        open.retain(|link| proxy.is_none() || link.source() == wanted);
        open.retain(|link| self.client_at(link, way).is_some());
        if let Some(link) = open.iter().find(|link| link.source() == wanted).or(open.last()) {
            return Some(link.clone());
        }

        if !may_dial && proxy.is_none() {
            return None;
        }
        self.connect_to(transport, address, way).await
    }

    /// The connection that we hold while it is open, or else the subscriber's own port. Never a proxy.
    pub(super) async fn link_to_subscriber(
        self: &Arc<Self>,
        way: &Way,
        held: Option<Link>,
    ) -> Option<Link> {
        let address = SocketAddr::new(way.source.ip(), way.listening_port);
        match held.filter(Link::is_open) {
            Some(link) if link.is_reliable() => Some(link),
            // A client that has been removed still gets its last notification, which holds no location.
            held if way.transport == Transport::Udp => {
                self.link_over_udp(address, way.own_address, way).or(held)
            }
            _ => self.connect_to(way.transport, address, way).await,
        }
    }

    /// The client of `way`, if that is who the other end of `link` is by today's configuration.
    pub(super) fn client_at(&self, link: &Link, way: &Way) -> Option<Reader> {
        link.reader(&self.gateway).ok().filter(|reader| reader.name() == way.client)
    }

    fn link_over_udp(&self, address: SocketAddr, own: Option<IpAddr>, way: &Way) -> Option<Link> {
        let (socket, local) = self.udp.get()?;
        let link = Link::over_udp(socket.clone(), *local, address, own);
        self.client_at(&link, way).map(|_| link)
    }

    async fn connect_to(
        self: &Arc<Self>,
        transport: Transport,
        address: SocketAddr,
        way: &Way,
    ) -> Option<Link> {
        let name = server_name(self.gateway.setup().client(&way.client)?, address);
        let dialling = timeout(DIAL_DEADLINE, self.dial(transport, address, &name));

        match dialling.await.unwrap_or_else(|elapsed| Err(elapsed.into())) {
            Ok(link) => self.client_at(&link, way).map(|_| link),
            Err(error) => {
                tracing::debug!(client = way.client, %address, %error, "a SIP client cannot be reached");
                None
            }
        }
    }

    /// Of a name's addresses, one that the UDP socket can reach.
    async fn resolve(&self, proxy: &SipProxy) -> Option<SocketAddr> {
        let addresses = Vec::from_iter(
            timeout(DIAL_DEADLINE, lookup_host((&*proxy.host, proxy.port))).await.ok()?.ok()?,
        );
        let is_of_our_family = |address: &&SocketAddr| {
            self.udp.get().is_some_and(|(_, local)| local.is_ipv4() == address.is_ipv4())
        };
        addresses.iter().find(is_of_our_family).or(addresses.first()).copied()
    }

    async fn dial(
        self: &Arc<Self>,
        transport: Transport,
        address: SocketAddr,
        name: &str,
    ) -> io::Result<Link> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        let local = stream.local_addr()?;
        if transport == Transport::Tcp {
            return Ok(self.adopt(stream, (local, address), Carrier::Tcp));
        }

        let connector = self.gateway.setup().voice.to_sip_client.clone();
        let (stream, certificate) =
            connector.ok_or(io::ErrorKind::Unsupported)?.connect(name, stream).await?;
        Ok(self.adopt(stream, (local, address), |queue| Carrier::Tls(queue, certificate)))
    }
}

/// The name that a client's certificate must have when we connect to it.
fn server_name(client: &Client, address: SocketAddr) -> String {
    let names = || client.credentials.names.iter().filter(|name| !name.contains(':'));
    let of_proxy = names().find(|name| {
        client.sip_proxy.as_ref().is_some_and(|proxy| proxy.host.eq_ignore_ascii_case(name))
    });
    of_proxy.or(names().next()).cloned().unwrap_or_else(|| address.ip().to_string())
}
