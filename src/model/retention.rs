//! How long caller data may be kept.

use std::time::Duration;

use serde::Deserialize;

use super::Time;

/// One PSAP's policy.
#[derive(Clone, Copy, Debug)]
pub struct Retention {
    pub cap: Duration,
    pub grace: Duration,
    pub arrived_expired: ArrivedExpired,
}

/// What to do with a location whose retention time has passed on arrival.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ArrivedExpired {
    /// Keep it briefly, so that a phone with a wrong clock does not lose its emergency.
    #[default]
    Grace,
    /// Discard it, as RFC 4119 says.
    Refuse,
}

impl Retention {
    /// The latest that anything received then may be kept.
    pub fn limit(&self, received: Time) -> Time {
        received + self.cap
    }

    /// The expiry that a document implies (RFC 4119 section 2.2.2).
    pub fn implied_expiry(stated: Option<Time>, timestamp: Option<Time>, received: Time) -> Time {
        let start = timestamp.map_or(received, |timestamp| timestamp.min(received));
        stated.unwrap_or(start.saturating_add(time::Duration::DAY))
    }
}

#[cfg(test)]
mod tests {
    use time::macros::datetime;

    use super::*;

    const NOW: Time = datetime!(2026-01-01 12:00 UTC);
    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn the_default_is_a_day_after_the_timestamp_and_never_more_than_a_day_from_now() {
        assert_eq!(Retention::implied_expiry(None, Some(NOW - HOUR), NOW), NOW + 23 * HOUR);
        assert_eq!(Retention::implied_expiry(None, None, NOW), NOW + 24 * HOUR);
        assert_eq!(Retention::implied_expiry(None, Some(NOW + 99 * HOUR), NOW), NOW + 24 * HOUR);
    }
}
