//! Which requests a call's provider is due, and when to try one again.

use std::time::Duration;

use crate::gateway::Setup;
use crate::gateway::setup::supports;
use crate::model::{Call, Change, Time};
use crate::outbound::{Failure, Locator};
use crate::rules::following;
use crate::store::{Claim, Errand, Planned};

/// Capabilities are announced before any is used, unless that would hold up a location longer than this.
const ANNOUNCE_HEAD_START: Duration = Duration::from_secs(4);
/// For an announcement or a fetch. The pauses double up to the longest.
const MAX_TRIES: i32 = 20;
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

impl Setup {
    pub(in crate::gateway) fn first_errands(&self, call: &Call, at: Time) -> Vec<Planned> {
        let everything = Change {
            has_new_offers: true,
            has_new_references: true,
            has_chat_work: true,
            ..Change::default()
        };
        self.errands_after(call, &everything, at)
    }

    /// The errands that start, or start again, with a change.
    pub(in crate::gateway) fn errands_after(
        &self,
        call: &Call,
        change: &Change,
        at: Time,
    ) -> Vec<Planned> {
        let mut errands = Vec::new();
        if change.has_chat_work && call.annex.chat.is_some() {
            errands.push(Planned { errand: Errand::Chat, due_at: at });
        }
        if !call.is_live() {
            return errands;
        }

        let announces = change.has_new_offers
            && call.on_cap_support_post.is_some()
            && !call.capabilities.is_empty();
        if announces {
            errands.push(Planned { errand: Errand::Announce, due_at: at });
        }
        if change.has_new_offers && self.locator(call).is_some() {
            let due_at = if announces { at + ANNOUNCE_HEAD_START } else { at };
            errands.push(Planned { errand: Errand::Locate, due_at });
        }
        if change.has_new_references && !call.references.is_empty() {
            errands.push(Planned { errand: Errand::Fetch, due_at: at });
        }
        errands
    }

    /// Whether an errand is still to be run, as far as the call alone tells.
    pub(super) fn seems_open(&self, errand: Errand, call: &Call, now: Time) -> bool {
        match errand {
            Errand::Locate => {
                self.locator(call).is_some() && !following::seems_over(call, self.follow_for, now)
            }
            Errand::Fetch => !call.references.is_empty(),
            Errand::Chat => call.annex.chat.is_some(),
            Errand::Announce => false,
        }
    }

    /// How to ask for the caller's location, if the call is live and its PSAP follows callers.
    pub(in crate::gateway) fn locator<'c>(&self, call: &'c Call) -> Option<Locator<'c>> {
        let psap = self.psap(&call.psap).filter(|_| call.is_live())?;
        call.capabilities.iter().filter(|offer| supports(psap, offer)).find_map(Locator::new)
    }
}

/// When to try an announcement or a fetch again. `None` if it has worked, or never will.
pub(super) fn retry_at(claim: Claim, failure: Option<&Failure>, now: Time) -> Option<Time> {
    if !failure?.may_pass() || claim.attempt >= MAX_TRIES {
        return None;
    }
    let doublings = claim.attempt.unsigned_abs().saturating_sub(1);
    Some(now + LONGEST_PAUSE.min(FIRST_PAUSE * 2u32.pow(doublings)))
}
