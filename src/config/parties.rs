//! Checks the PSAPs, peers and clients.

use std::collections::HashSet;
use std::sync::Arc;

use super::dialler::Dialler;
use super::document::{Entry, has_name, sound};
use super::{Document, Faults, chat, schema, voice};
use crate::gateway::{Admission, Client, Peer};
use crate::model::{Likeness, NodeKind, Psap, Retention, SipUri};
use crate::tls::{Credentials, Fingerprint};
use crate::wire::pemea::names::{CAPABILITIES, LOCATION_UPDATE};

pub fn psaps(document: &Document, faults: &mut Faults) -> Vec<Psap> {
    check_names(&document.psaps, faults);

    let mut psaps = Vec::new();
    let mut pooled = HashSet::new();
    for (place, psap) in sound(&document.psaps) {
        check_uri(document, place, &psap.uri, &psaps, faults);
        check_capabilities(place, psap, faults);
        check_use_of_name(document, place, &psap.name, faults);

        let query_keys = query_keys(place, psap, &mut pooled, faults);
        let routing_number = psap.routing_number.as_ref().and_then(|number| {
            faults.check(&format!("{place}.routing_number"), voice::number(number, psap))
        });
        let display_name = psap.display_name.clone().filter(|name| !name.trim().is_empty());

        psaps.push(Psap {
            routing_number,
            query_keys,
            chat: chat::policy(document, place, psap, faults),
            display_name: display_name.unwrap_or_else(|| psap.name.clone()),
            name: psap.name.clone(),
            uri: psap.uri.clone(),
            country: psap.country,
            retention: Retention {
                cap: psap.max_retention.map_or(schema::Psap::DEFAULT_RETENTION, |span| span.0),
                grace: document.retention.grace.0,
                arrived_expired: document.retention.arrived_expired,
            },
            end_after_quiet: psap.end_after_quiet.map(|span| span.0),
            withhold_name: psap.withhold_name,
            capabilities: psap.capabilities.clone().unwrap_or_else(|| vec![LOCATION_UPDATE.into()]),
        });
    }
    psaps
}

fn check_uri(document: &Document, place: &str, uri: &str, earlier: &[Psap], faults: &mut Faults) {
    let place = format!("{place}.uri");

    let has_odd_character = uri.contains(|c: char| !c.is_ascii_graphic() || "<>\"".contains(c));
    if url::Url::parse(uri).is_err() || has_odd_character {
        faults.add(&place, "it must be a URI, such as sip:sos@psap.example");
    }

    if earlier.iter().any(|other| Likeness::between(&other.uri, uri) == Likeness::Identical) {
        let remark = "another PSAP has this URI too, so a receipt, a redirect or an ECRF cannot tell them apart";
        faults.notice(&place, remark);
    }

    let is_redirected_to = document.sip.listen.or(document.sip.tls_listen).is_some();
    if is_redirected_to && SipUri::parse(uri).is_none() {
        let remark =
            "it is no SIP URI, so a redirect to it cannot carry a location URI or a query key";
        faults.notice(&place, remark);
    }
}

fn check_capabilities(place: &str, psap: &schema::Psap, faults: &mut Faults) {
    let is_known =
        |name: &&String| CAPABILITIES.iter().any(|known| known.eq_ignore_ascii_case(name));

    for name in psap.capabilities.iter().flatten().filter(|name| !is_known(name)) {
        faults.notice(
            &format!("{place}.capabilities"),
            format!("{name:?} is none of the usual names: {}", CAPABILITIES.join(", ")),
        );
    }
}

/// No peer may have a PSAP's name, and some client should list it.
fn check_use_of_name(document: &Document, place: &str, name: &str, faults: &mut Faults) {
    if has_name(&document.peers, name) {
        faults
            .add(place, format!("{name:?} also names a peer, so a route to it would be ambiguous"));
    }

    let mut listed = sound(&document.clients).flat_map(|(_, client)| &client.psaps);
    if !listed.any(|psap| psap == name) {
        faults.notice(place, format!("no client may see the calls of {name:?}"));
    }
}

/// `pooled` holds the keys of earlier PSAPs.
fn query_keys(
    place: &str,
    psap: &schema::Psap,
    pooled: &mut HashSet<String>,
    faults: &mut Faults,
) -> Vec<String> {
    let place = format!("{place}.query_keys");
    let keys = faults.check(&place, voice::query_keys(psap)).unwrap_or_default();

    if let Some(key) = keys.iter().find(|key| pooled.contains(*key)) {
        faults.add(&place, format!("{key} is in the pool of another PSAP too"));
    }
    pooled.extend(keys.iter().cloned());
    keys
}

