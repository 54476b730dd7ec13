//! A voice call gets its own caller's newest data, and its centre can read that.

use super::*;

impl Checker {
    /// Whether one of the caller's live calls has had a message within the last minute.
    pub fn was_just_heard(&self, caller: usize, now: Ms) -> bool {
        self.calls_of(caller).any(|call| call.seen.is_live && call.heard_within(MINUTE, now))
    }

    /// Whether a gateway could take any location of the caller for a fresh one.
    pub fn may_look_fresh(&self, caller: usize, now: Ms) -> bool {
        self.calls_of(caller).any(|call| {
            call.messages.iter().any(|received| now - received.at < FRESH + SLACK)
                && !call.is_plainly_stale(now)
        })
    }

    /// `knew_everything` is false if the gateway may rightly have answered with less than there is.
    pub fn after_voice(
        &self,
        caller: usize,
        voice: &VoiceCall,
        answer: &VoiceAnswer,
        knew_everything: bool,
        now: Ms,
    ) -> Result<(), Broken> {
        let name = NAMES[caller];
        let own_calls = || self.calls_of(caller);
        let given = own_calls().find(|call| Some(&call.seen.id) == answer.call.as_ref());
        let sent = |call: &&Truth| {
            call.messages
                .iter()
                .flat_map(|received| &received.message.locations)
                .any(|location| Some(location.tag) == answer.location)
        };

        require!(
            answer.call.is_none() || given.is_some(),
            "{name}'s voice got another caller's data"
        );
        require!(
            answer.location.is_none() || own_calls().any(|call| sent(&call)),
            "{name}'s voice got another caller's location"
        );
        if let (Some(call), Some(centre)) = (given, answer.centre) {
            require!(
                call.seen.seen_by[centre],
                "{name}'s voice went to centre {centre}, which cannot read the call"
            );
        }
        if !knew_everything {
            return Ok(());
        }

        let newest = own_calls().find(|call| !call.was_superseded);
        if let Some(call) = given {
            require!(
                call.seen.is_live && newest.is_some_and(|newest| newest.seen.id == call.seen.id),
                "{name}'s voice got a call that is not the newest, or has ended"
            );
        }

        let locating = own_calls().rev().find(sent);
        if let Some(own) = voice.own_location {
            require!(
                !locating.is_some_and(|call| call.is_plainly_stale(now)),
                "{name}'s stale location beat the voice call's fresh one"
            );
            let goes_by_its_own = answer.call.is_none() && own.town.centre().is_some();
            require!(
                !goes_by_its_own || answer.centre == own.town.centre(),
                "{name}'s voice ignored its own location"
            );
        }

        // A centre whose cap the call has outlived may not have it, so the voice stays with the call.
        let position =
            locating.and_then(Truth::shown).filter(|shown| Some(shown.tag) == answer.location);
        let may_have_it = |centre: &usize| {
            given
                .iter()
                .chain(&locating)
                .all(|call| now + SLACK < call.messages[0].at + self.caps[*centre])
        };
        if let Some(centre) = position.and_then(|position| position.centre).filter(may_have_it) {
            require!(
                answer.centre == Some(centre),
                "{name}'s voice went to {:?}, with a location in centre {centre}",
                answer.centre
            );
        }

        if let Some(newest) =
            newest.filter(|call| call.seen.is_live && call.heard_within(MATCH_WINDOW - SLACK, now))
        {
            let has_none = newest.seen.position.is_none() && newest.seen.address.is_none();
            let can_borrow = has_none
                && own_calls().any(|other| other.seen.is_live && other.is_plainly_fresh(now));
            let must_be_located = newest.is_plainly_fresh(now) || can_borrow;
            require!(
                !must_be_located || answer.location.is_some(),
                "{name}'s voice got no location, although a fresh one is known"
            );
        }
        Ok(())
    }

    /// The caller's calls that any centre sees, oldest first.
    fn calls_of(&self, caller: usize) -> impl DoubleEndedIterator<Item = &Truth> {
        self.calls
            .iter()
            .filter(move |call| call.caller == caller && call.seen.seen_by.contains(&true))
    }
}

impl Truth {
    fn heard_within(&self, span: Ms, now: Ms) -> bool {
        self.messages.iter().any(|received| !received.was_polled && now - received.at < span)
    }

    fn is_plainly_fresh(&self, now: Ms) -> bool {
        self.shown().is_some_and(|shown| shown.clock_error == 0 && now - shown.time < MINUTE)
    }

    fn is_plainly_stale(&self, now: Ms) -> bool {
        let is_stale = self
            .shown()
            .is_some_and(|shown| shown.clock_error == 0 && now - shown.time > FRESH + SLACK);
        is_stale
            && !self.has_old_fixes_that_look_live()
            && self.all_positions().all(|held| held.clock_error == 0)
    }
}
