//! Finds what peers would refuse in our own certificates, and trial settings that face a network.
//!
//! None of it stops a start, because peers may have been told to trust more than we can see.

use std::net::{IpAddr, Ipv4Addr};

use super::faults::FlawKind;
use super::sides::Side;
use super::{Document, Faults};
use crate::gateway::now;
use crate::tls::{DeadEnd, KeyPair, Trust, Usage};

/// What the names of the CAs that `init` makes begin with.
pub const SAMPLE_CA: &str = "pemea-gateway sample";

pub(super) fn check_border(document: &Document, side: &Side, faults: &mut Faults) {
    let place = "border.certificate";
    check_chain(place, &side.own, &side.trust, faults);
    check_as_server(place, &side.own, ("node.uri", &document.node.uri), faults);

    let mut peers = document.peers.iter().filter_map(|entry| entry.value.as_ref());
    let reaches_back = !document.psaps.is_empty();
    if peers.any(|peer| peer.client_certificate.is_none() && (reaches_back || peer.node.is_some()))
    {
        check_as_client(place, &side.own, "forwarding and reach-back", faults);
    }

    if !document.border.listen.ip().is_loopback() {
        notice_sample_authority("border.ca", &side.trust, faults);
        let loopback = IpAddr::from(Ipv4Addr::LOCALHOST);
        if document.outbound.allow.iter().any(|range| range.0.contains(&loopback)) {
            let remark =
                "it lets a URI in an EDS lead to this machine, and the border is not on loopback";
            faults.notice("outbound.allow", remark);
        }
    }
}

pub(super) fn check_esinet(document: &Document, side: &Side, faults: &mut Faults) {
    let place = "esinet.certificate";
    check_chain(place, &side.own, &side.trust, faults);
    check_as_server(place, &side.own, ("esinet.public_url", &document.esinet.public_url()), faults);
    if document.ecrf.url.is_some() {
        check_as_client(place, &side.own, "requests to the ECRF", faults);
    }

    let console = document.console.listen.filter(|_| document.console.tls);
    let listeners = [Some(document.esinet.listen), document.sip.tls_listen, console];
    if listeners.iter().flatten().any(|address| !address.ip().is_loopback()) {
        notice_sample_authority("esinet.ca", &side.trust, faults);
    }
}

pub(super) fn check_as_client(place: &str, own: &KeyPair, purpose: &str, faults: &mut Faults) {
    if !own.allows(Usage::Client) {
        let cause = format!("it lacks the clientAuth usage, which {purpose} need");
        faults.flaw(place, FlawKind::ClientUsage, &cause);
    }
}

pub(super) fn check_chain(place: &str, own: &KeyPair, trust: &Trust, faults: &mut Faults) {
    faults.flaws.note_chain(place, own.sent());

    match own.dead_end(trust) {
        Some(DeadEnd::MissingIssuer(issuer)) => {
            let cause = format!(
                "its issuer {issuer:?} is not in the file, and is no known CA. Add that certificate to the file"
            );
            faults.flaw(place, FlawKind::Chain(issuer), &cause);
        }
        Some(DeadEnd::UnknownRoot(root)) => {
            let cause =
                format!("it stands on {root:?}, which is no known CA. Peers must trust or pin it");
            faults.flaw(place, FlawKind::Chain(root), &cause);
        }
        None => {}
    }

    if let Some(name) = own.out_of_date(trust, now()) {
        let cause = format!("{name:?} in its chain has expired, or is not valid yet");
        faults.flaw(place, FlawKind::Dates, &cause);
    }
    if own.has_weak_signature(trust) {
        faults.flaw(place, FlawKind::Signature, "its chain is signed with SHA-1 or MD5");
    }

    // Only a notice: a new flaw stops a reload, so the revocation list would never be loaded.
    if own.is_revoked(trust) {
        faults.notice(place, "a list in crls revokes it, or its CA");
    }
}

fn check_as_server(place: &str, own: &KeyPair, (key, url): (&str, &str), faults: &mut Faults) {
    if !own.allows(Usage::Server) {
        faults.flaw(place, FlawKind::ServerUsage, "it lacks the serverAuth usage");
    }

    let url = url::Url::parse(url).ok().filter(|url| url.scheme() == "https");
    if let Some(host) = url.as_ref().and_then(url::Url::host_str)
        && !own.names_host(host)
    {
        faults.flaw(place, FlawKind::Name, &format!("it does not name {host}, the host of {key}"));
    }
}

fn notice_sample_authority(place: &str, trust: &Trust, faults: &mut Faults) {
    if trust.has_authority_named(SAMPLE_CA) {
        faults.notice(
            place,
            "it holds a sample CA, which is for trials, and a listener is not on loopback",
        );
    }
}
