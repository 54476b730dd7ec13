//! Turns bytes into text, whatever program saved them.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded<'b> {
    pub text: Cow<'b, str>,
    /// The bytes fitted no stated encoding.
    pub guessed: bool,
}

/// Decodes `bytes`, given the encodings that they are said to be in, most trusted first.
///
/// What the bytes prove outranks a label: a byte-order mark, the zeros of UTF-16, or sound UTF-8.
pub fn decode<'b>(bytes: &'b [u8], labels: &[Option<&str>]) -> Decoded<'b> {
    let (marked, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, length)), _) => (Some(encoding), &bytes[length..]),
        (None, [0, 1..=127, ..]) => (Some(UTF_16BE), bytes),
        (None, [1..=127, 0, ..]) => (Some(UTF_16LE), bytes),
        (None, _) => (None, bytes),
    };
    if let Some(encoding) = marked.filter(|encoding| *encoding != UTF_8) {
        let (text, guessed) = encoding.decode_without_bom_handling(body);
        return Decoded { text, guessed };
    }

    if let Ok(text) = str::from_utf8(body) {
        return Decoded { text: text.into(), guessed: false };
    }

    let mut labelled =
        labels.iter().flatten().filter_map(|label| Encoding::for_label(label.as_bytes()));
    let stated = labelled.find(|encoding| *encoding != UTF_8 && encoding.is_ascii_compatible());
    if stated.is_none() && body.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
        // UTF-8 with a few bytes pasted in from elsewhere.
        let pieces = body.utf8_chunks().flat_map(|chunk| {
            [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
        });
        return Decoded { text: pieces.collect::<String>().into(), guessed: true };
    }

    let (text, damaged) = stated.unwrap_or(WINDOWS_1252).decode_without_bom_handling(body);
    Decoded { text, guessed: damaged || stated.is_none() }
}

/// The `charset` parameter of a media type.
pub fn charset(content_type: &str) -> Option<&str> {
    content_type.split(';').skip(1).find_map(|parameter| {
        let (name, value) = parameter.split_once('=')?;
        name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches(['"', '\'']))
    })
}
