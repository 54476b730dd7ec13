//! Service URNs (RFC 5031), and those that NENA i3 uses inside an ESInet.

use std::fmt;

use serde::Deserialize;

const PREFIX: &str = "urn:service:";
const NENA_PREFIX: &str = "urn:emergency:service:";
const MAX_BYTES: usize = 128;

/// Held in lower case, as URNs of this kind ignore case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Service(String);

impl Service {
    pub fn sos() -> Self {
        Self(format!("{PREFIX}sos"))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let urn = text.trim().to_ascii_lowercase();
        let is_label = |label: &str| {
            !label.is_empty()
                && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };

        let labels = urn.strip_prefix(PREFIX).or(urn.strip_prefix(NENA_PREFIX))?;
        if urn.len() > MAX_BYTES || !labels.split('.').all(is_label) {
            return None;
        }

        // `sos` is one service under either prefix, so it has one set of routes.
        let as_in_the_rfc = Self(format!("{PREFIX}{labels}"));
        Some(if as_in_the_rfc.is_emergency() { as_in_the_rfc } else { Self(urn) })
    }

    /// The URN for a client that asked about `asked`: in the same spelling, or at least with the same prefix.
    pub fn spelled_like(&self, asked: &str) -> String {
        if Self::parse(asked).as_ref() == Some(self) {
            asked.to_owned()
        } else if self.is_emergency() && asked.to_ascii_lowercase().starts_with(NENA_PREFIX) {
            self.0.replacen(PREFIX, NENA_PREFIX, 1)
        } else {
            self.0.clone()
        }
    }

    /// Whether only NENA's prefix has it, as for a responder or a store of additional data.
    pub fn is_nenas_own(&self) -> bool {
        self.0.starts_with(NENA_PREFIX)
    }

    pub fn parent(&self) -> Option<Self> {
        self.0.rsplit_once('.').map(|(parent, _)| Self(parent.to_owned()))
    }

    /// This service, then its parent, and so on.
    pub fn lineage(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::successors(Some(self.clone()), Self::parent)
    }

    /// Whether `other` is this service or one below it. If so, it does not sort earlier.
    pub fn covers(&self, other: &Self) -> bool {
        other
            .as_str()
            .strip_prefix(self.as_str())
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    pub fn is_emergency(&self) -> bool {
        Self::sos().covers(self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Service {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text)
            .ok_or(format!("{text:?} is not a service URN such as urn:service:sos.police"))
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
