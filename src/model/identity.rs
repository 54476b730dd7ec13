//! Who is calling, in the one spelling that look-ups compare.

use std::str::FromStr;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

/// Fewer digits than this are a short code or a placeholder, and identify nobody.
const MIN_DIGITS: usize = 6;
/// ITU-T E.164.
const MAX_DIGITS: usize = 15;
/// A number with no prefix and this many digits is taken to start with its country code.
const INTERNATIONAL_DIGITS: usize = 11;

/// A caller id as the EDS gave it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CallerId {
    /// `msisdn`, `imsi`, `imei` or any other, in lower case.
    pub kind: String,
    pub value: String,
}

/// An identity in canonical form. Two match only if they are equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Identity {
    /// E.164, with the plus sign.
    Number(String),
    Imsi(String),
    /// The 14 digits that name the handset, without check digit or software version.
    Imei(String),
}

/// The country whose national numbers are meant when no country code is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Country(phonenumber::country::Id);

impl CallerId {
    pub fn new(kind: &str, value: impl Into<String>) -> Self {
        Self { kind: kind.to_owned(), value: value.into() }
    }

    pub fn identity(&self, country: Option<Country>) -> Option<Identity> {
        match self.kind.as_str() {
            "msisdn" => Identity::number(&self.value, country),
            "imsi" => Identity::imsi(&self.value),
            "imei" => Identity::imei(&self.value),
            _ => None,
        }
    }

    /// Whether `text` holds this id, or the end of its digits.
    pub fn appears_in(&self, text: &str) -> bool {
        let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
        let own = dialled_digits(&self.value).unwrap_or_else(|| digits(&self.value));
        let ending = own.len().checked_sub(MIN_DIGITS + 1).and_then(|start| own.get(start..));
        text.contains(&self.value) || ending.is_some_and(|ending| digits(text).contains(ending))
    }
}

impl Identity {
    /// Reads a number that is bare, punctuated, or in a `tel:` or `sip:` URI with a display name.
    pub fn number(spelling: &str, country: Option<Country>) -> Option<Self> {
        let dialled = dialled_digits(spelling)?;
        let e164 = match dialled.strip_prefix('+').or_else(|| dialled.strip_prefix("00")) {
            Some(digits) => digits.to_owned(),
            None if is_placeholder(&dialled) => return None,
            None => with_country_code(&dialled, country)?,
        };
        let sound = e164.len() <= MAX_DIGITS && !e164.starts_with('0') && !is_placeholder(&e164);
        sound.then(|| Self::Number(format!("+{e164}")))
    }

    pub fn imsi(spelling: &str) -> Option<Self> {
        let digits = device_digits(spelling, "imsi:")?;
        (digits.len() <= MAX_DIGITS && !is_placeholder(&digits)).then_some(Self::Imsi(digits))
    }

    pub fn imei(spelling: &str) -> Option<Self> {
        let digits = device_digits(spelling, "imei:").filter(|digits| digits.len() <= 16)?;
        digits
            .get(..14)
            .filter(|handset| !is_placeholder(handset))
            .map(|handset| Self::Imei(handset.into()))
    }

    pub fn as_number(&self) -> Option<&str> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Whether both lists have identities of some kind, and share none of that kind.
    pub fn contradict(these: &[Self], those: &[Self]) -> bool {
        let alike = |a: &Self, b: &Self| std::mem::discriminant(a) == std::mem::discriminant(b);
        let agrees =
            |kind: &Self| these.iter().any(|other| alike(other, kind) && those.contains(other));
        these.iter().any(|kind| those.iter().any(|other| alike(other, kind)) && !agrees(kind))
    }

    /// The text that the index hashes.
    pub fn index_text(&self) -> String {
        match self {
            Self::Number(number) => format!("tel:{number}"),
            Self::Imsi(digits) => format!("imsi:{digits}"),
            Self::Imei(digits) => format!("imei:{digits}"),
        }
    }
}

impl Country {
    /// The two letters of ISO 3166.
    pub fn code(&self) -> &str {
        self.0.as_ref()
    }

    /// Loads the numbering plans, which would otherwise delay the first national number.
    pub fn warm_up(self) {
        with_country_code("612345678", Some(self));
    }
}

impl TryFrom<String> for Country {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        phonenumber::country::Id::from_str(&code.trim().to_ascii_uppercase())
            .map(Self)
            .map_err(|_| format!("{code:?} is not a two-letter ISO 3166 country code"))
    }
}

/// The digits of a spelling, behind a plus sign if it had one.
fn dialled_digits(spelling: &str) -> Option<String> {
    let address = match spelling.rsplit_once('<') {
        Some((_display_name, rest)) => rest.split('>').next()?,
        None => spelling,
    };
    let address = address.trim().to_ascii_lowercase();
    let unschemed =
        ["tel:", "sips:", "sip:"].iter().find_map(|scheme| address.strip_prefix(scheme));
    let user = unschemed.unwrap_or(&address).split('@').next()?;
    let user = percent_decode_str(user).decode_utf8().ok()?;
    let mut parts = user.split(';');
    let number = parts
        .next()?
        .replace("(0)", if user.contains('+') || user.starts_with("00") { "" } else { "0" });
    // RFC 3966 section 5.1.5: a local number may name the prefix that it sits under.
    let context = parts.find_map(|part| part.strip_prefix("phone-context="));
    let prefix = context.filter(|prefix| {
        prefix.starts_with('+') && !number.contains('+') && !number.starts_with("00")
    });
    let dialled: String = prefix
        .unwrap_or("")
        .chars()
        .chain(number.chars())
        .filter(|c| !is_punctuation(*c))
        .collect();
    let digits = dialled.strip_prefix('+').unwrap_or(&dialled);
    if digits.len() > 2 * MAX_DIGITS || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    match prefix {
        // The local part may start with a trunk prefix, which only the numbering plan can tell.
        Some(_) => Some(format!("+{}", parse(&dialled, None)?.0)),
        None => Some(dialled),
    }
}

