//! Takes the caller's name out of what a provider answers, whatever its format.
//!
//! JSON, XML, HTML and URLs each have their own way to escape a letter. The name is looked for in
//! the text with all of those undone, and masked in the text as it came.

use std::ops::Range;

use encoding_rs::{Encoding, WINDOWS_1252};

use crate::model::{CallerName, TextKind, mask_ranges};
use crate::wire::text;

/// These are not searched: bytes that matched the name by chance would be masked, damaging the file.
const BINARY_TYPES: [&str; 3] = ["image/", "audio/", "video/"];
/// HTML names an accented letter by the plain letter and one of these, as in `&ntilde;`.
const ACCENTS: [&str; 11] =
    ["acute", "grave", "circ", "uml", "tilde", "ring", "cedil", "caron", "ogon", "dot", "dblac"];
const OTHER_ENTITIES: [(&str, char); 9] = [
    ("szlig", 'ß'),
    ("oslash", 'ø'),
    ("Oslash", 'Ø'),
    ("aelig", 'æ'),
    ("AElig", 'Æ'),
    ("lstrok", 'ł'),
    ("Lstrok", 'Ł'),
    ("nbsp", ' '),
    ("quot", '"'),
];
const MAX_REFERENCE_BYTES: usize = 12;
/// JSON inside a JSON string doubles each backslash. This allows for three such levels.
const MAX_BACKSLASHES: usize = 8;

/// `body` with the name masked, in the encoding that it came in. `None` if it does not hold the name.
pub fn withhold_from_answer(body: &[u8], content_type: &str, name: &CallerName) -> Option<Vec<u8>> {
    let media_type = content_type.to_ascii_lowercase();
    if BINARY_TYPES.iter().any(|kind| media_type.starts_with(kind)) && !media_type.contains("xml") {
        return None;
    }

    let charset = text::charset(content_type);
    let written = text::decode(body, &[charset]).text;

    let plain = Unescaped::of(&written);
    let found =
        name.find_in(&plain.text, TextKind::Prose).into_iter().map(|range| plain.source_of(range));
    let mut masked = mask_ranges(&written, found);

    // In plain text a backslash is no escape, and the name may begin right behind it.
    let is_behind_backslash = |range: &Range<usize>| masked[..range.start].ends_with('\\');
    let found: Vec<_> = name
        .find_in(&masked, TextKind::Identifier)
        .into_iter()
        .filter(is_behind_backslash)
        .collect();
    masked = mask_ranges(&masked, found);

    (masked != written).then(|| encode_like(body, charset, &masked))
}

struct Unescaped {
    text: String,
    /// For each byte of `text`, and for its end, where that was in the source.
    offsets: Vec<usize>,
}

impl Unescaped {
    fn of(source: &str) -> Self {
        let mut plain = Self { text: String::new(), offsets: Vec::new() };
        let mut rest = source;
        while let Some(first) = rest.chars().next() {
            let escaped = match first {
                '\\' => backslash_escape(rest),
                '&' => character_reference(rest),
                '%' => percent_escape(rest),
                _ => None,
            };
            let (letter, after) = escaped.unwrap_or((first, &rest[first.len_utf8()..]));

            plain.text.push(letter);
            plain.offsets.resize(plain.text.len(), source.len() - rest.len());
            rest = after;
        }
        plain.offsets.push(source.len());
        plain
    }

    fn source_of(&self, range: Range<usize>) -> Range<usize> {
        self.offsets[range.start]..self.offsets[range.end]
    }
}

/// Each of these reads the escape at the start of a text, and returns its character and the rest.
fn backslash_escape(text: &str) -> Option<(char, &str)> {
    let backslashes = text.bytes().take(MAX_BACKSLASHES).take_while(|byte| *byte == b'\\').count();
    let (kind, rest) = text[backslashes..].split_at_checked(1)?;
    match kind {
        "u" => {
            let (digits, rest) = rest.split_at_checked(4)?;
            let code = u32::from_str_radix(digits, 16).ok()?;
            Some((char::from_u32(code).unwrap_or(' '), rest))
        }
        "n" | "r" | "t" | "b" | "f" => Some(('\n', rest)),
        _ => None,
    }
}

