//! What a postcode looks like in each country.

use super::spelling::plain;

/// The countries whose postcodes are digits alone, by how many.
const DIGITS: [(usize, &str); 5] = [
    (3, "AD FO IS"),
    (4, "AL AT BE BG CH CY DK GE GL HU LI LU LV MD MK NO SI"),
    (5, "AX BA CZ DE EE ES FI FR GR HR IT LT MC ME PL RS SE SK SM TR UA VA XK"),
    (6, "BY RO RU"),
    (7, "PT"),
];
/// The letters of number plates, which people put before a postcode as they do the country's code.
const PLATES: &str =
    "AT=A BE=B DE=D EE=EST ES=E FI=FIN FR=F HU=H IT=I LI=FL LU=L NO=N PT=P SE=S SI=SLO SM=RSM";
const BRITISH: &str = "GB GG GI IM JE";

/// A country's code in ISO 3166. It also takes UK and EL, which are in use for GB and GR.
pub(super) fn country_code(text: &str) -> String {
    match plain(text).to_ascii_uppercase().as_str() {
        "UK" => "GB".into(),
        "EL" => "GR".into(),
        code => code.into(),
    }
}

/// A postcode, or the start of one, in a form in which it starts with every key that covers it.
pub(super) fn comparable(country: &str, text: &str) -> String {
    let text = without_country(country, text);
    if is_british(country) { british(text) } else { plain(text) }
}

pub(super) fn is_british(country: &str) -> bool {
    is_among(BRITISH, country)
}

/// `1010` for Austria's `A-1010`.
pub(super) fn without_country<'t>(country: &str, text: &'t str) -> &'t str {
    let text = text.trim();
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphabetic());
    let letters = &text[..text.len() - rest.len()];
    // Where postcodes start with letters, only a dash sets a prefix apart.
    let starts_with_digit = length(country).is_some() || country == "NL";
    if letters.is_empty() || !(starts_with_digit || rest.starts_with('-')) {
        return text;
    }

    let plate = PLATES.split(' ').find_map(|pair| pair.strip_prefix(country)?.strip_prefix('='));
    let is_prefix = [country].into_iter().chain(plate).any(|it| it.eq_ignore_ascii_case(letters));
    if is_prefix { rest.trim_start_matches(['-', ' ']) } else { text }
}

/// False if no postcode of the country starts with `text`.
pub(super) fn may_start_one(country: &str, text: &str) -> bool {
    let code = comparable(country, text);
    match length(country) {
        // Only these two write a dash inside a postcode.
        Some(_) if without_country(country, text).contains('-') && !is_among("PL PT", country) => {
            false
        }
        Some(length) => code.len() <= length && code.bytes().all(|byte| byte.is_ascii_digit()),
        None => text.chars().filter(char::is_ascii_alphanumeric).count() <= 9 && !is_range(text),
    }
}

/// Whether `text` is like a whole postcode, perhaps without its leading zero.
pub(super) fn looks_like_one(country: &str, text: &str) -> bool {
    let code = plain(without_country(country, text));
    let is_spelt_so = text.chars().all(|c| c.is_ascii_alphanumeric() || " -".contains(c));
    let digits = code.bytes().filter(u8::is_ascii_digit).count();

    is_spelt_so
        && match length(country) {
            Some(length) => digits == code.len() && (length - 1..=length).contains(&digits),
            None => digits > 0 && (2..=7).contains(&code.len()),
        }
}

fn length(country: &str) -> Option<usize> {
    DIGITS.into_iter().find(|(_, countries)| is_among(countries, country)).map(|it| it.0)
}

fn is_among(countries: &str, country: &str) -> bool {
    countries.as_bytes().chunks(3).any(|code| code.get(..2) == Some(country.as_bytes()))
}

/// As in `1000-1099` or `E1-E18`.
fn is_range(text: &str) -> bool {
    let letters = |part: &str| plain(part).replace(|c: char| c.is_ascii_digit(), "");
    text.split_once('-').is_some_and(|(first, last)| letters(first) == letters(last))
}

/// The comparable form of a British postcode. A dot ends the area and the district, so that the key
/// E1 does not match E14, and the key E does not match EH.
fn british(text: &str) -> String {
    let code = plain(text);
    if code.is_empty() || !code.is_ascii() {
        return code;
    }

    // A whole code ends with a digit and two letters. Only a space shows where a part of one is cut.
    let has_digit = |part: &str| part.contains(|c: char| c.is_ascii_digit());
    let outward_length = match (code.as_bytes(), text.trim().rsplit_once([' ', '-', '\u{a0}'])) {
        ([_, _, .., b'0'..=b'9', b'a'..=b'z', b'a'..=b'z'], _) => code.len() - 3,
        ([.., b'0'..=b'9', b'a'..=b'z', b'0'..=b'9'], _) => code.len() - 1,
        (_, Some((outward, _))) if has_digit(outward) => plain(outward).len(),
        _ => code.len(),
    };
    let (outward, inward) = code.split_at(outward_length);

    let (area, rest) =
        outward.split_at(outward.find(|c: char| c.is_ascii_digit()).unwrap_or(outward.len()));
    let (district, letter) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
    match (district, inward) {
        // A star asks for every postcode that starts so.
        ("", _) if text.ends_with('*') => area.into(),
        (_, "") if text.ends_with('*') && letter.is_empty() => format!("{area}.{district}"),
        ("", _) => format!("{area}."),
        (_, "") => format!("{area}.{district}.{letter}"),
        _ => format!("{area}.{district}.{letter} {inward}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_covers_the_postcodes_that_people_would_say_it_does() {
        for (country, key, inside, outside) in [
            ("GB", "E1", "E1 4NS,e14ns,E1W 1AA,E1", "E14 4NS,E17 4QH,EC1A 1BB,E14"),
            ("GB", "E14", "E14 4NS,E144NS", "E1 4NS,E14NS"),
            ("GB", "E", "E1 4NS,E17", "EH1 1AA,EC1"),
            ("GB", "SW1A", "SW1A 1AA", "SW1P 1AA,SW11 1AA"),
            ("GB", "E1 4", "E1 4NS,E14NS", "E14 4NS,E1 5NS,E1W 4NS"),
            ("GB", "SW1A1", "SW1A 1AA,GB-SW1A 1AA", "SW1A 2AA"),
            ("GB", "BT4*", "BT4 1AA,BT48 1AA", "BT5 1AA"),
            ("AT", "1010", "A-1010,AT-1010,a 1010,1010", "D-1010"),
            ("LV", "LV-1050", "1050,LV1050", "1051"),
            ("NL", "1012", "NL-1012 AB,1012ab", "1013 AB"),
            ("IE", "D02", "D02 X285", "02"),
        ] {
            let covers = |code| comparable(country, code).starts_with(&comparable(country, key));
            assert!(inside.split(',').all(covers), "{key} misses one of {inside}");
            assert!(!outside.split(',').any(covers), "{key} covers one of {outside}");
        }
    }
}
