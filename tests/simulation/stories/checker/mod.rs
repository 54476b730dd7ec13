//! Knows what really happened, and holds what the gateway shows to the promises.
//!
//! It does not work out what the gateway should do. It only says what must never be seen, and
//! excuses what no gateway could know, such as a wrong clock that has sent one fix.

mod keeping;
mod places;
mod voice;

use super::story::{Act, HOUR, MINUTE, Ms, NAMES, SECOND};
use super::subject::*;

pub type Broken = String;

const FRESH: Ms = 2 * MINUTE;
const GRACE: Ms = 15 * MINUTE;
const MATCH_WINDOW: Ms = 30 * MINUTE;
/// Nothing is judged this close to a limit, as the subject's clock runs on during a step.
const SLACK: Ms = 2 * SECOND;

macro_rules! require {
    ($holds:expr, $($complaint:tt)*) => {
        if !$holds {
            return Err(format!($($complaint)*));
        }
    };
}
use require;

pub struct Checker {
    caps: [Ms; 2],
    /// The calls that are still there, oldest first.
    calls: Vec<Truth>,
    /// The shared calls that have gone since a cap was lowered in this outage.
    lapsed_while_shared: Option<Vec<Truth>>,
}

/// One call, and all that went into it.
struct Truth {
    seen: Seen,
    caller: usize,
    /// The first message, then updates and the answers to polls.
    messages: Vec<Received>,
    /// The lowest cap of any centre that has had it.
    lowest_cap: Ms,
    was_ended: bool,
    was_transferred: bool,
    /// The caller has made another call since.
    was_superseded: bool,
    /// The URI that the provider last gave, while it must still be asked.
    followed: Option<Followed>,
}

struct Received {
    message: Message,
    at: Ms,
    was_polled: bool,
}

struct Followed {
    uri: String,
    missing_since: Option<Ms>,
}

impl Checker {
    pub fn new(centres: &[Centre; 2]) -> Self {
        Self {
            caps: centres.each_ref().map(|centre| centre.cap),
            calls: Vec::new(),
            lapsed_while_shared: None,
        }
    }

    pub fn set_caps(&mut self, centres: &[Centre; 2]) {
        self.caps = centres.each_ref().map(|centre| centre.cap);
    }

    pub fn cap_is_lowered_in_outage(&mut self) {
        self.lapsed_while_shared.get_or_insert_default();
    }

    /// A share that the lowered cap no longer allows is never stored. So its call may come back for
    /// one centre, and is then held to every promise again.
    pub fn database_returns(&mut self, calls: &[Seen]) {
        for lapsed in self.lapsed_while_shared.take().unwrap_or_default() {
            if calls.iter().any(|seen| seen.id == lapsed.seen.id && seen.seen_by != [true; 2]) {
                self.calls.push(lapsed);
            }
        }
        self.calls.sort_by_key(|call| call.messages[0].at);
    }

    /// The id and the caller of a live call, counted back from the newest.
    pub fn live_call(&self, back: usize) -> Option<(String, usize)> {
        let call = self.calls.iter().rev().filter(|call| call.seen.is_live).nth(back)?;
        Some((call.seen.id.clone(), call.caller))
    }

    pub fn acted(&mut self, id: &str, act: Act) {
        let call = self.call_mut(id);
        call.was_ended |= act == Act::End;
        call.was_transferred |= act == Act::Transfer;
    }

    /// The gateway has acknowledged `message`.
    pub fn after_receipt(
        &mut self,
        caller: usize,
        message: &Message,
        at: Ms,
        calls: Vec<Seen>,
        now: Ms,
    ) -> Result<(), Broken> {
        let new = calls.iter().find(|seen| self.calls.iter().all(|call| call.seen.id != seen.id));
        let received = Received { message: message.clone(), at, was_polled: false };

        if let Some(seen) = new {
            let is_retry =
                self.calls.iter().any(|call| message.stamp.is_some() && call.has_had(message));
            require!(!is_retry, "a retry made a second call");
            for earlier in self.calls.iter_mut().filter(|call| call.caller == caller) {
                earlier.was_superseded = true;
            }
            self.calls.push(Truth::new(seen.clone(), caller, received));
        } else if !self.is_duplicate(caller, message, &calls) {
            // The call that took the message has changed. A voice call may have changed another.
            let now_seen = |call: &Truth| calls.iter().find(|seen| seen.id == call.seen.id);
            let has_changed = |call: &&mut Truth| {
                call.caller == caller
                    && now_seen(call)
                        .is_some_and(|seen| seen.is_live && seen.revision > call.seen.revision)
            };
            let has_its_locations = |call: &&mut Truth| {
                now_seen(call).is_some_and(|seen| {
                    message.locations.iter().all(|location| seen.track.contains(&location.tag))
                })
            };
            let Some(call) =
                self.calls.iter_mut().filter(has_changed).max_by_key(has_its_locations)
            else {
                return Err(format!(
                    "{}'s message was acknowledged, and is in no live call of theirs",
                    NAMES[caller]
                ));
            };
            call.take(received);
        }
        self.after_other_step(calls, now)
    }

