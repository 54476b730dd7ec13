//! Who the gateway deals with: peers on the PEMEA side, and clients on the ESInet side.

use super::Admission;
use crate::model::NodeKind;
use crate::model::chat::Transport;
use crate::outbound;
use crate::tls::{Credentials, SubjectField};

/// A node on the PEMEA side.
pub struct Peer {
    pub name: String,
    pub role: NodeKind,
    /// Its PEMEA URI. Empty for a peer that only sends.
    pub node: String,
    /// The peer to try when this one fails.
    pub alternative: Option<String>,
    pub credentials: Credentials,
    pub admission: Admission,
    /// For its `node`, which the operator configured.
    pub to_node: outbound::Client,
    /// For the URIs in its messages, under the destination policy.
    pub to_provider: outbound::Client,
}

/// Equipment on the ESInet side.
#[derive(Clone, PartialEq)]
pub struct Client {
    pub name: String,
    /// The PSAPs whose calls it may see.
    pub psaps: Vec<String>,
    pub credentials: Credentials,
    /// Where it may send SIP from without TLS.
    pub sip_addresses: Vec<ipnet::IpNet>,
    /// Where our requests to it go, in place of back the way its own came.
    pub sip_proxy: Option<SipProxy>,
    /// Whether it tells subscribers when a voice call ends.
    pub dialog_events: bool,
    /// Whether it may see the console's view for operators.
    pub operator: bool,
    /// The field of its certificates that names the call taker, if one does.
    pub person_from: Option<SubjectField>,
}

#[derive(Clone, PartialEq)]
pub struct SipProxy {
    pub transport: Transport,
    pub host: String,
    pub port: u16,
}

impl Peer {
    pub fn takes_calls(&self) -> bool {
        !self.node.is_empty() && self.role != NodeKind::Ap
    }
}
