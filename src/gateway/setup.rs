//! Who the gateway deals with, and by which rules. A reload replaces all of it at once.

use std::sync::Arc;
use std::time::Duration;

use super::Admission;
use crate::model::{Call, Capability, Country, NodeKind, Retention};
use crate::outbound::{self, Locator};
use crate::routing::Table;
use crate::tls::Credentials;
use crate::wire::pemea::names::LOCATION_UPDATE;

pub struct Setup {
    /// This node's URI in PEMEA routes.
    pub node: String,
    /// The start of every reach-back URI, with no slash at its end.
    pub public_url: String,
    pub match_window: Duration,
    pub audit_retention: Duration,
    /// How long an EDS is offered to its next hop.
    pub forward_for: Duration,
    /// How often, and for how long after the call began, a caller's location is asked for.
    pub follow_every: Duration,
    pub follow_for: Duration,
    pub peers: Vec<Arc<Peer>>,
    pub clients: Vec<Client>,
    pub psaps: Vec<Psap>,
    pub routes: Table,
    /// For the calls of a peer that has since been removed.
    pub to_provider: outbound::Client,
}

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
}

#[derive(Clone)]
pub struct Psap {
    pub name: String,
    pub uri: String,
    pub country: Country,
    pub retention: Retention,
    pub withhold_name: bool,
    /// The kinds of capability that it uses.
    pub capabilities: Vec<String>,
}

impl Setup {
    pub fn psap(&self, name: &str) -> Option<&Psap> {
        self.psaps.iter().find(|psap| psap.name == name)
    }

    pub fn peer(&self, name: &str) -> Option<&Arc<Peer>> {
        self.peers.iter().find(|peer| peer.name == name)
    }

    pub(super) fn provider_of(&self, call: &Call) -> &outbound::Client {
        self.peer(&call.peer).map_or(&self.to_provider, |peer| &peer.to_provider)
    }

    /// The countries of the PSAPs.
    pub(super) fn countries(&self) -> Vec<Country> {
        let mut countries: Vec<_> = self.psaps.iter().map(|psap| psap.country).collect();
        countries.sort_by(|a, b| a.code().cmp(b.code()));
        countries.dedup();
        countries
    }
}

impl Psap {
    pub(super) fn supports(&self, offer: &Capability) -> bool {
        self.capabilities.iter().any(|kind| offer.is(kind))
            && (!offer.is(LOCATION_UPDATE) || Locator::new(offer).is_some())
    }
}
