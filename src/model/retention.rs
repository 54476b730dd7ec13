//! How long caller data may be kept.

use std::time::Duration;

use serde::Deserialize;

use super::{Fix, Time, Warning};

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
    /// The expiry that a document implies (RFC 4119 section 2.2.2).
    pub fn implied_expiry(stated: Option<Time>, timestamp: Option<Time>, received: Time) -> Time {
        let start = timestamp.map_or(received, |timestamp| timestamp.min(received));
        stated.unwrap_or(start.saturating_add(time::Duration::DAY))
    }

    /// `fix` with the expiry that this policy allows, or `None` if it must be discarded.
    pub fn admit(&self, mut fix: Fix) -> Option<Fix> {
        if fix.expires_at <= fix.received_at {
            if self.arrived_expired == ArrivedExpired::Refuse {
                return None;
            }
            fix.expires_at = fix.received_at + self.grace;
            fix.warnings.insert(Warning::ArrivedExpired);
        }
        fix.expires_at = fix.expires_at.min(fix.received_at + self.cap);
        Some(fix)
    }
}

#[cfg(test)]
mod tests {
    use time::macros::datetime;

    use super::*;

    const NOW: Time = datetime!(2026-01-01 12:00 UTC);
    const HOUR: Duration = Duration::from_secs(3600);
    const POLICY: Retention = Retention {
        cap: HOUR,
        grace: Duration::from_secs(900),
        arrived_expired: ArrivedExpired::Grace,
    };

    fn admitted(policy: Retention, expires_at: Time) -> Option<Fix> {
        policy.admit(Fix::new(vec![], NOW, expires_at, Default::default()))
    }

    #[test]
    fn the_default_is_a_day_after_the_timestamp_and_never_more_than_a_day_from_now() {
        assert_eq!(Retention::implied_expiry(None, Some(NOW - HOUR), NOW), NOW + 23 * HOUR);
        assert_eq!(Retention::implied_expiry(None, None, NOW), NOW + 24 * HOUR);
        assert_eq!(Retention::implied_expiry(None, Some(NOW + 99 * HOUR), NOW), NOW + 24 * HOUR);
    }

    #[test]
    fn the_cap_shortens_and_never_extends() {
        assert_eq!(admitted(POLICY, NOW + 5 * HOUR).unwrap().expires_at, NOW + HOUR);
        assert_eq!(admitted(POLICY, NOW + HOUR / 60).unwrap().expires_at, NOW + HOUR / 60);
    }

    #[test]
    fn what_arrives_expired_gets_the_grace_period_within_the_cap_or_is_refused() {
        let kept = admitted(POLICY, NOW).unwrap();
        assert_eq!(kept.expires_at, NOW + HOUR / 4);
        assert!(kept.warnings.contains(&Warning::ArrivedExpired));
        let tight = Retention { cap: HOUR / 60, ..POLICY };
        assert_eq!(admitted(tight, NOW).unwrap().expires_at, NOW + HOUR / 60);
        assert!(
            admitted(Retention { arrived_expired: ArrivedExpired::Refuse, ..POLICY }, NOW)
                .is_none()
        );
    }
}
