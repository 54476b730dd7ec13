//! What a caller has written, in whichever parts of a MESSAGE it stands.

use std::borrow::Cow;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::Message;
use super::body::{self, Part};
use super::headers::Headers;
use crate::wire::text;

const MAX_CHARACTERS: usize = 4000;
/// Notices that an app sends by itself: that somebody is typing, or has read a message.
const NOTICE_TYPES: [&str; 2] = ["application/im-iscomposing+xml", "message/imdn+xml"];
/// The types of a location and of additional data, which are read elsewhere, have one of these.
const DATA_WORDS: [&str; 4] = ["pidf", "emergencycalldata", "addcall", "application/xml"];

/// A part without its envelope and its transfer encoding.
struct Content<'b> {
    content_type: String,
    bytes: Cow<'b, [u8]>,
}

/// Whether a MESSAGE says nothing that a person wrote or a call taker needs.
pub fn is_notice(request: &Message) -> bool {
    let parts = body::parts(&request.headers, &request.body);
    !parts.is_empty() && parts.iter().all(|part| Content::of(part).is_notice())
}

/// All that the caller wrote, and whether anything is left out. Markup stays as it came.
pub(super) fn text_of(parts: &[Part]) -> (String, bool) {
    let (mut texts, mut is_incomplete) = (Vec::new(), false);
    for content in parts.iter().map(Content::of).filter(|it| !it.bytes.trim_ascii().is_empty()) {
        if content.is_text() {
            texts.push(content.decoded());
        } else {
            is_incomplete |= !content.is_notice() && !content.is_data();
        }
    }

    texts.dedup();
    let whole = texts.join("\n");
    let cut: String = whole.chars().take(MAX_CHARACTERS).collect();
    is_incomplete |= cut.len() < whole.len();
    (cut, is_incomplete)
}

impl<'b> Content<'b> {
    fn of(part: &Part<'b>) -> Self {
        if !part.content_type.starts_with("message/cpim") {
            return Self::new(&part.content_type, &part.transfer_encoding, part.content);
        }

        // The envelope's headers come first, and then the content's (RFC 3862). Some senders make one block of both.
        let (mut headers, mut bytes) = Headers::parse(part.content);
        if headers.get("content-type").is_none() {
            let (inner, rest) = Headers::parse(bytes);
            if inner.get("content-type").is_some() {
                (headers, bytes) = (inner, rest);
            }
        }
        let header = |name| headers.get(name).unwrap_or_default();
        Self::new(header("content-type"), header("content-transfer-encoding"), bytes)
    }

    fn new(content_type: &str, transfer_encoding: &str, bytes: &'b [u8]) -> Self {
        let packed =
            || Vec::from_iter(bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()));
        let is_base64 = transfer_encoding.eq_ignore_ascii_case("base64");
        let unpacked = is_base64.then(|| BASE64_STANDARD.decode(packed()).ok()).flatten();
        Self {
            content_type: content_type.to_ascii_lowercase(),
            bytes: unpacked.map_or(bytes.into(), Cow::Owned),
        }
    }

    fn is_text(&self) -> bool {
        let kind = &self.content_type;
        kind.is_empty() || kind.starts_with("text/") || kind.starts_with("application/xhtml")
    }

    fn is_notice(&self) -> bool {
        NOTICE_TYPES.iter().any(|kind| self.content_type.starts_with(kind))
    }

    fn is_data(&self) -> bool {
        DATA_WORDS.iter().any(|word| self.content_type.contains(word))
    }

    fn decoded(&self) -> String {
        let text = text::decode(&self.bytes, &[text::charset(&self.content_type)]).text;
        let lines = text.replace("\r\n", "\n");
        lines.replace(|c: char| c.is_control() && c != '\n', " ").trim().to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(headers: &str, body: &str) -> Message {
        Message::parse(
            format!("MESSAGE sip:a SIP/2.0\r\nContent-Type: {headers}\r\n\r\n{body}").as_bytes(),
        )
        .unwrap()
    }

    #[test]
    fn a_body_gives_its_text_or_is_marked_as_incomplete() {
        let envelope = |content| format!("From: <sip:a@b>\r\n{content}");
        for (headers, body, text, is_incomplete) in [
            ("message/cpim", envelope("\r\nContent-Type: text/plain\r\n\r\nhelp"), "help", false),
            ("message/cpim", envelope("Content-Type: text/plain\r\n\r\nhelp"), "help", false),
            ("message/cpim", envelope("\r\nhelp: now"), "help: now", false),
            ("message/cpim", envelope("\r\nContent-Type: image/png\r\n\r\nPNG"), "", true),
            (
                "text/plain\r\nContent-Transfer-Encoding: Base64",
                "aGVs\r\ncA==".into(),
                "help",
                false,
            ),
            ("application/xhtml+xml", "<p>help</p>".into(), "<p>help</p>", false),
            ("application/other+xml", "<help/>".into(), "", true),
            ("application/addCallSub+xml", "<card/>".into(), "", false),
        ] {
            let request = message(headers, &body);
            let read = text_of(&body::parts(&request.headers, &request.body));
            assert_eq!(read, (text.into(), is_incomplete), "{body}");
        }

        let receipt = envelope("\r\nContent-Type: message/imdn+xml\r\n\r\n<imdn/>");
        assert!(is_notice(&message("message/cpim", &receipt)));
    }
}
