//! Checks what concerns voice calls: SIP, the ECRF and query keys.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use super::document::{has_name, sound};
use super::sides::Side;
use super::{Document, Faults, chat, schema};
use crate::gateway::{MAX_REFRESH_WAIT, Voice};
use crate::model::Identity;
use crate::outbound::{Client, Ecrf, Policy};
use crate::tls::{Connector, client_config};

const MAX_POOL: u64 = 10_000;

pub fn voice(
    document: &Document,
    domain: &str,
    esinet: Option<&Side>,
    faults: &mut Faults,
) -> Voice {
    check_sip(document, faults);
    chat::check_uris(document, faults);

    let sip = &document.sip;
    Voice {
        max_wait: sip.max_wait.0,
        routing_wait: document.esinet.routing_wait.0,
        default_psap: sip.default_psap.clone(),
        advertise: sip.advertise.clone(),
        tls_advertise: sip.tls_advertise.clone(),
        presence_address: presence_address(sip, domain),
        emergency_numbers: sip.emergency_numbers.0.clone(),
        call_id_purpose: sip.call_id_purpose.clone(),
        incident_id_purpose: sip.incident_id_purpose.clone(),
        key_guard: document.query_keys.max_hold.0,
        key_rest: document.query_keys.rest.0,
        to_location_server: client(esinet, Some(document.outbound.policy()), faults),
        chat_uri: sip.chat_uri.as_ref().map(|uri| uri.trim().to_owned()),
        to_sip_client: esinet.and_then(|side| connector(document, side, faults)),
    }
}

fn check_sip(document: &Document, faults: &mut Faults) {
    let sip = &document.sip;
    if let Some(name) = sip.default_psap.as_ref().filter(|name| !has_name(&document.psaps, name)) {
        faults.add("sip.default_psap", format!("there is no PSAP {name:?}"));
    }

    let purposes = [
        ("sip.call_id_purpose", &sip.call_id_purpose),
        ("sip.incident_id_purpose", &sip.incident_id_purpose),
    ];
    for (key, purpose) in purposes {
        let is_plain = purpose.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        if purpose.is_empty() || !is_plain {
            faults.add(key, "it takes letters, digits, dots and dashes");
        }
    }

    let waits =
        [("sip.max_wait", &sip.max_wait), ("esinet.routing_wait", &document.esinet.routing_wait)];
    for (key, wait) in waits {
        if wait.0 > MAX_REFRESH_WAIT {
            let remark = format!("a proxy is unlikely to wait for more than {MAX_REFRESH_WAIT:?}");
            faults.notice(key, remark);
        }
    }

    let hosts = [("sip.advertise", &sip.advertise), ("sip.tls_advertise", &sip.tls_advertise)];
    for (key, host) in hosts {
        if host.as_deref().is_some_and(|host| !is_host_and_port(host)) {
            faults.add(key, "it must be a host, with or without a port, such as sip.example:5060");
        }
    }
}

/// The URI is handed on to other elements, so it leads to TLS if there is that.
fn presence_address(sip: &schema::Sip, domain: &str) -> Option<String> {
    let host = |advertised: &Option<String>, listener: SocketAddr| match advertised {
        Some(host) => host.clone(),
        None if listener.ip().is_unspecified() => format!("{domain}:{}", listener.port()),
        None => listener.to_string(),
    };

    let over_tls =
        sip.tls_listen.map(|listener| host(&sip.tls_advertise, listener) + ";transport=tls");
    let plain = sip.listen.map(|listener| host(&sip.advertise, listener));
    if sip.presence_over_tls { over_tls.or(plain) } else { plain.or(over_tls) }
}

pub fn service_number(document: &Document, faults: &mut Faults) -> String {
    let number = document.esinet.service_number.trim();
    if number.is_empty() || !number.chars().all(|c| c.is_ascii_digit() || "*#".contains(c)) {
        faults.add("esinet.service_number", "it takes digits, * and #");
    }
    number.to_owned()
}

fn connector(
    document: &Document,
    Side { own, trust, .. }: &Side,
    faults: &mut Faults,
) -> Option<Connector> {
    let pins = Vec::from_iter(
        sound(&document.clients).flat_map(|(_, client)| client.fingerprints.iter().cloned()),
    );
    faults.check("esinet", client_config(own, trust, &pins)).map(Connector::new)
}

fn is_host_and_port(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || "-.:[]".contains(c))
        && url::Url::parse(&format!("https://{text}")).is_ok()
}

pub fn ecrf(document: &Document, esinet: Option<&Side>, faults: &mut Faults) -> Option<Ecrf> {
    let url = document.ecrf.url.as_ref()?;
    if !super::is_https(url) {
        faults.add("ecrf.url", "it must be an https URL");
    }
    Some(Ecrf::new(client(esinet, None, faults)?, url.clone(), document.ecrf.timeout.0))
}

/// LoST takes only a name with a dot in it.
pub fn domain(document: &Document, faults: &mut Faults) -> String {
    let is_label = |label: &str| {
        !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    let is_domain = |name: &String| name.contains('.') && name.split('.').all(is_label);

    if document.esinet.domain.as_ref().is_some_and(|name| !is_domain(name)) {
        faults.add("esinet.domain", "it must be a DNS name such as gateway.esinet.example");
    }

    let public = url::Url::parse(&document.esinet.public_url())
        .ok()
        .and_then(|url| url.host_str().map(str::to_owned));
    let name = document.esinet.domain.clone().or(public);
    name.filter(is_domain).unwrap_or_else(|| "pemea-gateway.invalid".into())
}

/// A PSAP's keys in E.164, in order. Each entry is a number, or a range as in `FIRST..LAST`.
pub fn query_keys(psap: &schema::Psap) -> Result<Vec<String>, String> {
    let digits = |text| {
        number(text, psap)
            .and_then(|number| number[1..].parse::<u64>().map_err(|error| error.to_string()))
    };

    let mut keys = BTreeSet::new();
    for entry in &psap.query_keys.0 {
        let (first, last) = entry.split_once("..").unwrap_or((entry, entry));
        let (first, last) = (digits(first)?, digits(last)?);
        if last.checked_sub(first).is_none_or(|span| span + keys.len() as u64 >= MAX_POOL) {
            return Err(format!(
                "{entry:?} must run upwards, and a pool holds at most {MAX_POOL} keys"
            ));
        }
        keys.extend((first..=last).map(|key| format!("+{key}")));
    }
    Ok(keys.into_iter().collect())
}

pub fn number(text: &str, psap: &schema::Psap) -> Result<String, String> {
    match Identity::number(text, Some(psap.country)) {
        Some(Identity::Number(number)) => Ok(number),
        _ => Err(format!(
            "{text:?} is not a telephone number, or a range such as \"+34900100101..+34900100199\""
        )),
    }
}

fn client(esinet: Option<&Side>, policy: Option<Policy>, faults: &mut Faults) -> Option<Client> {
    let Side { own, trust, .. } = esinet?;
    let client = client_config(own, trust, &[]).and_then(|tls| Ok(Client::new(tls, policy)?));
    faults.check("esinet", client)
}
