//! Turns any spelling of a telephone number into the digits of E.164.

use percent_encoding::percent_decode_str;
use phonenumber::metadata::DATABASE;

use super::country::{Country, Named};

/// Fewer digits than this are a short code or a placeholder, and identify nobody.
pub(super) const MIN_DIGITS: usize = 6;
/// ITU-T E.164.
pub(super) const MAX_DIGITS: usize = 15;
/// A number with no prefix and this many digits is taken to start with its country code.
const INTERNATIONAL_DIGITS: usize = 11;

/// How to read bare digits that could be a national number, or an international one without its plus.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BareDigits {
    /// As a person or a URI gives them: national, unless they can only be international.
    National,
    /// In a field defined as E.164 without the plus: international, unless they cannot be.
    International,
    /// In an EDS, where providers send both forms: international if they are a European mobile number.
    Either,
}

/// A number as it was written.
pub(super) struct Dialled {
    /// Behind a plus sign if it had one.
    pub digits: String,
    /// The country that its `phone-context` or its mobile network names.
    context: Named,
    is_uri: bool,
}

/// The digits of E.164, without the plus. `country` is for a national number that names none.
pub(super) fn read(spelling: &str, country: Option<Country>, bare: BareDigits) -> Option<String> {
    let Dialled { digits, context, is_uri } = dialled(spelling)?;
    let e164 = match (digits.strip_prefix('+').or(digits.strip_prefix("00")), context) {
        (Some(international), _) => international.to_owned(),
        (None, _) if is_placeholder(&digits) => return None,
        (None, Named::Country(named)) => national_first(&digits, Some(named))?,
        (None, Named::Faraway) => return None,
        (None, Named::Nothing) if !is_uri && bare.takes_as_international(&digits) => digits,
        (None, Named::Nothing) => national_first(&digits, country)?,
    };

    let is_sound = e164.len() <= MAX_DIGITS && !e164.starts_with('0') && !is_placeholder(&e164);
    is_sound.then_some(e164)
}

/// Takes the number out of a `tel:` or `sip:` URI with its display name, and drops its punctuation.
pub(super) fn dialled(spelling: &str) -> Option<Dialled> {
    // A list of several addresses is refused, as the last would pass for the only one.
    if spelling.rsplit('"').next()?.matches('<').count() > 1 {
        return None;
    }

    let address = match spelling.rsplit_once('<') {
        Some((_display_name, rest)) => rest.split('>').next()?,
        None => spelling,
    };
    let address = address.trim().to_ascii_lowercase();
    let in_uri = ["tel:", "sips:", "sip:"].iter().find_map(|scheme| address.strip_prefix(scheme));
    let unschemed = in_uri.unwrap_or(&address);
    let (user, host) = unschemed.split_once('@').unwrap_or((unschemed, ""));
    let user = percent_decode_str(user).decode_utf8().ok()?;

    let number = user.split(';').next()?;
    let is_international = number.contains('+') || number.starts_with("00");
    // In "+44 (0)20…", the zero is dialled only from within the country.
    let number = number.replace("(0)", if is_international { "" } else { "0" });

    // RFC 3966 section 5.1.5: a local number names the prefix or the domain that it sits under.
    let mut parameters = user.split(';').chain(host.split(';'));
    let context = parameters.find_map(|parameter| parameter.strip_prefix("phone-context="));
    let prefix = context.filter(|context| context.starts_with('+') && !is_international);

    let written = prefix.unwrap_or("").chars().chain(number.chars());
    let mut digits: String = written.filter(|c| !is_punctuation(*c)).collect();
    let unsigned = digits.strip_prefix('+').unwrap_or(&digits);
    if unsigned.len() > 2 * MAX_DIGITS || !unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }

    if prefix.is_some() {
        // The local part may start with a trunk prefix, which only the numbering plan can tell.
        digits = format!("+{}", parse(&digits, None)?.e164);
    }

    let context = match context {
        Some(domain) => Country::of_context(domain.trim_end_matches('.')),
        None => Country::of_network(host.split([';', ':', '?']).next().unwrap_or_default()),
    };
    Some(Dialled { digits, context, is_uri: in_uri.is_some() })
}

