//! The country that a national number belongs to.

use std::str::FromStr;

use phonenumber::country::Id;
use serde::Deserialize;

/// Europe's mobile country codes (ITU-T E.212), each with the country whose numbering plan it uses.
const MOBILE_COUNTRY_CODES: &str = "202 GR 204 NL 206 BE 208 FR 212 MC 213 AD 214 ES 216 HU 218 BA \
    219 HR 220 RS 221 XK 222 IT 226 RO 228 CH 230 CZ 231 SK 232 AT 234 GB 235 GB 238 DK 240 SE 242 NO \
    244 FI 246 LT 247 LV 248 EE 250 RU 255 UA 257 BY 259 MD 260 PL 262 DE 266 GI 268 PT 270 LU 272 IE \
    274 IS 276 AL 278 MT 280 CY 282 GE 283 AM 284 BG 286 TR 288 FO 290 GL 292 SM 293 SI 294 MK 295 LI \
    297 ME";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Country(pub(super) Id);

/// What a domain name says about the country of a number.
pub(super) enum Named {
    Country(Country),
    /// A mobile network outside Europe, whose numbers are certainly not national ones here.
    Faraway,
    Nothing,
}

impl Country {
    /// The two letters of ISO 3166.
    pub fn code(&self) -> &str {
        self.0.as_ref()
    }

    /// Loads the numbering plans, which would otherwise delay the first national number.
    pub fn warm_up(self) {
        let _ = phonenumber::parse(Some(self.0), "612345678").map(|number| number.is_valid());
    }

    /// Reads the domain of a mobile network (3GPP TS 23.003 section 13.2). `domain` is in lower case.
    pub(super) fn of_network(domain: &str) -> Named {
        let Some(network) = domain.strip_suffix(".3gppnetwork.org") else { return Named::Nothing };
        let is_code =
            |text: &&str| text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit());

        // A roaming phone puts the code of the visited network first, before its home domain.
        let visited = network.split('.').next().filter(is_code);
        let home = network.split('.').find_map(|label| label.strip_prefix("mcc"));
        let Some(code) = visited.or(home) else { return Named::Nothing };

        european()
            .find(|(known, _)| *known == code)
            .map_or(Named::Faraway, |(_, country)| Named::Country(country))
    }

    /// Reads a `phone-context` that is a domain name (RFC 3966 section 5.1.5), in lower case.
    pub(super) fn of_context(domain: &str) -> Named {
        let top_level = match domain.rsplit('.').next() {
            Some("uk") => "gb",
            other => other.unwrap_or_default(),
        };

        match european().find(|(_, country)| country.code().eq_ignore_ascii_case(top_level)) {
            Some((_, country)) => Named::Country(country),
            None => Self::of_network(domain),
        }
    }
}

impl TryFrom<String> for Country {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        Id::from_str(&code.trim().to_ascii_uppercase())
            .map(Self)
            .map_err(|_| format!("{code:?} is not a two-letter ISO 3166 country code"))
    }
}

fn european() -> impl Iterator<Item = (&'static str, Country)> {
    let mut words = MOBILE_COUNTRY_CODES.split_whitespace();
    let pairs = std::iter::from_fn(move || words.next().zip(words.next()));
    pairs.filter_map(|(code, letters)| Some((code, Country(Id::from_str(letters).ok()?))))
}
