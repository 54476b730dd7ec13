//! How soon, and how late, may the next notification be? (RFC 6446)

use std::collections::VecDeque;

use time::Duration;

use crate::model::Time;
use crate::model::presence::Rates;

/// The pause for a subscriber that sets no limit of its own.
const SHORTEST_PAUSE: Duration = Duration::milliseconds(50);
/// A notification is begun after this part of the longest pause, so that it also arrives in time.
const HEAD_START: f64 = 0.8;
/// The adaptive rate is an average over the time that this many notifications should take.
const AVERAGED_OVER: f64 = 10.0;
/// A larger burst does not make the pause after it any longer.
const MAX_REMEMBERED: usize = 100;

#[derive(Default)]
pub struct Pace {
    first_begun_at: Option<Time>,
    /// When each of the latest notifications fell due, oldest first.
    begun_at: VecDeque<Time>,
    last_sent_at: Option<Time>,
}

impl Pace {
    /// Records a notification. It is sent some time after it is begun, because its audit entry is
    /// committed in between.
    pub fn note(&mut self, begun_at: Time, sent_at: Time) {
        if self.begun_at.len() == MAX_REMEMBERED {
            self.begun_at.pop_front();
        }
        self.first_begun_at.get_or_insert(begun_at);
        self.begun_at.push_back(begun_at);
        self.last_sent_at = Some(sent_at);
    }

    /// When to notify next. `None` if only news can bring that about.
    pub fn next_at(&self, rates: Rates, has_news: bool) -> Option<Time> {
        let shortest = rates.most.map_or(SHORTEST_PAUSE, |most| seconds(1.0 / most));
        let earliest = self.last_sent_at? + shortest.max(SHORTEST_PAUSE);
        if has_news {
            return Some(earliest);
        }

        let last = *self.begun_at.back()?;
        let steady = rates.least.map(|least| 1.0 / least);
        let adaptive = rates.adaptive.map(|rate| self.adaptive_pause(rate, last));
        let longest = steady.into_iter().chain(adaptive).reduce(f64::min)?;
        Some(earliest.max(last + seconds(longest * HEAD_START)))
    }

    /// In seconds, by the formula of section 7.4.
    fn adaptive_pause(&self, rate: f64, last: Time) -> f64 {
        let period = AVERAGED_OVER / rate;
        let age = |at: &Time| (last - *at).as_seconds_f64();
        let sent = self.begun_at.iter().filter(|at| age(at) < period).count() as f64;

        // The time before the subscription counts as if it had kept the rate (section 7.2).
        let lifetime = self.first_begun_at.as_ref().map_or(0.0, age);
        let assumed = (AVERAGED_OVER - 1.0 - lifetime * rate).max(0.0);
        (sent + assumed) / (rate * rate * period)
    }
}

/// Capped at a day, because a much longer time would overflow a date. No subscription lasts that
/// long.
fn seconds(count: f64) -> Duration {
    Duration::saturating_seconds_f64(count).min(Duration::DAY)
}
