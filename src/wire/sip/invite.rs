//! What an emergency INVITE or MESSAGE says for its routing, and the Contact that redirects it.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::value::{parameter, uri};
use super::{Message, Start, access_network, body};
use crate::model::voice::{Redirect, Tag, VoiceCall};
use crate::model::{Fix, Service, SipUri, Time};
use crate::wire::xml::Source;
use crate::wire::{pidf, text};

const MAX_CALLERS: usize = 4;
const MAX_LOCATION_URIS: usize = 4;
/// What a header inside a URI must escape (`hvalue` in RFC 3261 section 25.1).
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'/').remove(b':').remove(b'+');

/// `None` unless it is addressed to an emergency service, or to a URI that `is_emergency` accepts.
pub fn read_request(
    invite: &Message,
    is_emergency: impl Fn(&str) -> bool,
    now: Time,
) -> Option<VoiceCall> {
    let Start::Request { uri: target, method } = &invite.start else { return None };
    let addresses = [target.as_str(), uri(invite.header("to").unwrap_or_default())];
    let named = addresses.iter().find_map(|address| Service::parse(address.split(';').next()?));
    let service = named
        .or_else(|| addresses.into_iter().any(is_emergency).then(Service::sos))
        .filter(Service::is_emergency)?;
    // From is the caller's own claim, so it counts only where the network asserts nothing.
    let mut callers: Vec<_> =
        invite.values("p-asserted-identity").take(MAX_CALLERS).map(caller).collect();
    if callers.is_empty() {
        callers.extend(invite.header("from").map(caller));
    }
    let tag = |kind: &str| {
        let value = invite.values("call-info").find(|value| {
            uri(value).to_ascii_lowercase().starts_with("urn:")
                && uri(value).to_ascii_lowercase().contains(kind)
        })?;
        Some(Tag {
            urn: uri(value).to_owned(),
            purpose: parameter(value, "purpose").map(str::to_owned),
        })
    };
    Some(VoiceCall {
        is_text: method == "MESSAGE",
        service,
        callers,
        fix: own_location(invite, now),
        location_uris: invite
            .values("geolocation")
            .map(uri)
            .filter(|uri| has_scheme(uri, "https://"))
            .take(MAX_LOCATION_URIS)
            .map(str::to_owned)
            .collect(),
        cells: access_network::cells(invite),
        has_geolocation_routing: invite.header("geolocation-routing").is_some(),
        sip_call_id: invite.call_id().to_owned(),
        call_tag: tag(":uid:callid:"),
        incident_tag: tag(":uid:incidentid:"),
    })
}

/// The Contact of a 302. Headers of one name become one list, which every proxy can carry.
pub fn contact(redirect: &Redirect) -> String {
    let mut contact = format!("<{}", redirect.target);
    // A `tel:` URI has no place for headers (RFC 3966 section 3), and with them it is no URI.
    let Some(target) = SipUri::parse(&redirect.target) else { return contact + ">" };
    let mut separator = if target.headers.is_some() { '&' } else { '?' };

    for same in redirect.headers.chunk_by(|a, b| a.0 == b.0) {
        let list = Vec::from_iter(same.iter().map(|(_, value)| value.as_str())).join(",");
        contact += &format!("{separator}{}={}", same[0].0, utf8_percent_encode(&list, ESCAPED));
        separator = '&';
    }
    contact + ">"
}

/// Whether a call can be sent to `uri`, and a header can hold it as it is.
pub fn is_target(uri: &str) -> bool {
    (SipUri::parse(uri).is_some() || has_scheme(uri, "tel:"))
        && uri.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>\"".contains(&byte))
}

fn has_scheme(uri: &str, scheme: &str) -> bool {
    uri.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
}

/// Without brackets, a URI's own parameters run into the header's, so all are kept.
fn caller(address: &str) -> String {
    if address.contains('<') { uri(address) } else { address }.to_owned()
}

/// The first usable PIDF-LO, and for choice one that a Geolocation header points to (RFC 6442).
fn own_location(invite: &Message, now: Time) -> Option<Fix> {
    let parts = body::parts(&invite.headers, &invite.body);
    let ids = invite
        .values("geolocation")
        .filter_map(|value| uri(value).split_at_checked(4))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("cid:"));
    let ids: Vec<_> =
        ids.take(MAX_CALLERS).map(|(_, id)| percent_decode_str(id).decode_utf8_lossy()).collect();
    let named = ids.iter().filter_map(|id| parts.iter().find(|part| part.id == *id));
    named
        .chain(parts.iter().filter(|part| part.content_type.starts_with(pidf::MEDIA_TYPE)))
        .find_map(|part| {
            let source = Source::decode(part.content, text::charset(&part.content_type)).ok()?;
            Some(pidf::read(source.parse().ok()?.root_element(), now))
                .filter(|fix| !fix.locations.is_empty())
        })
}
