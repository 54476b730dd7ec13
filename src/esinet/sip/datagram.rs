//! A UDP socket that answers from the address at which it was asked (RFC 3581 section 4).
//!
//! On a wildcard address the system would pick one by its routes, and firewalls drop such answers.

use std::io::{self, IoSlice, IoSliceMut};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::fd::AsRawFd;

use nix::libc::{in_addr, in_pktinfo, in6_addr, in6_pktinfo};
use nix::sys::socket::{
    ControlMessage, ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, sendmsg, setsockopt,
    sockopt,
};
use tokio::io::Interest;
use tokio::net::UdpSocket;

pub struct Datagrams(UdpSocket);

/// The two ends of a datagram.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    pub remote: SocketAddr,
    /// `None` leaves the choice to the system.
    pub own: Option<IpAddr>,
}

impl Datagrams {
    pub async fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = UdpSocket::bind(address).await?;
        match address {
            SocketAddr::V4(_) => setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?,
            SocketAddr::V6(_) => setsockopt(&socket, sockopt::Ipv6RecvPacketInfo, &true)?,
        }

        Ok(Self(socket))
    }

    /// Returns the length of the next datagram, and its ends.
    pub(super) async fn receive(&self, buffer: &mut [u8]) -> io::Result<(usize, Ends)> {
        let read = || {
            let mut control = nix::cmsg_space!(in6_pktinfo);
            let mut parts = [IoSliceMut::new(buffer)];
            let received = recvmsg::<SockaddrStorage>(
                self.0.as_raw_fd(),
                &mut parts,
                Some(&mut control),
                MsgFlags::empty(),
            )?;

            let remote = received.address.and_then(socket_address);
            let remote = remote.ok_or(io::ErrorKind::AddrNotAvailable)?;
            let own = received.cmsgs()?.find_map(destination);
            Ok((received.bytes, Ends { remote, own }))
        };

        self.0.async_io(Interest::READABLE, read).await
    }

    /// Never waits: with a full buffer, it fails.
    pub(super) fn send(&self, bytes: &[u8], ends: Ends) -> io::Result<()> {
        let send = |control: &[ControlMessage]| {
            let to = SockaddrStorage::from(ends.remote);
            let parts = [IoSlice::new(bytes)];
            sendmsg(self.0.as_raw_fd(), &parts, control, MsgFlags::empty(), Some(&to))
        };

        match ends.own {
            Some(IpAddr::V4(own)) => send(&[ControlMessage::Ipv4PacketInfo(&in_pktinfo {
                ipi_ifindex: 0,
                ipi_spec_dst: in_addr { s_addr: u32::from_ne_bytes(own.octets()) },
                ipi_addr: in_addr { s_addr: 0 },
            })]),
            Some(IpAddr::V6(own)) => send(&[ControlMessage::Ipv6PacketInfo(&in6_pktinfo {
                ipi6_addr: in6_addr { s6_addr: own.octets() },
                ipi6_ifindex: 0,
            })]),
            None => send(&[]),
        }?;
        Ok(())
    }
}

fn socket_address(address: SockaddrStorage) -> Option<SocketAddr> {
    let v4 = address.as_sockaddr_in().map(|address| SocketAddr::from(*address));
    v4.or_else(|| address.as_sockaddr_in6().map(|address| SocketAddr::from(*address)))
}

fn destination(control: ControlMessageOwned) -> Option<IpAddr> {
    match control {
        ControlMessageOwned::Ipv4PacketInfo(info) => {
            Some(Ipv4Addr::from(info.ipi_spec_dst.s_addr.to_ne_bytes()).into())
        }
        ControlMessageOwned::Ipv6PacketInfo(info) => Some(info.ipi6_addr.s6_addr.into()),
        _ => None,
    }
}
