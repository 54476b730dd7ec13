//! Who the gateway deals with, and by which rules.

use std::time::Duration;

use crate::model::{Country, NodeKind, Retention};
use crate::routing::Table;
use crate::tls::Credentials;

pub struct Setup {
    /// This node's URI in PEMEA routes.
    pub node: String,
    /// The start of every reach-back URI, with no slash at its end.
    pub public_url: String,
    pub match_window: Duration,
    pub audit_retention: Duration,
    pub peers: Vec<Peer>,
    pub clients: Vec<Client>,
    pub psaps: Vec<Psap>,
    pub routes: Table,
}

/// A node on the PEMEA side.
#[derive(Clone)]
pub struct Peer {
    pub name: String,
    pub role: NodeKind,
    pub credentials: Credentials,
}

/// Equipment on the ESInet side.
#[derive(Clone, PartialEq)]
pub struct Client {
    pub name: String,
    /// The PSAPs whose calls it may see.
    pub psaps: Vec<String>,
    pub credentials: Credentials,
}

#[derive(Clone)]
pub struct Psap {
    pub name: String,
    pub uri: String,
    pub country: Country,
    pub retention: Retention,
    pub withhold_name: bool,
}

impl Setup {
    pub fn psap(&self, name: &str) -> Option<&Psap> {
        self.psaps.iter().find(|psap| psap.name == name)
    }
}
