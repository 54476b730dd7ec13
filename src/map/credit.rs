//! A map's credit, which files give as HTML, as plain text.

const MAX_CHARACTERS: usize = 400;

pub fn as_text(html: &str) -> String {
    let text = without_entities(&without_tags(html));
    let words =
        text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    Vec::from_iter(words).join(" ").chars().take(MAX_CHARACTERS).collect()
}

fn without_tags(html: &str) -> String {
    let mut pieces = html.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();

    for piece in pieces {
        let is_tag = piece.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/');
        match piece.split_once('>').filter(|_| is_tag) {
            Some((tag, after)) if tag.to_ascii_lowercase().starts_with("br") => {
                text.extend([" ", after])
            }
            Some((_, after)) => text.push_str(after),
            None => text.extend(["<", piece]),
        }
    }
    text
}

fn without_entities(html: &str) -> String {
    let mut pieces = html.split('&');
    let mut text = pieces.next().unwrap_or_default().to_owned();

    for piece in pieces {
        match piece.split_once(';').and_then(|(name, after)| Some((entity(name)?, after))) {
            Some((character, after)) => {
                text.push(character);
                text.push_str(after);
            }
            None => text.extend(["&", piece]),
        }
    }
    text
}

fn entity(name: &str) -> Option<char> {
    if let Some(number) = name.strip_prefix('#') {
        let hexadecimal = number.strip_prefix(['x', 'X']);
        let code = hexadecimal.map_or(number.parse(), |digits| u32::from_str_radix(digits, 16));
        return char::from_u32(code.ok()?);
    }

    Some(match name {
        "amp" => '&',
        "apos" => '\'',
        "copy" => '©',
        "gt" => '>',
        "lt" => '<',
        "mdash" | "ndash" => '–',
        "middot" => '·',
        "nbsp" => ' ',
        "quot" => '"',
        "reg" => '®',
        _ => return None,
    })
}
