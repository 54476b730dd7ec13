//! SIP URIs, read and compared by RFC 3261 section 19.1.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

/// A URI with one of these never matches a URI without it (section 19.1.4).
const NEVER_IGNORED: [&str; 3] = ["ttl", "method", "maddr"];
/// These say how to reach a party, and not who it is.
const MEANS: [&str; 2] = ["transport", "user"];
/// An escaped one of these differs from the plain one (RFC 2396 section 2.2).
const RESERVED: &[u8] = b";/?:@&=+$,%";

/// The parts of a `sip:` or `sips:` URI, as they were written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SipUri<'u> {
    is_secure: bool,
    /// With its password, and the parameters of a telephone number.
    pub user: Option<&'u str>,
    /// With its port.
    pub host: &'u str,
    parameters: &'u str,
    pub headers: Option<&'u str>,
}

/// How far two URIs agree, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Different,
    /// The same user, host and port, and no parameter at odds. The way there may differ.
    SameParty,
    /// Equivalent by section 19.1.4, and with no parameter that the other lacks.
    Identical,
}

impl<'u> SipUri<'u> {
    pub fn parse(text: &'u str) -> Option<Self> {
        let (scheme, rest) = text.split_once(':')?;
        let is_secure = scheme.eq_ignore_ascii_case("sips");
        if !is_secure && !scheme.eq_ignore_ascii_case("sip") {
            return None;
        }

        // A user may hold `;` and `?`, so it is split off first.
        let (user, rest) = rest.split_once('@').map_or((None, rest), |(a, b)| (Some(a), b));
        let (rest, headers) = rest.split_once('?').map_or((rest, None), |(a, b)| (a, Some(b)));
        let (host, parameters) = rest.split_once(';').unwrap_or((rest, ""));

        (!host.is_empty()).then_some(Self { is_secure, user, host, parameters, headers })
    }

    /// The URI of a telephone number at the same host, reached in the same way.
    pub fn with_number(&self, number: &str) -> String {
        let scheme = if self.is_secure { "sips" } else { "sip" };
        let mut uri = format!("{scheme}:{number}@{}", self.host);

        for parameter in self.parameters.split(';').filter(|parameter| !parameter.is_empty()) {
            if !parameter.to_ascii_lowercase().starts_with("user=") {
                uri.extend([";", parameter]);
            }
        }

        uri += ";user=phone";
        if let Some(headers) = self.headers {
            uri.extend(["?", headers]);
        }
        uri
    }

    fn likeness_to(&self, other: &Self) -> Likeness {
        let is_same_address = self.user.map(unescaped) == other.user.map(unescaped)
            && self.host.eq_ignore_ascii_case(other.host);
        if !is_same_address {
            return Likeness::Different;
        }

        let own = fields(self.parameters, ';');
        let others = fields(other.parameters, ';');
        let disagree = |name: &&String| match (own.get(*name), others.get(*name)) {
            (Some(a), Some(b)) => a != b,
            _ => NEVER_IGNORED.contains(&name.as_str()),
        };

        let disagreements: Vec<_> = own.keys().chain(others.keys()).filter(disagree).collect();
        let headers = |uri: &Self| uri.headers.map(|headers| fields(headers, '&'));

        if disagreements.iter().any(|name| !MEANS.contains(&name.as_str())) {
            Likeness::Different
        } else if own != others
            || self.is_secure != other.is_secure
            || headers(self) != headers(other)
        {
            Likeness::SameParty
        } else {
            Likeness::Identical
        }
    }
}

impl Likeness {
    /// URIs of any other scheme agree only as a whole.
    pub fn between(a: &str, b: &str) -> Self {
        match (SipUri::parse(a), SipUri::parse(b)) {
            (Some(a), Some(b)) => a.likeness_to(&b),
            _ if a.eq_ignore_ascii_case(b) => Self::Identical,
            _ => Self::Different,
        }
    }
}

/// Parameters or headers by name. Their order, letter case and escapes do not count.
fn fields(text: &str, separator: char) -> BTreeMap<String, String> {
    let plain = |text: &str| unescaped(text).to_ascii_lowercase();
    let pairs = text.split(separator).filter(|field| !field.is_empty());
    pairs
        .map(|field| field.split_once('=').unwrap_or((field, "")))
        .map(|(name, value)| (plain(name), plain(value)))
        .collect()
}

/// One spelling for all the ways to escape a text.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut plain = pieces.next().unwrap_or_default().to_owned();

    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2).unwrap_or(("", piece));
        let escape = format!("%{}", digits.to_ascii_uppercase());
        match Vec::from_iter(percent_decode_str(&escape))[..] {
            [byte] if byte.is_ascii() && !RESERVED.contains(&byte) => plain.push(byte.into()),
            _ => plain += &escape,
        }
        plain += rest;
    }
    plain
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Likeness::*;
    use super::*;

    #[test]
    fn uris_are_compared_part_by_part() {
        for (a, b, expected) in [
            (
                "sip:%73os@A.example;Transport=TCP;x=1",
                "SIP:sos@a.example;x=1;transport=tcp",
                Identical,
            ),
            ("sip:sos@a?x=1&y=2", "sip:sos@a?y=2&x=1", Identical),
            ("sip:sos@a", "sip:sos@a;lr", SameParty),
            ("sip:sos@a", "sips:sos@a", SameParty),
            ("sip:sos@a", "sip:sos@a;transport=tcp;user=phone", SameParty),
            ("sip:sos@a", "sip:sos@a?x=1", SameParty),
            ("sip:112;phone-context=+34@a", "sip:112;phone-context=+34@b", Different),
            ("sip:112;phone-context=+34@a", "sip:112;phone-context=+33@a", Different),
            ("sip:a?b@one", "sip:a?b@two", Different),
            ("sip:a;b@host", "sip:a%3Bb@host", Different),
            ("sip:sos@a", "sip:SOS@a", Different),
            ("sip:sos@a", "sip:sos@a:5060", Different),
            ("sip:sos@a", "sip:a", Different),
            ("sip:sos@a", "sip:sos@a;maddr=192.0.2.1", Different),
            ("sip:sos@a;psap=1", "sip:sos@a;psap=2", Different),
            ("tel:112;phone-context=+34", "tel:112;phone-context=+33", Different),
        ] {
            assert_eq!(
                [Likeness::between(a, b), Likeness::between(b, a)],
                [expected; 2],
                "{a} {b}"
            );
        }
    }

    #[test]
    fn a_number_keeps_the_scheme_the_port_and_the_transport() {
        for (uri, expected) in [
            ("sips:sos@a:5061;transport=tls", "sips:+1@a:5061;transport=tls;user=phone"),
            ("sip:[::1];user=ip;transport=tcp?x=1", "sip:+1@[::1];transport=tcp;user=phone?x=1"),
            ("sip:112;phone-context=+34@a", "sip:+1@a;user=phone"),
        ] {
            assert_eq!(SipUri::parse(uri).unwrap().with_number("+1"), expected);
        }
    }

    proptest! {
        #![proptest_config(crate::properties::seeded())]

        #[test]
        fn any_uri_is_itself_and_never_one_at_another_host(user in "[a-c%;?=:+0-9é]{1,12}", tail in "([;?][a-c%;?=&é0-9]{0,12})?") {
            let at = |host| format!("sip:{user}@{host}{tail}");
            prop_assert_eq!(Likeness::between(&at("a"), &at("a")), Identical);
            prop_assert_eq!(Likeness::between(&at("a"), &at("b")), Different);
        }
    }
}
