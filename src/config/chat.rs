//! Checks what concerns text chat.

use super::{Document, Faults, schema};
use crate::gateway::{MAX_TEXT_CHARACTERS, SipProxy};
use crate::model::SipUri;
use crate::model::chat::{Policy, Transport};
use crate::wire::sip::is_target;

const MAX_PHRASES: usize = 50;

pub fn policy(
    document: &Document,
    place: &str,
    psap: &schema::Psap,
    faults: &mut Faults,
) -> Policy {
    let greeting = psap.chat_greeting.trim().to_owned();
    let phrases = psap.chat_phrases.0.iter().map(|phrase| phrase.trim().to_owned());
    let phrases = Vec::from_iter(phrases.filter(|phrase| !phrase.is_empty()));

    let is_too_long = |text: &String| text.chars().count() > MAX_TEXT_CHARACTERS;
    if is_too_long(&greeting) {
        faults.add(&format!("{place}.chat_greeting"), "it is longer than 1,000 characters");
    }
    if phrases.len() > MAX_PHRASES || phrases.iter().any(is_too_long) {
        faults.add(
            &format!("{place}.chat_phrases"),
            "it takes up to 50 phrases, of up to 1,000 characters each",
        );
    }
    if psap.chat && document.sip.listen.or(document.sip.tls_listen).is_none() {
        faults.notice(&format!("{place}.chat"), "there is no SIP listener, so no chat can arrive");
    }

    Policy {
        is_answered: psap.chat,
        greeting,
        phrases,
        entry_point: document.sip.entry_point.as_ref().map(|uri| uri.trim().to_owned()),
    }
}

pub fn check_uris(document: &Document, faults: &mut Faults) {
    let sip = &document.sip;
    let is_sound = |uri: &str| is_target(uri) && SipUri::parse(uri).is_some();

    for (key, uri) in [("sip.chat_uri", &sip.chat_uri), ("sip.entry_point", &sip.entry_point)] {
        if uri.as_deref().is_some_and(|uri| !is_sound(uri.trim())) {
            faults.add(key, "it must be a SIP URI, such as sip:112@bcf.esinet.example");
        }
    }
}

pub fn proxy(
    document: &Document,
    place: &str,
    client: &schema::Client,
    faults: &mut Faults,
) -> Option<SipProxy> {
    let place = format!("{place}.sip_proxy");
    let proxy = faults.check(&place, read_proxy(client.sip_proxy.as_ref()?))?;

    match proxy.transport {
        Transport::Udp if document.sip.listen.is_none() => {
            faults.add(&place, "UDP needs sip.listen")
        }
        Transport::Udp | Transport::Tcp if client.sip_addresses.is_empty() => {
            faults
                .add(&place, "without TLS, its address must be among this client's sip_addresses");
        }
        _ => {}
    }
    Some(proxy)
}

fn read_proxy(text: &str) -> Result<SipProxy, &'static str> {
    const FORM: &str = "it must be a SIP URI such as sip:bcf.example:5060;transport=tcp";
    let text = text.trim().to_ascii_lowercase();
    let (scheme, rest) =
        text.split_once(':').filter(|(scheme, _)| ["sip", "sips"].contains(scheme)).ok_or(FORM)?;

    let mut parts = rest.split(';');
    let address = url::Url::parse(&format!("sip://{}", parts.next().unwrap_or_default()))
        .map_err(|_| FORM)?;

    let transport = match (scheme, parts.find_map(|part| part.strip_prefix("transport="))) {
        ("sips", None | Some("tcp")) | (_, Some("tls")) => Transport::Tls,
        ("sip", Some("tcp")) => Transport::Tcp,
        ("sip", None | Some("udp")) => Transport::Udp,
        _ => return Err("its transport must be udp, tcp or tls"),
    };

    Ok(SipProxy {
        transport,
        host: address.host_str().ok_or(FORM)?.trim_matches(['[', ']']).to_owned(),
        port: address.port().unwrap_or(if transport == Transport::Tls { 5061 } else { 5060 }),
    })
}