    /// Whether the message may rightly have changed nothing.
    fn is_duplicate(&self, caller: usize, message: &Message, calls: &[Seen]) -> bool {
        self.calls.iter().filter(|call| call.caller == caller).any(|call| {
            let is_unchanged = |call: &Truth| {
                calls
                    .iter()
                    .all(|seen| seen.id != call.seen.id || seen.revision == call.seen.revision)
            };
            // With no time on it, a repeat may be a redial, which must not go into an ended call.
            let is_surely_repeat =
                call.has_had(message) && (message.stamp.is_some() || call.seen.is_live);
            is_surely_repeat && self.calls.iter().all(is_unchanged)
        })
    }

    pub fn polled(
        &mut self,
        id: &str,
        asked: Option<String>,
        answer: &ProviderSays,
        at: Ms,
    ) -> Result<(), Broken> {
        let call = self.call_mut(id);
        if let Some(followed) =
            call.followed.as_ref().filter(|_| at < call.messages[0].at + HOUR - MINUTE)
        {
            require!(
                asked.as_ref() == Some(&followed.uri),
                "the gateway asks {asked:?}, and not {}",
                followed.uri
            );
        }
        if asked.is_none() {
            return Ok(());
        }

        match answer {
            ProviderSays::Location(message) => {
                call.messages.push(Received { message: message.clone(), at, was_polled: true });
                if let Some(followed) = &mut call.followed {
                    followed.missing_since = None;
                }
            }
            ProviderSays::NotFound => {
                call.followed.take_if(|followed| {
                    at - *followed.missing_since.get_or_insert(at) > 30 * SECOND - SLACK
                });
            }
            ProviderSays::Gone => call.followed = None,
        }
        if at >= call.messages[0].at + HOUR - MINUTE {
            call.followed = None;
        }
        Ok(())
    }

    /// Checks all that must hold after any step.
    pub fn after_other_step(&mut self, calls: Vec<Seen>, now: Ms) -> Result<(), Broken> {
        let caps = self.caps;
        for call in &mut self.calls {
            let Some(seen) = calls.iter().find(|seen| seen.id == call.seen.id) else {
                // It may have gone to a centre with a lower cap in this very step.
                call.lowest_cap = call.lowest_cap.min(caps[0]).min(caps[1]);
                call.check_may_be_gone(now)?;
                continue;
            };

            let before = std::mem::replace(&mut call.seen, seen.clone());
            let caps_in_force = [0, 1]
                .into_iter()
                .filter(|centre| seen.seen_by[*centre])
                .map(|centre| caps[centre]);
            let cap = caps_in_force.min();
            call.lowest_cap = call.lowest_cap.min(cap.unwrap_or(Ms::MAX));

            call.check_is_its_callers_alone()?;
            call.check_nothing_is_lost(now)?;
            call.check_nothing_is_kept_too_long(cap, now)?;
            call.check_best_location_is_shown(now)?;
            call.check_callers_centre_sees_it(&before, caps, now)?;
        }

        let is_gone = |call: &mut Truth| calls.iter().all(|seen| seen.id != call.seen.id);
        let gone = Vec::from_iter(self.calls.extract_if(.., is_gone));
        if let Some(lapsed) = &mut self.lapsed_while_shared {
            lapsed.extend(gone.into_iter().filter(|call| call.seen.seen_by == [true; 2]));
        }

        require!(self.calls.len() == calls.len(), "there is a call that no message made");
        Ok(())
    }

    fn call_mut(&mut self, id: &str) -> &mut Truth {
        self.calls.iter_mut().find(|call| call.seen.id == id).unwrap()
    }
}

impl Truth {
    fn new(seen: Seen, caller: usize, first: Received) -> Self {
        let seen = Seen { position: None, ..seen };
        let mut call = Self {
            seen,
            caller,
            messages: Vec::new(),
            lowest_cap: Ms::MAX,
            was_ended: false,
            was_transferred: false,
            was_superseded: false,
            followed: None,
        };
        call.take(first);
        call
    }

    fn take(&mut self, received: Received) {
        if let Some(uri) = received.message.uri.clone() {
            // Which URI counts is open if a later message has overtaken this one, or if it comes again.
            let pushed = || self.messages.iter().filter(|earlier| !earlier.was_polled);
            let is_latest = pushed().all(|earlier| {
                earlier.message.stamp <= received.message.stamp
                    && earlier.message != received.message
            });
            self.followed = is_latest.then_some(Followed { uri, missing_since: None });
        }
        self.messages.push(received);
    }

    fn has_had(&self, message: &Message) -> bool {
        self.messages.iter().any(|received| !received.was_polled && received.message == *message)
    }

    fn check_is_its_callers_alone(&self) -> Result<(), Broken> {
        let Seen { position, address, track, comments, .. } = &self.seen;
        let own = || self.messages.iter().map(|received| &received.message);

        for tag in position.iter().chain(address).chain(track) {
            let is_own =
                own().flat_map(|message| &message.locations).any(|location| location.tag == *tag);
            require!(
                is_own,
                "{}'s call shows location {tag}, which is from another call",
                NAMES[self.caller]
            );
        }
        for comment in comments {
            let is_own = own().any(|message| message.comment.as_ref() == Some(comment));
            require!(
                is_own,
                "{}'s call shows {comment}, which is from another call",
                NAMES[self.caller]
            );
        }
        Ok(())
    }
}
