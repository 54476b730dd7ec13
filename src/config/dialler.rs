//! Builds the clients through which the gateway reaches the PEMEA side.

use anyhow::Result;

use super::flaws::{check_as_client, check_chain};
use super::sides::{Side, key_pair};
use super::{Document, Faults, schema};
use crate::outbound::{Client, Policy};
use crate::tls::{Fingerprint, KeyFiles, KeyPair, Trust, client_config};

pub struct Dialler {
    own: KeyPair,
    trust: Trust,
    policy: Policy,
    /// Shared by the peers that have no certificate or pin of their own.
    pub to_node: Client,
    pub to_provider: Client,
}

impl Dialler {
    pub fn new(document: &Document, border: &Side, faults: &mut Faults) -> Option<Self> {
        let section = &document.outbound;
        let trust = border.trust.clone().with(section.ca.as_deref(), section.system_roots);
        let trust = faults.check("outbound.ca", trust)?;

        // The first remarks are about border.ca, and have been given already.
        for remark in trust.remarks.iter().skip(border.trust.remarks.len()) {
            faults.notice("outbound.ca", remark);
        }

        let policy = section.policy();
        let (to_node, to_provider) =
            faults.check("outbound", clients(&border.own, &trust, &[], &policy))?;
        Some(Self { own: border.own.clone(), trust, policy, to_node, to_provider })
    }

    /// The client for the peer's node, and the one for the URIs in its messages.
    pub fn for_peer(
        &self,
        place: &str,
        peer: &schema::Peer,
        faults: &mut Faults,
    ) -> Option<(Client, Client)> {
        let own = match (&peer.client_certificate, &peer.client_key) {
            (None, None) if peer.fingerprints.is_empty() => {
                return Some((self.to_node.clone(), self.to_provider.clone()));
            }
            (None, None) => self.own.clone(),
            (Some(certificate), key) => {
                let key = key.as_ref().unwrap_or(certificate);
                let password = peer.client_password_file.as_deref();
                let mut own = key_pair(place, &KeyFiles { certificate, key, password }, faults)?;
                own.complete_from(&self.trust);

                let place = format!("the client_certificate of {}", peer.name);
                check_chain(&place, &own, &self.trust, faults);
                check_as_client(&place, &own, "requests to that peer", faults);
                own
            }
            (None, Some(_)) => {
                return faults.check(place, Err("client_certificate and client_key go together"));
            }
        };
        faults.check(place, clients(&own, &self.trust, &peer.fingerprints, &self.policy))
    }
}

fn clients(
    own: &KeyPair,
    trust: &Trust,
    pins: &[Fingerprint],
    policy: &Policy,
) -> Result<(Client, Client)> {
    let tls = client_config(own, trust, pins)?;
    Ok((Client::new(tls.clone(), None)?, Client::new(tls, Some(policy.clone()))?))
}
