//! The values of headers: lists, addresses and parameters.

/// Splits at `separator`, except in quotes and in angle brackets.
pub fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut quoted, mut bracketed, mut escaped) = (false, false, false);
    let at_separator = move |c: char| {
        match c {
            _ if escaped => escaped = false,
            '\\' if quoted => escaped = true,
            '"' if !bracketed => quoted = !quoted,
            '<' | '>' if !quoted => bracketed = c == '<',
            _ => return c == separator && !quoted && !bracketed,
        }
        false
    };
    text.split(at_separator).map(trim).filter(|part| !part.is_empty())
}

/// The URI of an address, with or without a display name and brackets.
pub fn uri(address: &str) -> &str {
    let address = split(address, ';').next().unwrap_or_default();
    match address.rsplit_once('<') {
        Some((_, rest)) => trim(rest.split('>').next().unwrap_or(rest)),
        None => trim(address),
    }
}

/// A parameter after the address. One with no value is empty.
pub fn parameter<'v>(value: &'v str, wanted: &str) -> Option<&'v str> {
    split(value, ';').skip(1).find_map(|parameter| {
        let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
        trim(name).eq_ignore_ascii_case(wanted).then(|| trim(value).trim_matches('"'))
    })
}

/// Only ASCII space is trimmed: other characters stand for the bytes of somebody's UTF-8.
pub fn trim(text: &str) -> &str {
    text.trim_ascii()
}
