//! One linear pass that enforces the limits before the parser, which recurses, sees the text.

use std::ops::Range;

use super::XmlError;

const MAX_DEPTH: usize = 64;
const MAX_ATTRIBUTES: usize = 64;
/// The parser copies the declarations in scope for each element that adds one.
const MAX_NAMESPACES_IN_SCOPE: usize = 128;

/// Checks the limits and returns where the DOCTYPE is. Malformed text is left to the parser.
pub fn check(text: &str) -> Result<Option<Range<usize>>, XmlError> {
    let mut doctype = None;
    // The namespace declarations in scope at each open element.
    let mut open: Vec<usize> = Vec::new();
    let mut at = 0;

    while let Some(start) = text[at..].find('<').map(|offset| at + offset) {
        let markup = &text[start..];
        let length = if markup.starts_with("<!DOCTYPE") {
            let length = doctype_length(markup);
            if open.is_empty() && doctype.is_none() {
                doctype = length.map(|length| start..start + length);
            }
            length
        } else if markup.starts_with("</") {
            open.pop();
            Some(2)
        } else if markup.starts_with("<!") || markup.starts_with("<?") {
            opaque_length(markup)
        } else {
            Some(start_tag(markup, &mut open)?)
        };

        let Some(length) = length else { break };
        at = start + length;
    }
    Ok(doctype)
}

/// The length of a comment, CDATA section or processing instruction.
fn opaque_length(markup: &str) -> Option<usize> {
    [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find_map(|(open, close)| {
        Some(open.len() + markup.strip_prefix(open)?.find(close)? + close.len())
    })
}

/// Returns the tag's length, and adds its element to `open` unless the tag closes itself.
fn start_tag(markup: &str, open: &mut Vec<usize>) -> Result<usize, XmlError> {
    let mut attributes = 0;
    let mut namespaces = open.last().copied().unwrap_or(0);
    let bytes = markup.as_bytes();
    let mut at = 1;

    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'>' => break,
            b'"' | b'\'' => {
                let quoted_length = markup[at + 1..].find(char::from(byte));
                at += quoted_length.map_or(markup.len(), |length| length + 1);
            }
            b'=' => attributes += 1,
            b'x' if bytes[at..].starts_with(b"xmlns") => namespaces += 1,
            _ => {}
        }
        at += 1;
    }

    if bytes.get(at - 1) != Some(&b'/') {
        open.push(namespaces);
    }

    for (count, limit, what) in [
        (open.len(), MAX_DEPTH, "levels of nesting"),
        (attributes, MAX_ATTRIBUTES, "attributes on one element"),
        (namespaces, MAX_NAMESPACES_IN_SCOPE, "namespace declarations in scope"),
    ] {
        if count > limit {
            return Err(XmlError::OverLimit { what, limit });
        }
    }
    Ok(at.min(markup.len()))
}

fn doctype_length(markup: &str) -> Option<usize> {
    let bytes = markup.as_bytes();
    let (mut at, mut in_subset) = (1, false);
    loop {
        match *bytes.get(at)? {
            quote @ (b'"' | b'\'') => at += markup[at + 1..].find(char::from(quote))? + 1,
            b'<' if markup[at..].starts_with("<!--") => at += opaque_length(&markup[at..])? - 1,
            b'[' => in_subset = true,
            b']' => in_subset = false,
            b'>' if !in_subset => return Some(at + 1),
            _ => {}
        }
        at += 1;
    }
}