impl BareDigits {
    fn takes_as_international(self, digits: &str) -> bool {
        // The country codes of Europe start with 3 or 4.
        let is_european = digits.starts_with(['3', '4']);
        match self {
            Self::National => false,
            Self::International => {
                (is_european && has_a_mobiles_length(digits)) || is_valid_e164(digits)
            }
            Self::Either => is_european && is_valid_mobile(digits),
        }
    }
}

/// Validity only picks between the readings. It never refuses a number, as the plans lag real life.
fn national_first(digits: &str, country: Option<Country>) -> Option<String> {
    let is_long = !digits.starts_with('0') && digits.len() >= INTERNATIONAL_DIGITS;
    let Some(national) = country.and_then(|country| parse(digits, Some(country))) else {
        return is_long.then(|| digits.to_owned());
    };

    let is_international = is_valid_e164(digits);
    if is_long && (is_international || !national.is_valid) {
        return Some(digits.to_owned());
    }

    // An Italian mobile may start with 39, which the library would take for the country code.
    let plan = country.and_then(|country| DATABASE.by_id(country.code()));
    let own_code =
        plan.map(|plan| plan.country_code().to_string()).filter(|code| digits.starts_with(code));
    Some(match own_code.map(|code| code + digits) {
        Some(prefixed) if is_valid_e164(&prefixed) => prefixed,
        Some(_) if is_international => digits.to_owned(),
        None if !national.is_valid && is_valid_mobile(digits) => digits.to_owned(),
        _ => national.e164,
    })
}

struct Parsed {
    e164: String,
    /// The numbering plan knows such a number.
    is_valid: bool,
}

fn parse(text: &str, country: Option<Country>) -> Option<Parsed> {
    let number = phonenumber::parse(country.map(|country| country.0), text).ok()?;
    let e164 = format!("{}{}", number.code().value(), number.national());
    Some(Parsed { e164, is_valid: number.is_valid() })
}

fn is_valid_e164(digits: &str) -> bool {
    parse(&format!("+{digits}"), None)
        .is_some_and(|parsed| parsed.is_valid && parsed.e164 == digits)
}

fn is_valid_mobile(digits: &str) -> bool {
    mobile_plans(digits).any(|(plan, national)| plan.is_match(national))
}

/// Whether the digits could be a mobile number of a range that is newer than the plans.
fn has_a_mobiles_length(digits: &str) -> bool {
    mobile_plans(digits).any(|(plan, national)| {
        !national.starts_with('0') && plan.possible_length().contains(&(national.len() as u16))
    })
}

/// The mobile plans of the country code that `digits` start with, each with the digits after it.
fn mobile_plans(
    digits: &str,
) -> impl Iterator<Item = (&'static phonenumber::metadata::Descriptor, &str)> {
    let splits = (1..=3).filter_map(|length| digits.split_at_checked(length));
    splits.filter(|(code, _)| !code.starts_with('0')).flat_map(|(code, national)| {
        let plans = code.parse::<u16>().ok().and_then(|code| DATABASE.by_code(&code));
        plans
            .into_iter()
            .flatten()
            .filter_map(move |plan| Some((plan.descriptors().mobile()?, national)))
    })
}

pub(super) fn is_punctuation(c: char) -> bool {
    // The ranges are the dashes and direction marks that come along with a pasted number.
    c.is_whitespace()
        || matches!(c, '-' | '.' | '(' | ')' | '/' | '\u{200b}'..='\u{2015}' | '\u{202a}'..='\u{202e}')
}

/// Whether the digits are too few, or nothing but zeros, perhaps behind a country code.
pub(super) fn is_placeholder(digits: &str) -> bool {
    let significant = digits.trim_end_matches('0').len();
    digits.len() < MIN_DIGITS
        || significant == 0
        || (significant <= 2 && digits.len() >= INTERNATIONAL_DIGITS)
}
