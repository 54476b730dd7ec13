//! What time is it, when the hosts' clocks disagree?
//!
//! A replica whose clock is fast would erase calls early, and a slow one would show them too long.

use time::Duration;

/// Clocks this close together agree.
pub const TOLERANCE: Duration = Duration::SECOND;

/// What to add to this host's clock. Each lead is how far a replica's clock is ahead of the database's.
///
/// Only a majority of the clocks, the database's among them, can overrule one.
pub fn correction(own_lead: Duration, other_leads: &[Duration]) -> Duration {
    let clocks: Vec<_> = [Duration::ZERO].into_iter().chain(other_leads.iter().copied()).collect();
    let agree = |a: Duration, b: Duration| (a - b).abs() <= TOLERANCE;
    let has_majority = |lead: &&Duration| {
        let agreeing = clocks.iter().filter(|other| agree(**lead, **other)).count();
        // This host's own clock is not in `clocks`, but it counts towards the total.
        2 * agreeing > clocks.len() + 1
    };

    match clocks.iter().find(has_majority) {
        Some(&right) if !agree(right, own_lead) => right - own_lead,
        _ => Duration::ZERO,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_gives_way_only_to_a_majority() {
        let correct = |own, others: &[i64]| {
            let others: Vec<_> = others.iter().copied().map(Duration::seconds).collect();
            correction(Duration::seconds(own), &others).whole_seconds()
        };
        assert_eq!((correct(60, &[0]), correct(-60, &[0, 0]), correct(0, &[60])), (-60, 60, 0));
        // The database's host is the one that is wrong.
        assert_eq!((correct(60, &[60]), correct(60, &[60, 60])), (0, 0));
        assert_eq!(correct(0, &[60, 60, 60]), 60);
        // Nobody can tell.
        assert_eq!((correct(60, &[]), correct(60, &[-60]), correct(60, &[60, 0])), (0, 0, 0));
    }
}
