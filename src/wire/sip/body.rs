//! The parts of a body, however deeply a multipart nests them.

use super::headers::Headers;
use super::value::parameter;

const MAX_DEPTH: usize = 4;
const MAX_PARTS: usize = 64;

pub(super) struct Part<'b> {
    /// Without its angle brackets.
    pub id: String,
    pub content_type: String,
    pub transfer_encoding: String,
    pub content: &'b [u8],
}

pub(super) fn parts<'b>(headers: &Headers, content: &'b [u8]) -> Vec<Part<'b>> {
    let mut parts = Vec::new();
    collect(headers, content, 0, &mut parts);
    parts
}

fn collect<'b>(headers: &Headers, content: &'b [u8], depth: usize, parts: &mut Vec<Part<'b>>) {
    let content_type = headers.get("content-type").unwrap_or_default();
    let Some(boundary) = parameter(content_type, "boundary").filter(|_| depth < MAX_DEPTH) else {
        let id = headers.get("content-id").unwrap_or_default().trim_matches(['<', '>']).to_owned();
        let transfer_encoding = headers.get("content-transfer-encoding").unwrap_or_default().into();
        let content_type = content_type.to_ascii_lowercase();
        parts.push(Part { id, content_type, transfer_encoding, content });
        return;
    };

    let mut add = |part: &'b [u8]| {
        if parts.len() < MAX_PARTS {
            let (headers, content) = Headers::parse(part);
            collect(&headers, content, depth + 1, parts);
        }
    };

    let mut part_start: Option<usize> = None;
    let mut at = 0;
    for line in content.split_inclusive(|byte| *byte == b'\n') {
        let after_dashes = line.trim_ascii().strip_prefix(b"--");
        let ending = after_dashes.and_then(|rest| rest.strip_prefix(boundary.as_bytes()));

        // `--boundary` starts a part, and `--boundary--` closes the last one (RFC 2046 section 5.1.1).
        if let Some(ending @ (b"" | b"--")) = ending {
            if let Some(start) = part_start {
                add(&content[start..at]);
            }
            part_start = ending.is_empty().then_some(at + line.len());
        }
        at += line.len();
    }

    // The closing delimiter is often forgotten.
    if let Some(start) = part_start {
        add(&content[start..]);
    }
}
