//! A request or a response.

use std::net::{IpAddr, SocketAddr};

use super::headers::{Headers, latin1};
use super::value::{parameter, split, trim};
use crate::model::voice::fingerprint;

const DEFAULT_PORT: u16 = 5060;
/// What a response repeats (RFC 3261 section 8.2.6.2).
const COPIED: [&str; 5] = ["Via", "From", "To", "Call-ID", "CSeq"];

#[derive(Clone, Debug)]
pub struct Message {
    pub start: Start,
    pub(super) headers: Headers,
    pub body: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Start {
    Request { method: String, uri: String },
    Response(u16),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status(pub u16, pub &'static str);

impl Status {
    pub const TRYING: Self = Self(100, "Trying");
    pub const OK: Self = Self(200, "OK");
    pub const MOVED: Self = Self(302, "Moved Temporarily");
    pub const BAD_REQUEST: Self = Self(400, "Missing Via, From, To, Call-ID or CSeq");
    pub const MALFORMED: Self = Self(400, "Bad Request");
    pub const FORBIDDEN: Self = Self(403, "Forbidden");
    pub const CHAT_FULL: Self = Self(403, "Chat Is Full");
    pub const TOO_FAST: Self = Self(480, "Too Many Messages");
    pub const NOT_FOUND: Self = Self(404, "Not Found");
    pub const NOT_ALLOWED: Self = Self(405, "Method Not Allowed");
    pub const NOT_ACCEPTABLE: Self = Self(406, "Not Acceptable");
    pub const UNSUPPORTED_MEDIA: Self = Self(415, "Unsupported Media Type");
    pub const NO_TRANSACTION: Self = Self(481, "Call/Transaction Does Not Exist");
    pub const CANCELLED: Self = Self(487, "Request Terminated");
    pub const NOT_ACCEPTABLE_HERE: Self = Self(488, "Not Acceptable Here");
    pub const BAD_EVENT: Self = Self(489, "Bad Event");
    pub const OUT_OF_ORDER: Self = Self(500, "CSeq Out of Order");
    pub const UNAVAILABLE: Self = Self(503, "Service Unavailable");
    pub const TOO_LARGE: Self = Self(513, "Message Too Large");
}

impl Message {
    /// `None` if it is not SIP.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.trim_ascii_start();
        let line_end = bytes.iter().position(|byte| *byte == b'\n')?;
        let (first, rest) = bytes.split_at(line_end + 1);

        let first = latin1(first);
        let words: Vec<_> = first.split_ascii_whitespace().take(4).collect();
        let start = match words[..] {
            [version, code, ..] if version.eq_ignore_ascii_case("SIP/2.0") => {
                Start::Response(code.parse().ok()?)
            }
            [method, uri, version] if version.eq_ignore_ascii_case("SIP/2.0") => {
                Start::Request { method: method.to_ascii_uppercase(), uri: uri.into() }
            }
            _ => return None,
        };

        let (headers, body) = Headers::parse(rest);
        Some(Self { start, headers, body: body.to_vec() })
    }

    /// Drops what a datagram has after its body (RFC 3261 section 18.3). If that looks like the end
    /// of a document, the sender has miscounted, and its location must not be cut off.
    pub fn drop_padding(&mut self) {
        let stated = self.header("content-length").and_then(|length| length.parse().ok());
        let is_padding = |rest: &[u8]| !rest.contains(&b'>') && !rest.trim_ascii().ends_with(b"-");

        if let Some(length) = stated
            && self.body.get(length..).is_some_and(is_padding)
        {
            self.body.truncate(length);
        }
    }

    /// `name` is the full one, in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)
    }

    /// The values of a list, whether they are in one header or in many.
    pub fn values<'m>(&'m self, name: &'m str) -> impl Iterator<Item = &'m str> {
        self.headers.all(name).flat_map(|list| split(list, ','))
    }

    pub fn is_answerable(&self) -> bool {
        COPIED.iter().all(|name| {
            self.header(&name.to_ascii_lowercase()).is_some_and(|value| !value.is_empty())
        })
    }

    pub fn call_id(&self) -> &str {
        self.header("call-id").unwrap_or_default()
    }

    /// The same for a request, its retransmissions, its CANCEL, its ACK and its responses.
    /// The branch is left out, because some clients change it in the ACK.
    pub fn transaction(&self) -> String {
        let sequence = self.header("cseq").and_then(|cseq| cseq.split_ascii_whitespace().next());
        let from_tag = self.header("from").and_then(|from| parameter(from, "tag"));
        fingerprint(&format!("{} {from_tag:?} {sequence:?}", self.call_id()))
    }

    /// Our tag in the dialog of a request: the one that it names, or else the one that our response adds.
    pub(super) fn own_tag(&self) -> String {
        let named = self.header("to").and_then(|to| parameter(to, "tag"));
        named.map_or_else(|| self.transaction()[..16].to_owned(), str::to_owned)
    }

    pub(super) fn sequence(&self) -> Option<u32> {
        self.header("cseq")?.split_ascii_whitespace().next()?.parse().ok()
    }

    pub fn is_of_event(&self, package: &str) -> bool {
        let named = self.header("event").and_then(|event| split(event, ';').next());
        named.is_some_and(|named| named.eq_ignore_ascii_case(package))
    }

    /// Where the response to a datagram goes (RFC 3261 section 18.2.2, RFC 3581).
    ///
    /// It is always at the sender's address. A `maddr` would let a sender aim responses at others.
    pub fn reply_address(&self, mut source: SocketAddr) -> SocketAddr {
        if self.values("via").next().is_some_and(|via| parameter(via, "rport").is_none()) {
            source.set_port(self.senders_port().unwrap_or(DEFAULT_PORT));
        }
        source
    }

    /// The port on which the sender says that it listens.
    pub fn senders_port(&self) -> Option<u16> {
        // Space may stand around the colon, and an IPv6 address ends with a bracket.
        let start = split(self.values("via").next()?, ';').next()?;
        trim(start.rsplit_once(':')?.1).parse().ok()
    }

    /// Tells a new try at a call from a retransmission (RFC 3261 section 17.2.3).
    pub fn branch(&self) -> &str {
        self.values("via").next().and_then(|via| parameter(via, "branch")).unwrap_or_default()
    }

    /// The response to this request, which came from `source`.
    pub fn respond(
        &self,
        Status(code, reason): Status,
        extra: &[(&str, &str)],
        source: SocketAddr,
    ) -> Vec<u8> {
        let mut headers: Vec<_> = self.values("via").map(|via| ("Via", via.to_owned())).collect();
        if let Some((_, via)) = headers.first_mut() {
            *via = mark_source(via, source);
        }

        for name in &COPIED[1..] {
            let Some(mut value) = self.header(&name.to_ascii_lowercase()).map(str::to_owned) else {
                continue;
            };
            if *name == "To" && code > 100 && parameter(&value, "tag").is_none() {
                value += &format!(";tag={}", self.own_tag());
            }
            headers.push((name, value));
        }

        headers.extend(extra.iter().map(|(name, value)| (*name, (*value).to_owned())));
        write(&format!("SIP/2.0 {code} {reason}"), &headers)
    }
}

/// A header with words for a person. 399 is the code for any such text (RFC 3261 section 20.43).
pub fn warning(text: &str) -> (&'static str, String) {
    ("Warning", format!("399 pemea-gateway \"{text}\""))
}

/// A message with no body.
pub(super) fn write(start: &str, headers: &[(&str, String)]) -> Vec<u8> {
    write_with_body(start, headers, &[])
}

pub(super) fn write_with_body(start: &str, headers: &[(&str, String)], body: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_line(&mut bytes, start);
    for (name, value) in headers {
        write_line(&mut bytes, &format!("{name}: {value}"));
    }
    write_line(&mut bytes, &format!("Content-Length: {}", body.len()));
    write_line(&mut bytes, "");

    bytes.extend(body);
    bytes
}

/// Control characters become spaces, so that no value can end its line and add a header of its own.
fn write_line(bytes: &mut Vec<u8>, line: &str) {
    for c in line.chars() {
        let byte = u8::try_from(c).ok().filter(|byte| !byte.is_ascii_control());
        bytes.push(byte.unwrap_or(b' '));
    }
    bytes.extend(b"\r\n");
}

fn sent_by(via: &str) -> &str {
    let start = split(via, ';').next().unwrap_or_default();
    start.split_ascii_whitespace().last().unwrap_or_default()
}

/// Adds `received`, and fills in `rport`.
fn mark_source(via: &str, source: SocketAddr) -> String {
    let (host, address) = (sent_by(via), source.ip().to_canonical());
    let stated = host
        .parse::<SocketAddr>()
        .map(|stated| stated.ip())
        .or_else(|_| host.trim_matches(['[', ']']).parse::<IpAddr>());
    if stated == Ok(address) && parameter(via, "rport").is_none() {
        return via.to_owned();
    }

    let kept = split(via, ';').filter(|part| !part.to_ascii_lowercase().starts_with("received="));
    let parts = kept.map(|part| {
        if part.eq_ignore_ascii_case("rport") {
            format!("rport={}", source.port())
        } else {
            part.to_owned()
        }
    });
    Vec::from_iter(parts.chain([format!("received={address}")])).join(";")
}
