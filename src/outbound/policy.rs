//! Where a URI that came from outside may lead.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use super::Failure;

/// Ranges that are not on the public Internet (RFC 6890), by first address and prefix length.
const RESERVED_V4: [([u8; 4], u32); 13] = [
    ([0, 0, 0, 0], 8),
    ([10, 0, 0, 0], 8),
    ([100, 64, 0, 0], 10),
    ([127, 0, 0, 0], 8),
    ([169, 254, 0, 0], 16),
    ([172, 16, 0, 0], 12),
    ([192, 0, 0, 0], 24),
    ([192, 0, 2, 0], 24),
    ([192, 168, 0, 0], 16),
    ([198, 18, 0, 0], 15),
    ([198, 51, 100, 0], 24),
    ([203, 0, 113, 0], 24),
    ([224, 0, 0, 0], 3),
];

#[derive(Clone, Default)]
pub struct Policy {
    /// Ranges that the operator allows, although they are not public.
    allowed: Arc<[IpNet]>,
}

impl Policy {
    pub fn new(allowed: Vec<IpNet>) -> Self {
        Self { allowed: allowed.into() }
    }

    /// Checks what can be seen in the URL. A host's name is checked when it is resolved.
    pub(super) fn check(&self, url: &Url) -> Result<(), Failure> {
        let address = match url.host() {
            _ if url.scheme() != "https" => return Err(Failure::Forbidden("it is not https")),
            Some(Host::Ipv4(address)) => IpAddr::from(address),
            Some(Host::Ipv6(address)) => IpAddr::from(address),
            _ => return Ok(()),
        };
        if self.permits(address) { Ok(()) } else { Err(Failure::NOT_PUBLIC) }
    }

    fn permits(&self, address: IpAddr) -> bool {
        let address = unwrapped(address);
        is_public(address) || self.allowed.iter().any(|range| range.contains(&address))
    }
}

/// The connection is made to these addresses and no others, so a name cannot change its answer
/// between the check and the use.
impl Resolve for Policy {
    fn resolve(&self, name: Name) -> Resolving {
        let policy = self.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let permitted: Vec<SocketAddr> =
                found.filter(|found| policy.permits(found.ip())).collect();

            if permitted.is_empty() {
                Err(Failure::NOT_PUBLIC.into())
            } else {
                Ok(Box::new(permitted.into_iter()) as Addrs)
            }
        })
    }
}

/// The IPv4 address that a mapped or NAT64 address stands for.
fn unwrapped(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(v6) if v6.segments()[..6] == [0x64, 0xff9b, 0, 0, 0, 0] => {
            Ipv4Addr::from_bits(v6.to_bits() as u32).into()
        }
        other => other,
    }
}

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(v4) => !RESERVED_V4.iter().any(|(first, length)| {
            (v4.to_bits() ^ u32::from_be_bytes(*first)) >> (32 - length) == 0
        }),
        IpAddr::V6(v6) => is_global_unicast(v6),
    }
}

/// Inside 2000::/3, and not Teredo, 6to4 or documentation.
fn is_global_unicast(address: Ipv6Addr) -> bool {
    matches!(address.segments(), [0x2000..=0x3ffe, ..])
        && !matches!(address.segments(), [0x2001, 0..0x200 | 0xdb8, ..] | [0x2002, ..])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(policy: &Policy, url: &str) -> bool {
        policy.check(&url.parse().unwrap()).is_ok()
    }

    #[test]
    fn only_https_to_a_public_address_passes() {
        let private = "127.0.0.1 2130706433 0x7f.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.1.1 169.254.0.1 100.64.0.1 224.0.0.1 \
            255.255.255.255 [::1] [::] [fe80::1] [fd00::1] [ff02::1] [::ffff:10.0.0.1] [64:ff9b::7f00:1] [2002:7f00:1::] [::10.0.0.1]";
        for host in private.split(' ') {
            assert!(!allows(&Policy::default(), &format!("https://{host}/")), "{host}");
        }
        for host in ["172.32.0.1", "[2a00::1]", "[64:ff9b::ac20:1]", "ap.example"] {
            assert!(allows(&Policy::default(), &format!("https://{host}/")), "{host}");
            assert!(!allows(&Policy::default(), &format!("http://{host}/")), "{host}");
        }
    }

    #[test]
    fn the_operator_can_allow_a_range_and_no_more() {
        let policy = Policy::new(vec!["10.1.0.0/16".parse().unwrap()]);
        assert!(
            allows(&policy, "https://10.1.2.3/") && allows(&policy, "https://[::ffff:10.1.2.3]/")
        );
        assert!(!allows(&policy, "https://10.2.2.3/"));
    }
}
