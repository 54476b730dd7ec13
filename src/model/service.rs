//! Service URNs (RFC 5031).

use std::fmt;

use serde::Deserialize;

const PREFIX: &str = "urn:service:";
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
        (urn.len() <= MAX_BYTES && urn.strip_prefix(PREFIX)?.split('.').all(is_label))
            .then_some(Self(urn))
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
