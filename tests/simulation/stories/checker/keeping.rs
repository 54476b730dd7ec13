//! Nothing acknowledged is invisible, and nothing outlives its expiry.

use super::*;

impl Received {
    /// When its document must go, before any cap.
    pub(super) fn expiry(&self) -> Ms {
        let newest = self.message.locations.iter().filter_map(|location| location.stamp).max();
        match self.message.expiry {
            Some(stated) if stated > self.at => stated,
            Some(_) => self.at + GRACE,
            None => (newest.unwrap_or(self.at).min(self.at) + 24 * HOUR).max(self.at + GRACE),
        }
    }

    /// Whether any gateway can tell that it holds a location which was measured just now.
    fn is_plainly_fresh(&self) -> bool {
        let is_fresh = |location: &Measurement| {
            location.stamp.is_none_or(|stamp| (0..MINUTE).contains(&(self.at - stamp)))
        };
        self.message.locations.iter().any(is_fresh)
    }
}

impl Truth {
    /// The call must be there until this time, by the messages up to number `count`.
    fn lasts_until(&self, count: usize) -> Ms {
        let first = &self.messages[0];
        let mut until = first.expiry();
        if first.message.expiry.is_none() {
            let is_news = |index: usize| {
                self.messages[..index].iter().all(|earlier| !earlier.repeats(&self.messages[index]))
            };
            let fresh = (1..count)
                .filter(|index| self.messages[*index].is_plainly_fresh() && is_news(*index));
            until = fresh.map(|index| self.messages[index].expiry()).fold(until, Ms::max);
        }
        until.min(first.at.saturating_add(self.lowest_cap))
    }

    /// The messages whose content must still be there.
    pub(super) fn unexpired(&self, now: Ms) -> impl Iterator<Item = &Received> {
        let is_kept = move |(index, received): &(usize, &Received)| {
            now + SLACK < received.expiry().min(self.lasts_until(index + 1))
        };
        self.messages.iter().enumerate().filter(is_kept).map(|(_, received)| received)
    }

    pub(super) fn check_may_be_gone(&self, now: Ms) -> Result<(), Broken> {
        let early = self.lasts_until(self.messages.len()) - now;
        require!(
            early < SLACK,
            "{}'s call has vanished {} s early",
            NAMES[self.caller],
            early / SECOND
        );
        Ok(())
    }

    pub(super) fn check_nothing_is_lost(&self, now: Ms) -> Result<(), Broken> {
        let name = NAMES[self.caller];
        require!(
            self.seen.is_live != self.was_ended,
            "{name}'s call has ended by itself, or come back"
        );
        require!(
            self.was_ended || self.seen.seen_by.contains(&true),
            "no centre sees {name}'s live call"
        );
        if !self.seen.seen_by.contains(&true) {
            return Ok(());
        }

        for received in self.unexpired(now) {
            if let Some(comment) = &received.message.comment {
                require!(
                    self.seen.comments.contains(comment),
                    "{name}'s {comment} was acknowledged, and is not shown"
                );
            }
            // A location that is sent again need not be in the track twice.
            let is_repeat =
                self.messages.iter().any(|other| other.at < received.at && other.repeats(received));
            for Measurement { tag, .. } in received.message.locations.iter().filter(|_| !is_repeat)
            {
                require!(
                    self.seen.track.contains(tag),
                    "{name}'s location {tag} was acknowledged, and is not in the track"
                );
            }
        }
        Ok(())
    }

    /// `cap` is the lowest of the centres that see the call.
    pub(super) fn check_nothing_is_kept_too_long(
        &self,
        cap: Option<Ms>,
        now: Ms,
    ) -> Result<(), Broken> {
        let name = NAMES[self.caller];
        let first = &self.messages[0];
        let has_expired = |received: &Received| received.expiry() + SLACK < now;

        require!(
            cap.is_none_or(|cap| now < first.at + cap + SLACK),
            "{name}'s call has outlived its centre's cap"
        );
        require!(
            first.message.expiry.is_none() || !has_expired(first),
            "{name}'s call has outlived its stated expiry"
        );
        require!(
            !self.messages.iter().all(has_expired),
            "{name}'s call has outlived all that was in it"
        );
        require!(
            !self.seen.has_original || !has_expired(first),
            "{name}'s first message has outlived its expiry"
        );

        let Seen { position, address, track, comments, .. } = &self.seen;
        for tag in position.iter().chain(address).chain(track) {
            let mut sources = self.messages.iter().filter(|received| {
                received.message.locations.iter().any(|location| location.tag == *tag)
            });
            require!(!sources.all(has_expired), "{name}'s location {tag} has outlived its expiry");
        }
        for comment in comments {
            let mut sources = self
                .messages
                .iter()
                .filter(|received| received.message.comment.as_ref() == Some(comment));
            require!(
                !sources.all(|source| source.message.expiry.is_some() && has_expired(source)),
                "{name}'s {comment} has outlived its expiry"
            );
        }
        Ok(())
    }
}

impl Received {
    /// Whether `later` brings nothing but this message's locations again.
    pub(super) fn repeats(&self, later: &Self) -> bool {
        let (these, those) = (&self.message.locations, &later.message.locations);
        let is_same =
            |(a, b): (&Measurement, &Measurement)| a.circle == b.circle && a.stamp == b.stamp;
        // An undated location is news, unless the gateway itself has just asked for it again.
        let could_be_cached = those.iter().all(|location| location.stamp.is_some())
            || (later.was_polled && later.at - self.at < FRESH);
        these.len() == those.len() && these.iter().zip(those).all(is_same) && could_be_cached
    }
}