/// Decides whether bare digits are a national number, or an MSISDN that lacks only its plus sign.
/// Validity picks between the two readings and never refuses a number: the plans lag real life.
fn with_country_code(digits: &str, country: Option<Country>) -> Option<String> {
    let is_valid = |e164: &str| parse(&format!("+{e164}"), None).is_some_and(|(_, valid)| valid);
    let long = !digits.starts_with('0') && digits.len() >= INTERNATIONAL_DIGITS;
    let Some((national, valid)) = country.and_then(|country| parse(digits, Some(country))) else {
        return long.then(|| digits.to_owned());
    };
    let plan =
        country.and_then(|country| phonenumber::metadata::DATABASE.by_id(country.0.as_ref()));
    let own_code =
        plan.map(|plan| plan.country_code().to_string()).filter(|code| digits.starts_with(code));
    Some(match own_code.map(|code| code + digits) {
        _ if long && (!valid || is_valid(digits)) => digits.to_owned(),
        // An Italian mobile may start with 39, which the library would take for the country code.
        Some(prefixed) if is_valid(&prefixed) => prefixed,
        Some(_) if is_valid(digits) => digits.to_owned(),
        _ => national,
    })
}

/// The E.164 digits of `text`, and whether the numbering plan knows such a number.
fn parse(text: &str, country: Option<Country>) -> Option<(String, bool)> {
    let number = phonenumber::parse(country.map(|country| country.0), text).ok()?;
    Some((format!("{}{}", number.code().value(), number.national()), number.is_valid()))
}

fn device_digits(spelling: &str, scheme: &str) -> Option<String> {
    let lower = spelling.to_ascii_lowercase();
    let value = lower.rsplit(scheme).next()?.split(';').next()?;
    let digits: String = value.chars().filter(|c| !is_punctuation(*c)).collect();
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(digits)
}

fn is_punctuation(c: char) -> bool {
    // The ranges are the dashes and direction marks that come along with a pasted number.
    c.is_whitespace()
        || matches!(c, '-' | '.' | '(' | ')' | '/' | '\u{200b}'..='\u{2015}' | '\u{202a}'..='\u{202e}')
}

fn is_placeholder(digits: &str) -> bool {
    // Nothing but zeros, perhaps behind a country code.
    let significant = digits.trim_end_matches('0').len();
    digits.len() < MIN_DIGITS
        || significant == 0
        || (significant <= 2 && digits.len() >= INTERNATIONAL_DIGITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(spelling: &str, country: &str) -> Option<String> {
        let identity = Identity::number(spelling, Country::try_from(country.to_owned()).ok())?;
        identity.as_number().map(str::to_owned)
    }

    #[test]
    fn every_usual_spelling_gives_the_same_number() {
        for spelling in [
            "+34600111222",
            " +34 600 11 12 22 ",
            "tel:+34-600-111-222",
            "TEL:%2B34600111222",
            "0034600111222",
            "34600111222",
            "600111222",
            "600.111.222",
            "(+34) 600\u{a0}111\u{2011}222",
            "tel:600111222;phone-context=+34",
            "sip:+34600111222@ims.example;user=phone",
            "sip:+34600111222;cpc=ordinary@ims.example",
            "\"Ana <3\" <sips:600111222@ims.example>;tag=1",
        ] {
            assert_eq!(number(spelling, "es").as_deref(), Some("+34600111222"), "{spelling}");
        }
    }

    #[test]
    fn national_forms_follow_their_own_numbering_plan() {
        for (spelling, country, expected) in [
            ("06 12 34 56 78", "FR", "+33612345678"),
            ("+44 (0)20 7946 0958", "ES", "+442079460958"),
            ("tel:02079460958;phone-context=+44", "ES", "+442079460958"),
            ("06 6982 1234", "IT", "+390669821234"),
            ("393 123 4567", "IT", "+393931234567"),
            ("393931234567", "IT", "+393931234567"),
            ("4915112345678", "DE", "+4915112345678"),
            ("33612345678", "DE", "+33612345678"),
            ("33612345678", "ES", "+33612345678"),
            ("4740612345", "NO", "+4740612345"),
            ("+34 199 111 222", "ES", "+34199111222"),
            ("199111222", "ES", "+34199111222"),
        ] {
            assert_eq!(number(spelling, country).as_deref(), Some(expected), "{spelling}");
        }
    }

    #[test]
    fn anonymous_and_partial_identities_are_nobody() {
        for spelling in [
            "",
            "+",
            "tel:",
            "112",
            "000000000",
            "+34000000000",
            "sip:anonymous@anonymous.invalid",
            "sip:ana600111222@host",
            "+3460011122233344455",
        ] {
            assert_eq!(number(spelling, "ES"), None, "{spelling}");
        }
        assert_eq!(number("600111222", ""), None);
        assert_eq!(Identity::imei("000000000000000"), None);
    }

    #[test]
    fn an_imei_matches_with_or_without_its_check_digit() {
        assert_eq!(
            Identity::imei("urn:gsma:imei:49015420-323751-0"),
            Identity::imei("490154203237518")
        );
        assert_eq!(Identity::imei("49015420323751"), Some(Identity::Imei("49015420323751".into())));
    }
}
