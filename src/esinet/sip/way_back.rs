//! Finds the way for a request of ours: to the client's configured proxy, or back the way its message came.
//!
//! Neither is an address that a message names, so no caller can aim the gateway at another host.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;

use super::transport::Carrier;
use super::{Link, Server, lock};
use crate::gateway::{Client, SipProxy};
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
        let is_the_client = |link: &Link| {
            link.reader(&self.gateway).is_ok_and(|reader| reader.name() == way.client)
        };

        if transport == Transport::Udp {
            let (socket, local) = self.udp.get()?;
            let own = way.own_address.filter(|_| proxy.is_none());
            return Some(Link::over_udp(socket.clone(), *local, address, own))
                .filter(is_the_client);
        }

        // The very connection comes first, and then any other from the same host.
        let wanted = if proxy.is_some() { address } else { way.source };
        let mut open = lock(&self.connections).clone();
        open.retain(|link| link.transport() == transport && link.source().ip() == wanted.ip());
        open.retain(|link| (proxy.is_none() || link.source() == wanted) && is_the_client(link));
        if let Some(link) = open.iter().find(|link| link.source() == wanted).or(open.last()) {
            return Some(link.clone());
        }

        if !may_dial && proxy.is_none() {
            return None;
        }
        match timeout(DIAL_DEADLINE, self.dial(transport, address, &server_name(client, address)))
            .await
            .unwrap_or_else(|elapsed| Err(elapsed.into()))
        {
            Ok(link) => Some(link).filter(is_the_client),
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
