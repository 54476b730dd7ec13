//! The MESSAGE requests of an emergency chat (RFC 3428, with the `Call-Info` values of ETSI TS 103 698).
//!
//! That standard's text was not at hand. The headers follow what the `ng112-js` client sends and takes.

use super::body::{self, Part};
use super::chat_text::text_of;
use super::invite::{is_safe_in_header, is_target, read_request};
use super::message;
use super::value::uri;
use super::{Message, Start};
use crate::model::chat::{Ends, Incoming, Kind, Outgoing, Way};
use crate::model::voice::{VoiceCall, fingerprint};
use crate::model::{Block, Digest, Fix, Retention, SipUri, Time, Warnings};
use crate::wire::xml::Source;
use crate::wire::{additional, text};

const MAX_URI_BYTES: usize = 512;
const MAX_NAME_CHARACTERS: usize = 100;

/// A MESSAGE as it is routed, and as it joins a chat.
pub struct ChatRequest {
    pub routing: VoiceCall,
    pub message: Incoming,
    /// Its Request-URI.
    pub addressed_to: String,
}

pub struct Arrival<'a> {
    pub way: Way,
    /// Where the caller is to write, if the operator has said so.
    pub stated_uri: Option<&'a str>,
    /// The same, for a caller who has not written to a SIP URI.
    pub fallback_uri: String,
    pub now: Time,
}

/// One of the chat's `Call-Info` values.
#[derive(Clone, Copy)]
struct Urn<'m> {
    whole: &'m str,
    /// The part after its name, such as the number in `msgid:7`.
    value: &'m str,
}

/// `None` unless it is part of an emergency chat, or is addressed to a URI that `is_emergency` accepts.
pub fn read_chat(
    request: &Message,
    is_emergency: impl Fn(&str) -> bool,
    arrival: Arrival,
) -> Option<ChatRequest> {
    let Start::Request { uri: addressed_to, .. } = &request.start else { return None };
    let chat = urn(request, "callid").filter(|urn| fits(urn.whole));
    let routing = read_request(request, |uri| chat.is_some() || is_emergency(uri), arrival.now)?;

    let parts = body::parts(&request.headers, &request.body);
    let (text, is_incomplete) = text_of(&parts);
    let from = request.header("from").unwrap_or_default();
    let sender = sender(request);
    let to = uri(request.header("to").unwrap_or_default());
    let written_to = Some(to).filter(|to| SipUri::parse(to).is_some() && fits(to));

    // The key includes the sender, because two callers' apps may choose the same chat id.
    // With neither an id nor a sender, nothing links two messages, so each is a chat of its own.
    let key = match (&chat, &sender) {
        (None, None) => Digest::of(&request.transaction()),
        (chat, _) => {
            let chat_id = chat.map(|urn| urn.value);
            let caller = match chat {
                Some(_) => Some(party(uri(from))),
                None => sender.as_deref().map(party),
            };
            Digest::of(&(chat_id, caller))
        }
    };

    let caller_uri = sender.unwrap_or_else(|| uri(from).to_owned());
    let ends = Ends {
        chat_urn: chat.map(|urn| urn.whole.to_owned()),
        caller_uri: if fits(&caller_uri) { caller_uri } else { String::new() },
        own_uri: arrival.stated_uri.or(written_to).map_or(arrival.fallback_uri, str::to_owned),
    };
    let no_location = || {
        let expires_at = Retention::implied_expiry(None, None, arrival.now);
        Fix::new(Vec::new(), arrival.now, expires_at, Warnings::new())
    };

    let message = Incoming {
        key,
        ends,
        way: arrival.way,
        display_name: display_name(from),
        kind: chat.map_or(Kind::Text, |_| kind(request, !text.is_empty() || is_incomplete)),
        number: chat.and(urn(request, "msgid")).and_then(|urn| urn.value.parse().ok()),
        transaction: request.transaction(),
        text,
        is_incomplete,
        fix: routing.fix.clone().unwrap_or_else(no_location),
        blocks: blocks_of(&parts),
        cells: routing.cells.clone(),
    };
    Some(ChatRequest { routing, message, addressed_to: addressed_to.clone() })
}

/// The Call-ID of our request. It is the same whichever replica sends it, and so are its tag and its branch.
pub fn request_id(outgoing: &Outgoing, call: &str) -> String {
    let Outgoing { ends, number, .. } = outgoing;
    fingerprint(&format!("{call} {:?} {} {number}", ends.chat_urn, ends.caller_uri))
}

