//! Who is calling, in the one spelling that look-ups compare.

mod country;
mod number;

use serde::{Deserialize, Serialize};

pub use country::Country;
use number::{BareDigits, MAX_DIGITS, MIN_DIGITS, is_placeholder, is_punctuation};

/// The most addresses that are read from one list.
const MAX_LISTED: usize = 8;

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

/// Whom a look-up asks for, as the request wrote it.
#[derive(Clone, Debug, PartialEq)]
pub enum Sought {
    /// A number in any usual spelling.
    Number(String),
    /// From a field that its standard defines as E.164 without the plus.
    Msisdn(String),
    Imsi(String),
    Imei(String),
}

impl CallerId {
    pub fn identity(&self, country: Option<Country>) -> Option<Identity> {
        match self.kind.as_str() {
            "msisdn" => Identity::read(&self.value, country, BareDigits::Either),
            "imsi" => Identity::imsi(&self.value),
            "imei" => Identity::imei(&self.value),
            _ => None,
        }
    }

    /// Whether `text` holds this id, or the end of its digits.
    pub fn appears_in(&self, text: &str) -> bool {
        let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
        let own =
            number::dialled(&self.value).map_or_else(|| digits(&self.value), |own| own.digits);
        let ending = own.len().checked_sub(MIN_DIGITS + 1).and_then(|start| own.get(start..));

        text.contains(&self.value) || ending.is_some_and(|ending| digits(text).contains(ending))
    }
}

impl Sought {
    /// Each address in the value of a SIP header, which may list several. Any other text is one number.
    pub fn numbers_in(text: &str) -> Vec<Self> {
        let may_be_list = text.contains(['<', ':']);
        let mut is_quoted = false;
        let ends_address = |c: char| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted && may_be_list
        };

        text.split(ends_address)
            .take(MAX_LISTED)
            .map(|address| Self::Number(address.to_owned()))
            .collect()
    }

    /// `country` is for a national number that names none.
    pub fn identity(&self, country: Country) -> Option<Identity> {
        match self {
            Self::Number(spelling) => Identity::number(spelling, Some(country)),
            Self::Msisdn(digits) => {
                Identity::read(digits, Some(country), BareDigits::International)
            }
            Self::Imsi(digits) => Identity::imsi(digits),
            Self::Imei(digits) => Identity::imei(digits),
        }
    }
}

impl Identity {
    /// Reads a number that is bare, punctuated, or in a `tel:` or `sip:` URI with a display name.
    pub fn number(spelling: &str, country: Option<Country>) -> Option<Self> {
        Self::read(spelling, country, BareDigits::National)
    }

    fn read(spelling: &str, country: Option<Country>, bare: BareDigits) -> Option<Self> {
        number::read(spelling, country, bare).map(|e164| Self::Number(format!("+{e164}")))
    }

    pub fn imsi(spelling: &str) -> Option<Self> {
        let digits = device_digits(spelling, "imsi:")?;
        (digits.len() <= MAX_DIGITS && !is_placeholder(&digits)).then_some(Self::Imsi(digits))
    }

    pub fn imei(spelling: &str) -> Option<Self> {
        let digits = device_digits(spelling, "imei:").filter(|digits| digits.len() <= 16)?;
        let handset = digits.get(..14)?;
        (!is_placeholder(handset)).then(|| Self::Imei(handset.into()))
    }

    pub fn as_number(&self) -> Option<&str> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn is_same_kind(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    /// Whether both lists have identities of some kind, and share none of that kind.
    pub fn contradict(these: &[Self], those: &[Self]) -> bool {
        let is_in_both = |kind: &Self| those.iter().any(|other| other.is_same_kind(kind));
        let agrees = |kind: &Self| {
            these.iter().any(|other| other.is_same_kind(kind) && those.contains(other))
        };

        these.iter().any(|kind| is_in_both(kind) && !agrees(kind))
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

fn device_digits(spelling: &str, scheme: &str) -> Option<String> {
    let lower = spelling.to_ascii_lowercase();
    let value = lower.rsplit(scheme).next()?.split(';').next()?;
    let digits: String = value.chars().filter(|c| !is_punctuation(*c)).collect();
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(digits)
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

    fn country(code: &str) -> Country {
        Country::try_from(code.to_owned()).unwrap()
    }

    #[test]
    fn a_field_defined_as_e164_is_national_only_where_it_cannot_be_international() {
        for (digits, home, expected) in [
            ("4520123456", "ES", "+4520123456"),
            ("3546111234", "IT", "+3546111234"),
            ("4740612345", "DE", "+4740612345"),
            ("376312345", "ES", "+376312345"),
            ("3725123456", "IT", "+3725123456"),
            // No plan lists this range, but it has the length of an Icelandic mobile.
            ("3541111234", "IT", "+3541111234"),
            ("393546111234", "IT", "+393546111234"),
            ("612345001", "ES", "+34612345001"),
            ("3471234567", "IT", "+393471234567"),
            ("3201234567", "IT", "+393201234567"),
            ("0612345678", "FR", "+33612345678"),
        ] {
            let identity = Sought::Msisdn(digits.into()).identity(country(home));
            assert_eq!(identity, Some(Identity::Number(expected.into())), "{digits}");
        }
    }

    #[test]
    fn bare_digits_in_an_eds_are_international_if_they_are_a_european_mobile() {
        for (digits, home, expected) in [
            ("4520123456", "ES", "+4520123456"),
            ("3546111234", "IT", "+3546111234"),
            ("tel:3546111234", "IT", "+393546111234"),
            ("3281234567", "IT", "+393281234567"),
            ("687751234", "ES", "+34687751234"),
        ] {
            let id = CallerId { kind: "msisdn".into(), value: digits.into() };
            assert_eq!(
                id.identity(Some(country(home))),
                Some(Identity::Number(expected.into())),
                "{digits}"
            );
        }
    }

    #[test]
    fn a_national_number_is_read_in_the_country_that_its_context_names() {
        for (spelling, expected) in [
            (
                "sip:600000001;phone-context=ims.mnc001.mcc208.3gppnetwork.org@h",
                Some("+33600000001"),
            ),
            (
                "sip:0600000001@h;phone-context=IMS.MNC001.MCC208.3gppnetwork.org",
                Some("+33600000001"),
            ),
            ("sip:0600000001@ims.mnc001.mcc208.3gppnetwork.org;user=phone", Some("+33600000001")),
            (
                "tel:600000001;phone-context=214.01.eps.ims.mnc001.mcc208.3gppnetwork.org",
                Some("+34600000001"),
            ),
            ("tel:600000001;phone-context=ims.operator.pl", Some("+48600000001")),
            ("tel:600000001;phone-context=ims.example", Some("+34600000001")),
            ("tel:600000001;phone-context=ims.mnc001.mcc604.3gppnetwork.org", None),
        ] {
            assert_eq!(number(spelling, "ES").as_deref(), expected, "{spelling}");
        }
    }
}
