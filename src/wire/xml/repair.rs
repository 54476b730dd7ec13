//! Mends the ampersands of a sender that does not escape free text properly.

const PREDEFINED: [&str; 5] = ["amp", "lt", "gt", "quot", "apos"];
/// The longest reference is `#x10FFFF`, with some room for leading zeros.
const MAX_REFERENCE_BYTES: usize = 16;

/// `text` with each faulty reference made into text. `None` if it has none.
pub fn ampersands(text: &str) -> Option<String> {
    if text.split('&').skip(1).all(is_sound) {
        return None;
    }

    let mut mended = String::with_capacity(text.len());
    for piece in text.split_inclusive("]]>") {
        let (markup, literal) = piece.split_at(piece.find("<![CDATA[").unwrap_or(piece.len()));
        mend(markup, &mut mended);
        mended.push_str(literal);
    }
    Some(mended)
}

fn mend(markup: &str, mended: &mut String) {
    let mut pieces = markup.split('&').peekable();
    mended.extend(pieces.next());

    while let Some(piece) = pieces.next() {
        match number(piece) {
            _ if is_sound(piece) => mended.extend(["&", piece]),
            // Java and JavaScript write an emoji as the two halves of its UTF-16.
            Some((high @ 0xd800..0xdc00, ""))
                if let Some((low @ 0xdc00..0xe000, rest)) =
                    pieces.peek().copied().and_then(number) =>
            {
                mended.extend(char::decode_utf16([high as u16, low as u16]).flatten());
                mended.push_str(rest);
                pieces.next();
            }
            Some((_, rest)) => mended.extend([" ", rest]),
            None if let Some(rest) = piece.strip_prefix("nbsp;") => mended.extend([" ", rest]),
            None => mended.extend(["&amp;", piece]),
        }
    }
}

/// `piece` is what follows an ampersand.
fn is_sound(piece: &str) -> bool {
    let allowed = |(code, _)| char::from_u32(code).is_some_and(|c| !is_forbidden(c));
    reference(piece).is_some_and(|(name, _)| PREDEFINED.contains(&name))
        || number(piece).is_some_and(allowed)
}

/// The code of a numeric reference such as `#241;` or `#xF1;`, and the text after it.
fn number(piece: &str) -> Option<(u32, &str)> {
    let (name, rest) = reference(piece)?;
    let digits = name.strip_prefix('#')?;

    let code = match digits.strip_prefix('x') {
        Some(hex) => u32::from_str_radix(hex, 16),
        None => digits.parse(),
    };
    Some((code.ok()?, rest))
}

fn reference(piece: &str) -> Option<(&str, &str)> {
    piece.split_once(';').filter(|(name, _)| name.len() <= MAX_REFERENCE_BYTES)
}

/// Whether XML 1.0 section 2.2 forbids a character.
pub(super) fn is_forbidden(c: char) -> bool {
    matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}')
}
