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

    Some(VoiceCall {
        is_text: method == "MESSAGE",
        service,
        callers: callers(invite),
        fix: own_location(invite, now),
        location_uris: location_uris(invite),
        cells: access_network::cells(invite),
        has_geolocation_routing: invite.header("geolocation-routing").is_some(),
        sip_call_id: invite.call_id().to_owned(),
        call_tag: tag(invite, ":uid:callid:"),
        incident_tag: tag(invite, ":uid:incidentid:"),
    })
}

/// The Contact of a 302. Headers of one name become one list, which every proxy can carry.
pub fn contact(redirect: &Redirect) -> String {
    let mut contact = format!("<{}", redirect.target);
    // A `tel:` URI has no place for headers (RFC 3966 section 3), and with them it is no URI.
    let Some(target) = SipUri::parse(&redirect.target) else { return contact + ">" };
    let mut separator = if target.headers.is_some() { '&' } else { '?' };

    for same_name in redirect.headers.chunk_by(|(one, _), (next, _)| one == next) {
        let (name, _) = &same_name[0];
        let list = Vec::from_iter(same_name.iter().map(|(_, value)| value.as_str())).join(",");
        contact += &format!("{separator}{name}={}", utf8_percent_encode(&list, ESCAPED));
        separator = '&';
    }
    contact + ">"
}

/// Whether a call can be sent to `uri`, and a header can hold it as it is.
pub fn is_target(uri: &str) -> bool {
    (SipUri::parse(uri).is_some() || has_scheme(uri, "tel:")) && is_safe_in_header(uri)
}

/// Whether `uri` can stand between a header's angle brackets without being escaped.
pub(super) fn is_safe_in_header(uri: &str) -> bool {
    uri.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>\"".contains(&byte))
}

fn has_scheme(uri: &str, scheme: &str) -> bool {
    uri.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
}

/// From is the caller's own claim, so it counts only where the network asserts nothing.
fn callers(invite: &Message) -> Vec<String> {
    let asserted = invite.values("p-asserted-identity").take(MAX_CALLERS);
    let mut callers: Vec<_> = asserted.map(caller).collect();
    if callers.is_empty() {
        callers.extend(invite.header("from").map(caller));
    }
    callers
}

/// Without angle brackets, the URI's parameters cannot be told from the header's, so all are kept.
fn caller(address: &str) -> String {
    if address.contains('<') { uri(address) } else { address }.to_owned()
}

/// The first `Call-Info` value that is a URN with `kind` in it.
fn tag(invite: &Message, kind: &str) -> Option<Tag> {
    let value = invite.values("call-info").find(|value| {
        let urn = uri(value).to_ascii_lowercase();
        urn.starts_with("urn:") && urn.contains(kind)
    })?;

    let purpose = parameter(value, "purpose").map(str::to_owned);
    Some(Tag { urn: uri(value).to_owned(), purpose })
}

fn location_uris(invite: &Message) -> Vec<String> {
    let uris = invite.values("geolocation").map(uri);
    let secure = uris.filter(|uri| has_scheme(uri, "https://"));
    secure.take(MAX_LOCATION_URIS).map(str::to_owned).collect()
}

/// The first usable PIDF-LO. Parts that a Geolocation header points to are tried first (RFC 6442).
fn own_location(invite: &Message, now: Time) -> Option<Fix> {
    let parts = body::parts(&invite.headers, &invite.body);
    let ids = invite
        .values("geolocation")
        .filter_map(|value| uri(value).split_at_checked(4))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("cid:"));
    let ids: Vec<_> = ids
        .take(MAX_LOCATION_URIS)
        .map(|(_, id)| percent_decode_str(id).decode_utf8_lossy())
        .collect();

    let named = ids.iter().filter_map(|id| parts.iter().find(|part| part.id == *id));
    let of_pidf_type = parts.iter().filter(|part| part.content_type.starts_with(pidf::MEDIA_TYPE));
    named.chain(of_pidf_type).find_map(|part| location_in(part, now))
}

fn location_in(part: &body::Part, now: Time) -> Option<Fix> {
    let source = Source::decode(part.content, text::charset(&part.content_type)).ok()?;
    let document = source.parse().ok()?;

    let fix = pidf::read(document.root_element(), now);
    (!fix.locations.is_empty()).then_some(fix)
}
