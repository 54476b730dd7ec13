//! All that the configuration says, ready for use. A reload replaces the whole of it at once.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::{Client, Peer, StreetMap};
use crate::model::{Call, Capability, Country, Profile, Psap, Roster, Time, TimeZone};
use crate::outbound::{self, Ecrf, Locator};
use crate::routing::Routes;
use crate::rules::profile::{self, KnownNode};
use crate::rules::which_call::Facts;
use crate::store::OutagePolicy;
use crate::tls::{Connector, ServerTls};
use crate::wire::pemea::names::{LOCATION_UPDATE, SIP_REQUEST, WEB};

pub struct Setup {
    /// This node's URI in PEMEA routes.
    pub node: String,
    /// The start of every reach-back URI, with no slash at its end.
    pub public_url: String,
    pub match_window: Duration,
    pub audit_retention: Duration,
    /// How long the daily totals are kept, and where their days begin.
    pub figures_retention: Duration,
    pub time_zone: TimeZone,
    /// How long an EDS is offered to its next hop.
    pub forward_for: Duration,
    /// How often, and for how long after the call began, a caller's location is asked for.
    pub follow_every: Duration,
    pub follow_for: Duration,
    pub peers: Vec<Arc<Peer>>,
    pub clients: Vec<Client>,
    pub psaps: Vec<Psap>,
    pub routes: Routes,
    pub voice: Voice,
    pub map: Option<Arc<StreetMap>>,
    /// `None` if there is no console.
    pub console: Option<Console>,
    /// When each of the gateway's own certificates ends, by the key that names it.
    pub own_certificates: Vec<(String, Time)>,
    /// This gateway's name in LoST and in the ids of calls.
    pub domain: String,
    /// The number that LoST gives for every service.
    pub service_number: String,
    pub loaded_at: Time,
    /// Asked before `routes`.
    pub ecrf: Option<Ecrf>,
    pub outage: Outage,
    /// For the calls of a peer that has since been removed.
    pub to_provider: outbound::Client,
}

/// How voice calls are matched and redirected.
pub struct Voice {
    /// The longest that an INVITE is held up.
    pub max_wait: Duration,
    /// How long a HELD request for routing waits for the app's data.
    pub routing_wait: Duration,
    pub default_psap: Option<String>,
    /// The host and port in our own SIP requests, where they are not the listener's.
    pub advertise: Option<String>,
    pub tls_advertise: Option<String>,
    /// What follows the `@` in a call's SIP location URI. `None` if there is no SIP listener.
    pub presence_address: Option<String>,
    pub emergency_numbers: Vec<String>,
    pub call_id_purpose: String,
    pub incident_id_purpose: String,
    /// How long a query key is held at most, and how long it then rests.
    pub key_guard: Duration,
    pub key_rest: Duration,
    /// For the location URI of an INVITE, under the destination policy.
    pub to_location_server: Option<outbound::Client>,
    /// Where callers are told to write. By default, that is where they first wrote.
    pub chat_uri: Option<String>,
    pub to_sip_client: Option<Connector>,
}

/// What is done while the database is away.
pub struct Outage {
    pub policy: OutagePolicy,
    /// Where to look for other replicas, beside where the database says they are. Each is `HOST:PORT`.
    pub siblings: Vec<String>,
    pub to_sibling: outbound::Client,
}

pub struct Console {
    /// With no slash at its end.
    pub public_url: String,
    pub link_lifetime: Duration,
    pub session_lifetime: Duration,
    /// A tile server's URL, with the placeholders that the page fills in.
    pub tiles: Option<String>,
    pub tiles_credit: String,
    pub languages: Languages,
    /// A session lasts only while the certificate behind it would pass this.
    pub trust: ServerTls,
}

/// The operator's own texts for the console: by language tag, and then by key.
pub type Languages = BTreeMap<String, serde_json::Map<String, serde_json::Value>>;

impl Setup {
    pub fn psap(&self, name: &str) -> Option<&Psap> {
        Psap::named(&self.psaps, name)
    }

    pub fn client(&self, name: &str) -> Option<&Client> {
        self.clients.iter().find(|client| client.name == name)
    }

    pub fn peer(&self, name: &str) -> Option<&Arc<Peer>> {
        self.peers.iter().find(|peer| peer.name == name)
    }

    pub fn psap_at(&self, uri: &str) -> Option<&Psap> {
        Psap::at(&self.psaps, uri)
    }

    pub(super) fn border_certificate_has_expired(&self) -> bool {
        self.own_certificates.iter().any(|(name, ends)| name == "border" && *ends < super::now())
    }

    pub(super) fn is_query_key(&self, number: &str) -> bool {
        self.psaps
            .iter()
            .any(|psap| psap.query_keys.binary_search_by(|key| key.as_str().cmp(number)).is_ok())
    }

    pub(super) fn provider_of(&self, call: &Call) -> &outbound::Client {
        let peer = call.origin.envelope().and_then(|envelope| self.peer(&envelope.peer));
        peer.map_or(&self.to_provider, |peer| &peer.to_provider)
    }

    /// How `call` counts in the figures.
    pub(super) fn profile_of(&self, call: &Call) -> Profile {
        let peers = self.peers.iter();
        profile::of(
            call,
            peers.map(|peer| KnownNode { name: &peer.name, role: peer.role, uri: &peer.node }),
        )
    }

    pub(super) fn facts<'f>(&'f self, roster: &'f Roster, now: Time) -> Facts<'f> {
        Facts { psaps: &self.psaps, roster, match_window: self.match_window, now }
    }

    /// The countries of the PSAPs.
    pub(super) fn countries(&self) -> Vec<Country> {
        let mut countries: Vec<_> = self.psaps.iter().map(|psap| psap.country).collect();
        countries.sort_by(|a, b| a.code().cmp(b.code()));
        countries.dedup();
        countries
    }
}

/// Whether a PSAP uses that kind of capability, and the gateway speaks its protocol.
pub(super) fn supports(psap: &Psap, offer: &Capability) -> bool {
    let is_listed = psap.capabilities.iter().any(|kind| offer.is(kind));
    if offer.is(LOCATION_UPDATE) {
        is_listed && Locator::new(offer).is_some()
    } else if offer.is(WEB) {
        // A page may give the name in any way, even in a picture.
        is_listed && !psap.withhold_name
    } else {
        is_listed || (offer.is(SIP_REQUEST) && psap.chat.entry_point.is_some())
    }
}