fn character_reference(text: &str) -> Option<(char, &str)> {
    let end = text.bytes().take(MAX_REFERENCE_BYTES).position(|byte| byte == b';')?;
    let (name, rest) = (&text[1..end], &text[end + 1..]);

    let letter = if let Some(number) = name.strip_prefix('#') {
        let code = number
            .strip_prefix(['x', 'X'])
            .map_or(number.parse(), |hex| u32::from_str_radix(hex, 16));
        char::from_u32(code.ok()?)?
    } else if name.get(1..).is_some_and(|accent| ACCENTS.contains(&accent)) {
        // Names are compared without their accents.
        name.chars().next()?
    } else {
        OTHER_ENTITIES.iter().find(|(known, _)| *known == name)?.1
    };
    Some((letter, rest))
}

fn percent_escape(text: &str) -> Option<(char, &str)> {
    // One character of UTF-8 takes up to four escapes.
    let mut bytes = Vec::new();
    let mut rest = text;
    while bytes.len() < 4 {
        let (digits, after) = rest.strip_prefix('%')?.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        rest = after;
        if let Ok(whole) = str::from_utf8(&bytes) {
            return Some((whole.chars().next()?, rest));
        }
    }
    None
}

/// `text` in the encoding of `original`.
fn encode_like(original: &[u8], charset: Option<&str>, text: &str) -> Vec<u8> {
    let mark_length = Encoding::for_bom(original).map_or(0, |(_, length)| length);
    let mark = &original[..mark_length];

    let encoded: Vec<u8> = match original {
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        }
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        _ if str::from_utf8(original).is_ok() => text.into(),
        _ => {
            let stated = charset.and_then(|label| Encoding::for_label(label.as_bytes()));
            let (bytes, _, _) = stated.unwrap_or(WINDOWS_1252).encode(text);
            bytes.into_owned()
        }
    };
    [mark, &encoded].concat()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::properties::{damaged, seeded};

    fn withheld(body: &[u8], content_type: &str) -> Option<Vec<u8>> {
        let mut name = CallerName::default();
        name.add("Begoña Müller Ruiz");
        withhold_from_answer(body, content_type, &name)
    }

    #[test]
    fn no_escape_hides_the_name_and_all_else_stays_as_it_was() {
        for (body, expected) in [
            (r"CORP\ruiz", r"CORP\***"),
            (r#"{"who":"Bego\u00f1a M\u00FCller","n":1.50}"#, r#"{"who":"*** ***","n":1.50}"#),
            (r#"["hola\nBegoña\t\u00e9"]"#, r#"["hola\n***\t\u00e9"]"#),
            (r#""{\"who\":\"Bego\\u00f1a\"}""#, r#""{\"who\":\"***\"}""#),
            (
                "<p>Bego&ntilde;a&nbsp;M&#xFC;ller &amp; M&#252;ller</p>",
                "<p>***&nbsp;*** &amp; ***</p>",
            ),
            (
                "https://ap.example/?who=Bego%C3%B1a%20M%c3%bcller",
                "https://ap.example/?who=***%20***",
            ),
        ] {
            assert_eq!(
                String::from_utf8(withheld(body.as_bytes(), "").unwrap()).unwrap(),
                expected
            );
        }
    }

    #[test]
    fn nor_does_an_encoding_and_the_answer_keeps_it() {
        assert_eq!(withheld(b"Bego\xf1a est\xe1", "text/plain").unwrap(), b"*** est\xe1");
        let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        assert_eq!(withheld(&utf16("\u{feff}Begoña está"), "").unwrap(), utf16("\u{feff}*** está"));
        assert_eq!(withheld(b"\x89 Begona", "image/png"), None);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn damage_around_the_name_causes_no_panic_and_does_not_uncover_it(
            before in damaged(r#"{"a":"\u00f1\\n &#xF1; &ntilde; %C3%B1 ñ@é"}"#.into())
        ) {
            let body = [b"  ", &before[..], b" Begona"].concat();
            prop_assert!(withheld(&body, "").unwrap().ends_with(b" ***"));
        }
    }
}