/// `via` is the transport and our host, as in "UDP gateway.example:5060". `None` if the caller has no address.
pub fn write_chat(outgoing: &Outgoing, id: &str, via: &str, domain: &str) -> Option<Vec<u8>> {
    let Outgoing { ends, kind, number, text } = outgoing;
    if !is_target(&ends.caller_uri) {
        return None;
    }

    let mut headers = vec![
        ("Via", format!("SIP/2.0/{via};branch=z9hG4bK{id};rport")),
        ("Max-Forwards", "70".into()),
        ("From", format!("<{}>;tag={}", ends.own_uri, id.get(..16).unwrap_or(id))),
        ("To", format!("<{}>", ends.caller_uri)),
        ("Call-ID", id.into()),
        ("CSeq", "1 MESSAGE".into()),
        ("Reply-To", ends.own_uri.clone()),
    ];
    if let Some(chat) = &ends.chat_urn {
        let own =
            |name: &str, value: u64| format!("urn:emergency:service:uid:{name}:{value}:{domain}");
        let values = [
            (chat.clone(), "CallId"),
            (own("msgid", *number), "MsgId"),
            (own("msgtype", code(*kind)), "MsgType"),
        ];
        headers.extend(values.map(|(urn, purpose)| {
            ("Call-Info", format!("<{urn}>; purpose=EmergencyCallData.{purpose}"))
        }));
    }

    // A message with no text is an empty multipart, as the app itself sends it.
    let content_type = if text.is_empty() {
        format!("multipart/mixed; boundary={id}")
    } else {
        "text/plain".into()
    };
    headers.push(("Content-Type", content_type));

    let start = format!("MESSAGE {} SIP/2.0", ends.caller_uri);
    Some(message::write_with_body(&start, &headers, text.as_bytes()))
}

fn code(kind: Kind) -> u64 {
    match kind {
        Kind::Start => 257,
        Kind::Stop => 258,
        Kind::Text => 259,
        Kind::Heartbeat => 260,
    }
}

/// Apart from a start or a stop, a message is text if it has any, whatever type it states.
fn kind(request: &Message, has_text: bool) -> Kind {
    match urn(request, "msgtype").map(|urn| urn.value) {
        Some("257") => Kind::Start,
        Some("258") => Kind::Stop,
        _ if has_text => Kind::Text,
        _ => Kind::Heartbeat,
    }
}

/// The first of the chat's `Call-Info` values that is called `name`.
fn urn<'m>(request: &'m Message, name: &str) -> Option<Urn<'m>> {
    let of_the_chat = |value: &&str| {
        // A border control function adds an id of its own to each request, under another purpose.
        let purpose = super::value::parameter(value, "purpose");
        name != "callid"
            || purpose.is_none_or(|it| it.eq_ignore_ascii_case("EmergencyCallData.CallId"))
    };

    request.values("call-info").filter(of_the_chat).map(uri).find_map(|urn| {
        let lower = urn.to_ascii_lowercase();
        let marker = ["urn:emergency:uid:", "urn:emergency:service:uid:"]
            .map(|start| format!("{start}{name}:"));
        let start = marker.iter().find(|marker| lower.starts_with(*marker))?.len();
        let value = urn.get(start..)?.split(':').next()?;
        (!value.is_empty()).then_some(Urn { whole: urn, value })
    })
}

fn fits(uri: &str) -> bool {
    uri.len() <= MAX_URI_BYTES && is_safe_in_header(uri)
}

/// The URI that answers go to: the From, or the asserted identity where that hides the caller.
fn sender(request: &Message) -> Option<String> {
    let addresses = request.header("from").into_iter().chain(request.values("p-asserted-identity"));
    let is_somebody = |uri: &&str| {
        is_target(uri)
            && !["anonymous", "unavailable", "unknown"].iter().any(|word| party(uri).contains(word))
    };

    let address = addresses.map(uri).find(is_somebody)?;
    let without_headers = address.split('?').next().unwrap_or(address);
    Some(without_headers.to_owned())
}

/// Who a URI names, without what may differ from one message to the next.
fn party(uri: &str) -> String {
    let named = match SipUri::parse(uri) {
        Some(uri) => format!("{}@{}", uri.user.unwrap_or_default(), uri.host),
        None => uri.split(';').next().unwrap_or_default().to_owned(),
    };
    named.to_ascii_lowercase()
}

fn display_name(address: &str) -> String {
    let name = address.rsplit_once('<').map_or("", |(name, _)| name.trim_ascii().trim_matches('"'));
    // A header holds each byte as the character of that number.
    let bytes = Vec::from_iter(name.chars().filter(|c| *c != '\\').map(|c| c as u8));
    let decoded = text::decode(&bytes, &[]).text;
    decoded.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARACTERS).collect()
}

/// The app sends the caller's card under a media type of its own, so every XML part is read.
fn blocks_of(parts: &[Part]) -> Vec<Block> {
    let in_part = |part: &Part| {
        let source = Source::decode(part.content, text::charset(&part.content_type)).ok()?;
        Some(additional::blocks(source.parse().ok()?.root_element(), &mut Warnings::new()))
    };
    let documents = parts.iter().filter(|part| part.content_type.contains("xml"));
    documents.filter_map(in_part).flatten().take(additional::MAX_BLOCKS).collect()
}
