//! The MESSAGE requests of an emergency chat (RFC 3428, with the `Call-Info` values of ETSI TS 103 698).
//!
//! That standard's text was not at hand. The headers follow what the `ng112-js` client sends and takes.

use super::body::{self, Part};
use super::chat_text::text_of;
use super::invite::{is_target, read_request};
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

/// `None` unless it is part of an emergency chat, or is addressed to a URI that `is_emergency` accepts.
pub fn read_chat(
    request: &Message,
    is_emergency: impl Fn(&str) -> bool,
    arrival: Arrival,
) -> Option<ChatRequest> {
    let Start::Request { uri: addressed_to, .. } = &request.start else { return None };
    let chat = urn(request, "callid").filter(|(urn, _)| fits(urn));
    let routing = read_request(request, |uri| chat.is_some() || is_emergency(uri), arrival.now)?;

    let parts = body::parts(&request.headers, &request.body);
    let (text, is_incomplete) = text_of(&parts);
    let from = request.header("from").unwrap_or_default();
    let sender = sender(request);
    let to = uri(request.header("to").unwrap_or_default());
    let written_to = Some(to).filter(|to| SipUri::parse(to).is_some() && fits(to));

    // Two callers' apps may choose the same id. A sender who has no name cannot be known again.
    let key = match (&chat, &sender) {
        (None, None) => Digest::of(&request.transaction()),
        (chat, _) => Digest::of(&(
            chat.map(|(_, id)| id),
            chat.map_or(sender.as_deref().map(party), |_| Some(party(uri(from)))),
        )),
    };
    let no_location = || {
        Fix::new(
            Vec::new(),
            arrival.now,
            Retention::implied_expiry(None, None, arrival.now),
            Warnings::new(),
        )
    };

    let message = Incoming {
        key,
        ends: Ends {
            chat_urn: chat.map(|(urn, _)| urn.to_owned()),
            caller_uri: sender
                .or(Some(uri(from).to_owned()))
                .filter(|uri| fits(uri))
                .unwrap_or_default(),
            own_uri: arrival.stated_uri.or(written_to).map_or(arrival.fallback_uri, str::to_owned),
        },
        way: arrival.way,
        display_name: display_name(from),
        kind: chat.map_or(Kind::Text, |_| kind(request, !text.is_empty() || is_incomplete)),
        number: chat.and(urn(request, "msgid")).and_then(|(_, number)| number.parse().ok()),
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

    // The app's own messages with no text are an empty multipart.
    let content_type = if text.is_empty() {
        format!("multipart/mixed; boundary={id}")
    } else {
        "text/plain".into()
    };
    headers.push(("Content-Type", content_type));
    Some(message::write_with_body(
        &format!("MESSAGE {} SIP/2.0", ends.caller_uri),
        &headers,
        text.as_bytes(),
    ))
}

fn code(kind: Kind) -> u64 {
    match kind {
        Kind::Start => 257,
        Kind::Stop => 258,
        Kind::Text => 259,
        Kind::Heartbeat => 260,
    }
}

/// Whatever a message calls itself, it is text if the caller has written in it.
fn kind(request: &Message, has_text: bool) -> Kind {
    match urn(request, "msgtype").map(|(_, code)| code) {
        Some("257") => Kind::Start,
        Some("258") => Kind::Stop,
        _ if has_text => Kind::Text,
        _ => Kind::Heartbeat,
    }
}

/// The whole URN of one of the chat's `Call-Info` values, and the part after `name`.
fn urn<'m>(request: &'m Message, name: &str) -> Option<(&'m str, &'m str)> {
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
        (!value.is_empty()).then_some((urn, value))
    })
}

fn fits(uri: &str) -> bool {
    uri.len() <= MAX_URI_BYTES
        && uri.bytes().all(|byte| byte.is_ascii_graphic() && !b"<>\"".contains(&byte))
}

/// The URI that answers go to: the From, or the asserted identity where that hides the caller.
fn sender(request: &Message) -> Option<String> {
    let addresses = request.header("from").into_iter().chain(request.values("p-asserted-identity"));
    let is_somebody = |uri: &&str| {
        is_target(uri)
            && !["anonymous", "unavailable", "unknown"].iter().any(|word| party(uri).contains(word))
    };
    addresses.map(uri).find(is_somebody).map(|uri| uri.split('?').next().unwrap_or(uri).to_owned())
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

/// The card comes under a type of the app's own, so every XML part is looked at.
fn blocks_of(parts: &[Part]) -> Vec<Block> {
    let in_part = |part: &Part| {
        let source = Source::decode(part.content, text::charset(&part.content_type)).ok()?;
        Some(additional::blocks(source.parse().ok()?.root_element(), &mut Warnings::new()))
    };
    let documents = parts.iter().filter(|part| part.content_type.contains("xml"));
    documents.filter_map(in_part).flatten().take(additional::MAX_BLOCKS).collect()
}
