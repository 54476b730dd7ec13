//! The headers of a message, or of a part of its body.
//!
//! Each byte of a header is held as the character of that number, so any encoding survives.

use super::value::trim;

const MAX_HEADERS: usize = 512;
const COMPACT_NAMES: [(&str, &str); 8] = [
    ("v", "via"),
    ("f", "from"),
    ("t", "to"),
    ("i", "call-id"),
    ("m", "contact"),
    ("l", "content-length"),
    ("c", "content-type"),
    ("o", "event"),
];

/// Full names in lower case, and unfolded values.
#[derive(Clone, Debug, Default)]
pub(super) struct Headers(Vec<(String, String)>);

impl Headers {
    /// Reads up to the empty line, and returns what follows it.
    pub fn parse(mut bytes: &[u8]) -> (Self, &[u8]) {
        // A line of spaces is a fold by the grammar, but a careless sender means an empty line by it.
        let blank_is_fold = are_headers_up_to_an_empty_line(bytes);

        let mut headers = Self::default();
        while let Some(written) = lines(bytes).next() {
            bytes = &bytes[written.len()..];

            let line = latin1(written).replace(|c: char| c.is_ascii_control(), " ");
            if !trim(&line).is_empty() {
                headers.add_line(&line);
            } else if is_empty_line(written) || !blank_is_fold {
                break;
            }
        }
        (headers, bytes)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(found, _)| found == name).map(|(_, value)| value.as_str())
    }

    pub fn all<'h>(&'h self, name: &'h str) -> impl Iterator<Item = &'h str> {
        self.0.iter().filter(move |(found, _)| found == name).map(|(_, value)| value.as_str())
    }

    fn add_line(&mut self, line: &str) {
        if self.0.len() >= MAX_HEADERS {
            return;
        }

        // A line that starts with space continues the header before it (RFC 3261 section 7.3.1).
        if line.starts_with(' ')
            && let Some((_, value)) = self.0.last_mut()
        {
            if !value.is_empty() {
                value.push(' ');
            }
            value.push_str(trim(line));
        } else if let Some((name, value)) = line.split_once(':') {
            self.0.push((full_name(name), trim(value).to_owned()));
        }
    }
}

pub(super) fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

/// Each with its line break.
fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|byte| *byte == b'\n')
}

fn is_empty_line(line: &[u8]) -> bool {
    matches!(line, b"\n" | b"\r\n")
}

fn are_headers_up_to_an_empty_line(bytes: &[u8]) -> bool {
    lines(bytes).find(|line| !is_header_or_fold(line)).is_some_and(is_empty_line)
}

fn is_header_or_fold(line: &[u8]) -> bool {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-._".contains(byte);
    let name_length = line.iter().take_while(is_in_name).count();
    let is_header = name_length > 0 && line[name_length..].trim_ascii_start().starts_with(b":");

    is_header || matches!(line, [b' ' | b'\t', ..])
}

/// A header's name in lower case, spelt out if it is a compact one (RFC 3261 section 7.3.3).
fn full_name(written: &str) -> String {
    let name = trim(written).to_ascii_lowercase();
    let compact = COMPACT_NAMES.iter().find(|(short, _)| *short == name);
    compact.map_or(name, |(_, full)| (*full).to_owned())
}
