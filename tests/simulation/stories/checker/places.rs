//! A worse location never hides a better one, and the caller's own centre sees the call.

use super::*;

/// A position that a call has been given.
#[derive(Clone, Copy)]
pub(super) struct Held {
    pub tag: usize,
    circle: Circle,
    pub centre: Option<usize>,
    /// When it was really measured. For one with no time, when it arrived.
    pub time: Ms,
    /// How far its timestamp is from the truth.
    pub clock_error: Ms,
    arrived: Ms,
}

impl Held {
    fn is_fine_inside(&self, other: &Self) -> bool {
        let metres = (self.circle.lat - other.circle.lat).hypot(self.circle.lon - other.circle.lon)
            * 111_000.0;
        self.circle.radius < other.circle.radius && metres < other.circle.radius
    }

    /// From its timestamp to its arrival.
    fn lag(&self) -> Ms {
        self.arrived - self.time - self.clock_error
    }

    fn came_promptly(&self) -> bool {
        self.arrived - self.time < SECOND
    }
}

impl Received {
    fn positions(&self) -> impl Iterator<Item = Held> {
        self.message.locations.iter().filter_map(|location| {
            Some(Held {
                tag: location.tag,
                circle: location.circle?,
                centre: location.town.centre(),
                time: if location.stamp.is_some() { location.true_time } else { self.at },
                clock_error: location.stamp.map_or(0, |stamp| stamp - location.true_time),
                arrived: self.at,
            })
        })
    }
}

impl Truth {
    pub(super) fn all_positions(&self) -> impl DoubleEndedIterator<Item = Held> {
        Vec::from_iter(self.messages.iter().flat_map(Received::positions)).into_iter()
    }

    pub(super) fn shown(&self) -> Option<Held> {
        self.all_positions().rfind(|held| Some(held.tag) == self.seen.position)
    }

    /// Whether old fixes have by chance arrived in step with their times, which is how live ones are known.
    pub(super) fn has_old_fixes_that_look_live(&self) -> bool {
        let odd: Vec<_> =
            self.all_positions().filter(|held| held.lag().abs() > MINUTE - SLACK).collect();
        let look_alike =
            |a: &Held, b: &Held| a.time < b.time && (a.lag() - b.lag()).abs() < 30 * SECOND + SLACK;
        odd.iter().any(|a| {
            odd.iter().any(|b| look_alike(a, b) && !(a.came_promptly() && b.came_promptly()))
        })
    }

    pub(super) fn check_best_location_is_shown(&self, now: Ms) -> Result<(), Broken> {
        let name = NAMES[self.caller];
        if !self.seen.seen_by.contains(&true) {
            return Ok(());
        }

        let is_in_track = |tag: usize| self.seen.track.contains(&tag);
        let mut locations = self.unexpired(now).flat_map(|received| &received.message.locations);
        let has_address =
            locations.any(|location| location.circle.is_none() && is_in_track(location.tag));
        require!(!has_address || self.seen.address.is_some(), "{name}'s address is not shown");

        let is_first_of_its_kind = |received: &&Received| {
            !self.messages.iter().any(|other| other.at < received.at && other.repeats(received))
        };
        let held: Vec<_> = self
            .unexpired(now)
            .filter(is_first_of_its_kind)
            .flat_map(Received::positions)
            .collect();
        let Some(shown) = self.shown() else {
            require!(held.is_empty(), "{name}'s call has a position, and shows none");
            return Ok(());
        };
        if self.has_old_fixes_that_look_live() {
            return Ok(());
        }

        for other in held
            .iter()
            .filter(|other| other.tag != shown.tag && self.can_be_compared(other, &shown, &held))
        {
            // How fresh a fix is can be known only on a clock that is right.
            let may_be_fresh = shown.clock_error != 0 || now - shown.time < FRESH + SLACK;
            let still_stands = shown.is_fine_inside(other)
                && (may_be_fresh || other.time - shown.time < 30 * SECOND + SLACK);
            require!(
                other.time <= shown.time || still_stands,
                "{name}'s older location {} hides the newer {}",
                shown.tag,
                other.tag
            );

            let is_fresh = other.clock_error == 0 && now - other.time < FRESH - SLACK;
            let is_contradicted = self.all_positions().any(|newer| {
                newer.tag != other.tag
                    && (newer.time >= other.time || newer.clock_error != 0)
                    && !other.is_fine_inside(&newer)
            });
            let is_better = other.is_fine_inside(&shown) && is_fresh && !is_contradicted;
            require!(
                !is_better,
                "{name}'s coarse location {} hides the fresh fine {}",
                shown.tag,
                other.tag
            );
        }
        Ok(())
    }

    /// Whether a gateway can tell which of the two is newer.
    fn can_be_compared(&self, other: &Held, shown: &Held, held: &[Held]) -> bool {
        if other.clock_error == shown.clock_error {
            return true;
        }

        // A wrong clock shows itself by the second of two live fixes in a row.
        let mut wrong = self.all_positions().filter(|held| held.lag().abs() > MINUTE).rev();
        let (Some(last), Some(before)) = (wrong.next(), wrong.next()) else { return false };
        let is_live =
            |fix: &Held| fix.came_promptly() && held.iter().any(|held| held.tag == fix.tag);
        last.tag == other.tag
            && is_live(&last)
            && is_live(&before)
            && last.time - before.time >= SECOND
    }

    /// `before` is how the call looked before this step.
    pub(super) fn check_callers_centre_sees_it(
        &self,
        before: &Seen,
        caps: [Ms; 2],
        now: Ms,
    ) -> Result<(), Broken> {
        let has_just_arrived =
            |shown: &Held| before.position != Some(shown.tag) && now - shown.arrived < SECOND / 2;
        let Some(centre) = self.shown().filter(has_just_arrived).and_then(|shown| shown.centre)
        else {
            return Ok(());
        };

        let is_newest = self
            .messages
            .last()
            .is_some_and(|last| last.positions().any(|held| Some(held.tag) == self.seen.position));
        let may_have_it = now + FRESH + SLACK < self.messages[0].at + caps[centre];
        let must_see_it = is_newest && may_have_it && self.seen.is_live && !self.was_transferred;
        require!(
            !must_see_it || self.seen.seen_by[centre],
            "{} is in the area of centre {centre}, which cannot see the call",
            NAMES[self.caller]
        );
        Ok(())
    }
}
