//! When a location was really measured, although the phone's clock may be wrong.
//!
//! A fix's lag is the time from its newest timestamp to its arrival. One large lag may be an old fix
//! or a slow clock. But only live fixes advance in step with their arrival, so a lag that two
//! fixes share is the error of the clock.

use time::Duration;

use crate::model::{CLOCK_TOLERANCE, Fix, Location, Time};
use crate::rules::FRESH_FOR;

/// The time that a fix takes from phone to gateway may vary by half the time between two fixes, but
/// by no less than `LEAST_JITTER` and no more than `MOST_JITTER`.
const LEAST_JITTER: Duration = Duration::seconds(2);
const MOST_JITTER: Duration = Duration::seconds(30);
/// Timestamps that advance this many times faster than they arrive are a backlog being emptied.
const BACKLOG_SPEED: i32 = 3;
/// Below this, the time between two arrivals says more about the network than about the fixes.
const SHORTEST_GAP: Duration = Duration::milliseconds(25);
/// A timestamp is compared with this many before it.
const NEIGHBOURS: usize = 8;

pub(super) struct Clocks {
    /// The lags that live fixes have had, smallest first.
    errors: Vec<Duration>,
    /// The lag of the timestamp that was furthest in the future.
    furthest_ahead: Option<Duration>,
}

pub(super) struct Reading {
    pub at: Time,
    /// The timestamp has been corrected for a clock that is known to be wrong.
    pub is_corrected: bool,
}

#[derive(Clone, Copy)]
struct Stamp {
    measured_at: Time,
    received_at: Time,
}

impl Clocks {
    /// `fixes` are in order of arrival.
    pub fn of<'f>(fixes: impl Iterator<Item = &'f Fix>) -> Self {
        let odd: Vec<_> = fixes.filter_map(odd_stamp).collect();

        let mut errors = Vec::new();
        for (index, stamp) in odd.iter().enumerate() {
            let mut before = odd[..index].iter().rev().take(NEIGHBOURS);
            if let Some(earlier) = before.find(|earlier| stamp.is_in_step_with(earlier)) {
                errors.extend([earlier.lag(), stamp.lag()]);
            }
        }
        errors.sort();

        let furthest_ahead = odd.iter().map(Stamp::lag).min().filter(|lag| lag.is_negative());
        Self { errors, furthest_ahead }
    }

    /// When `location` of `fix` was measured. With no timestamp, that is taken to be its arrival.
    pub fn read(&self, location: &Location, fix: &Fix) -> Reading {
        let Some(measured_at) = location.measured_at else {
            return Reading { at: fix.received_at, is_corrected: false };
        };

        // One clock has dated the whole document, so its older locations stay older.
        let error =
            fix.measured_at().and_then(|newest| self.error_behind(fix.received_at - newest));
        if let Some(error) = error {
            return Reading { at: measured_at + error, is_corrected: true };
        }

        // Nothing is measured in the future. Moving all such times back alike keeps their order.
        let ahead = self.furthest_ahead.filter(|_| measured_at - fix.received_at > CLOCK_TOLERANCE);
        Reading { at: measured_at + ahead.unwrap_or_default(), is_corrected: false }
    }

    pub fn newest_in(&self, fix: &Fix) -> Option<Time> {
        fix.locations.iter().map(|location| self.read(location, fix).at).max()
    }

    /// The error of the wrong clock that a timestamp with this lag is from, if it is from one.
    fn error_behind(&self, lag: Duration) -> Option<Duration> {
        let possible = self.errors.partition_point(|error| *error <= lag + MOST_JITTER);
        let nearest = *self.errors[..possible].last()?;
        let looks_right = lag.abs() <= CLOCK_TOLERANCE;
        if looks_right && lag - nearest > MOST_JITTER {
            return None;
        }

        // The quickest arrival from that clock tells its error best. The rest of a lag is real age.
        let quickest =
            self.errors.get(self.errors.partition_point(|error| *error < nearest - FRESH_FOR))?;
        Some(lag.min(*quickest))
    }
}

/// Whether a fix has timestamps, and all are far from its arrival.
pub(super) fn has_odd_time(fix: &Fix) -> bool {
    odd_stamp(fix).is_some()
}

/// How far in the future a fix's odd timestamp is, if it is there.
pub(super) fn lead_of(fix: &Fix) -> Option<Duration> {
    odd_stamp(fix).map(|stamp| -stamp.lag()).filter(|lead| lead.is_positive())
}

/// Whether a fix has a timestamp that is close to its arrival.
pub(super) fn is_on_time(fix: &Fix) -> bool {
    let mut times = fix.locations.iter().filter_map(|location| location.measured_at);
    times.any(|measured_at| (fix.received_at - measured_at).abs() <= CLOCK_TOLERANCE)
}

fn odd_stamp(fix: &Fix) -> Option<Stamp> {
    let measured_at = fix.measured_at().filter(|_| !is_on_time(fix))?;
    Some(Stamp { measured_at, received_at: fix.received_at })
}

impl Stamp {
    fn lag(&self) -> Duration {
        self.received_at - self.measured_at
    }

    fn is_in_step_with(&self, earlier: &Self) -> bool {
        let advance = self.measured_at - earlier.measured_at;
        let gap = self.received_at - earlier.received_at;
        let jitter = (gap / 2_i32).clamp(LEAST_JITTER, MOST_JITTER);

        advance.is_positive()
            && gap.is_positive()
            && (advance - gap).abs() <= jitter
            && advance <= gap.max(SHORTEST_GAP) * BACKLOG_SPEED
    }
}