/// Without `dialler`, the peers are only checked.
pub fn peers(
    document: &Document,
    dialler: Option<&Dialler>,
    faults: &mut Faults,
) -> Vec<Arc<Peer>> {
    check_names(&document.peers, faults);

    let mut claimed = HashSet::new();
    let peer = |(place, peer): (&str, &schema::Peer)| {
        if peer.role == NodeKind::Psap {
            faults.add(&format!("{place}.role"), "a peer is an AP, a PSP or an ASP");
        }
        if peer.node.as_ref().is_some_and(|node| !super::is_https(node)) {
            faults.add(&format!("{place}.node"), "it must be an https URL");
        }

        let credentials =
            credentials(place, &peer.certificate_names, &peer.fingerprints, &mut claimed, faults);
        if let Some(name) = &peer.alternative
            && !sound(&document.peers).any(|(_, other)| other.name == *name && other.takes_calls())
        {
            faults.add(
                &format!("{place}.alternative"),
                format!("{name:?} is not a PSP or an ASP with a `node`"),
            );
        }

        let (to_node, to_provider) = dialler?.for_peer(place, peer, faults)?;
        Some(Arc::new(Peer {
            name: peer.name.clone(),
            role: peer.role,
            node: peer.node.clone().unwrap_or_default(),
            alternative: peer.alternative.clone(),
            credentials,
            admission: Admission::new(peer.rate_limit.unwrap_or(document.border.rate_limit)),
            to_node,
            to_provider,
        }))
    };
    sound(&document.peers).filter_map(peer).collect()
}

pub fn clients(document: &Document, faults: &mut Faults) -> Vec<Client> {
    check_names(&document.clients, faults);

    let mut claimed = HashSet::new();
    let client = |(place, client): (&str, &schema::Client)| {
        for psap in client.psaps.iter().filter(|psap| !has_name(&document.psaps, psap)) {
            faults.add(&format!("{place}.psaps"), format!("there is no PSAP {psap:?}"));
        }

        let sip_addresses: Vec<_> =
            client.sip_addresses.iter().map(|range| range.0.trunc()).collect();
        for range in sip_addresses.iter().filter(|range| !claimed.insert(range.to_string())) {
            faults.add(
                &format!("{place}.sip_addresses"),
                format!("{range} already stands for another entry"),
            );
        }

        let by_address_alone = !sip_addresses.is_empty()
            && client.certificate_names.is_empty()
            && client.fingerprints.is_empty();
        let credentials = if by_address_alone {
            Credentials::default()
        } else {
            credentials(
                place,
                &client.certificate_names,
                &client.fingerprints,
                &mut claimed,
                faults,
            )
        };

        Client {
            name: client.name.clone(),
            psaps: client.psaps.clone(),
            credentials,
            sip_addresses,
            sip_proxy: chat::proxy(document, place, client, faults),
            dialog_events: client.dialog_events,
            operator: client.operator,
            person_from: client.person_from,
        }
    };
    sound(&document.clients).map(client).collect()
}

/// `claimed` holds what earlier parties on the same side are recognised by.
fn credentials(
    place: &str,
    names: &[String],
    fingerprints: &[Fingerprint],
    claimed: &mut HashSet<String>,
    faults: &mut Faults,
) -> Credentials {
    if names.is_empty() && fingerprints.is_empty() {
        faults.add(place, "it needs certificate_names or fingerprints");
    }

    let by_name = names.iter().map(|name| name.to_ascii_lowercase());
    let by_fingerprint = fingerprints.iter().map(Fingerprint::to_string);
    for claim in by_name.chain(by_fingerprint) {
        if let Some(claim) = claimed.replace(claim) {
            faults.add(place, format!("{claim} already stands for another entry"));
        }
    }

    Credentials { names: names.to_vec(), fingerprints: fingerprints.to_vec() }
}

/// Names end up in logs, metrics and URLs, so they are kept plain.
fn check_names<T>(entries: &[Entry<T>], faults: &mut Faults) {
    let mut seen = HashSet::new();
    for entry in entries {
        let Some(name) = &entry.name else { continue };
        let place = format!("{}.name", entry.place);

        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
        if name.is_empty() || name.len() > 64 || !is_plain {
            faults.add(&place, "it takes up to 64 letters, digits, dots, dashes and underscores");
        }
        if !seen.insert(name) {
            faults.add(&place, format!("{name:?} is used twice"));
        }
    }
}
