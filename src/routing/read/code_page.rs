//! The encodings that came before Unicode, as Windows and DOS number them.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use crate::wire::text;

/// What Windows uses in the countries where it does not use 1252.
const BY_COUNTRY: [(u16, &str); 5] = [
    (1250, "AL BA CZ HR HU MD ME PL RO RS SI SK XK"),
    (1251, "BG BY MK RU UA"),
    (1253, "CY GR"),
    (1254, "TR"),
    (1257, "EE LT LV"),
];

/// The language drivers that a `.dbf` header can name.
const BY_DRIVER: [(u16, &[u8]); 17] = [
    (437, &[0x01, 0x09, 0x0b, 0x0d, 0x0f, 0x11, 0x15, 0x18, 0x19, 0x1b]),
    (737, &[0x6a, 0x86]),
    (850, &[0x02, 0x0a, 0x0e, 0x10, 0x12, 0x14, 0x16, 0x1a, 0x1d, 0x25, 0x37]),
    (852, &[0x1f, 0x22, 0x23, 0x40, 0x64, 0x87]),
    (857, &[0x6b, 0x88]),
    (860, &[0x24]),
    (861, &[0x67]),
    (863, &[0x1c, 0x6c]),
    (865, &[0x08, 0x17, 0x66]),
    (866, &[0x26, 0x65]),
    (1250, &[0xc8]),
    (1251, &[0xc9]),
    (1252, &[0x03, 0x58, 0x59]),
    (1253, &[0xcb]),
    (1254, &[0xca]),
    (1257, &[0xcc]),
    (10000, &[0x04]),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodePage(u16);

impl CodePage {
    pub(super) const WESTERN: Self = Self(1252);
    const UTF_8: Self = Self(65001);

    /// Takes what a `.cpg` file may say: `CP850`, `OEM 850`, `1250`, `88592`, `ISO-8859-2`.
    pub fn named(label: &str) -> Option<Self> {
        let known = Encoding::for_label(label.as_bytes()).and_then(codepage::from_encoding);
        let digits = label.replace(|c: char| !c.is_ascii_digit(), "");
        let numbered = match digits.strip_prefix("8859") {
            Some(part) => part.parse::<u8>().ok().map(|part| 28590 + u16::from(part)),
            None => digits.parse().ok(),
        };

        known.or(numbered).map(Self).filter(|page| {
            codepage::to_encoding(page.0).is_some_and(Encoding::is_ascii_compatible)
                || DECODING_TABLE_CP_MAP.contains_key(&page.0)
        })
    }

    pub fn usual_in(country: &str) -> Self {
        let is_there = |countries: &str| countries.split(' ').any(|code| code == country);
        let found = BY_COUNTRY.into_iter().find(|(_, countries)| is_there(countries));
        found.map_or(Self::WESTERN, |(number, _)| Self(number))
    }

    pub(super) fn of_driver(driver: u8) -> Option<Self> {
        let found = BY_DRIVER.into_iter().find(|(_, drivers)| drivers.contains(&driver));
        found.map(|(number, _)| Self(number))
    }

    /// Whether this is anything but UTF-8. For bytes that are not valid UTF-8, a label that says
    /// UTF-8 must be wrong, so callers pass over it.
    pub(super) fn is_legacy(&self) -> bool {
        *self != Self::UTF_8
    }

    pub(super) fn decode(self, bytes: &[u8]) -> String {
        match (codepage::to_encoding(self.0), DECODING_TABLE_CP_MAP.get(&self.0)) {
            (Some(encoding), _) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
            (None, Some(table)) => table.decode_string_lossy(bytes),
            (None, None) => String::from_utf8_lossy(bytes).into_owned(),
        }
    }

    /// The text of a file, in this code page unless it is Unicode. True if the code page was used.
    pub fn unless_unicode(self, bytes: &[u8]) -> (Cow<'_, str>, bool) {
        let decoded = text::decode(bytes, &[]);
        let is_marked = Encoding::for_bom(bytes).is_some();

        if !decoded.guessed || is_marked {
            return (decoded.text, false);
        }

        // A stray byte that was pasted in does not make the rest of a file anything but UTF-8.
        let (mut sound, mut stray) = (0, 0);
        for chunk in bytes.utf8_chunks() {
            sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            stray += chunk.invalid().len();
        }

        if sound >= stray || self == Self::WESTERN || !self.is_legacy() {
            (decoded.text, sound < stray)
        } else {
            (self.decode(bytes).into(), true)
        }
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "code page {}", self.0)
    }
}

/// Counts the signs that a name was read in the wrong code page: odd symbols, and capitals outside
/// ASCII that follow a small letter.
pub(super) fn oddities(name: &str) -> usize {
    let is_symbol =
        |c: char| !c.is_ascii() && !c.is_alphabetic() && !"’‘´–—·«»„“”°\u{a0}".contains(c);
    let is_accent = unicode_normalization::char::is_combining_mark;
    let symbols = name.chars().filter(|c| is_symbol(*c) && !is_accent(*c)).count();

    let pairs = name.chars().zip(name.chars().skip(1));
    let late_capitals =
        pairs.filter(|(a, b)| a.is_lowercase() && b.is_uppercase() && !b.is_ascii());
    symbols + late_capitals.count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_page_is_known_by_any_of_its_labels() {
        let read = |label, bytes| CodePage::named(label).map(|page| page.decode(bytes));
        for label in ["CP850", "OEM 850", "850\r\n", "ibm850"] {
            assert_eq!(read(label, b"Catalu\xa4a").unwrap(), "Cataluña", "{label}");
        }
        for label in ["ANSI 1250", "windows-1250", "88592", "ISO 8859-2", "latin2"] {
            assert_eq!(read(label, b"Wroc\xb3aw").unwrap(), "Wrocław", "{label}");
        }
        assert_eq!([read("System", b""), read("9", b""), read("utf-16", b"")], [None, None, None]);
    }
}
