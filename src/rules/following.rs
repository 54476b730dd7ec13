//! When to go on asking a provider for the caller's location, and when to say that updates have stopped.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::{Call, Change, EventKind, Following, Time};

/// How long requests must keep failing before updates count as stopped. One failure means little.
const PATIENCE: Duration = Duration::from_secs(30);

/// How a request for the location went.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Poll {
    Answered,
    /// 404: the provider may have ended the call, or may only be restarting.
    Missing,
    /// 410, or a URI that may never be used.
    Gone,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Next {
    AskAgain,
    Stop,
}

/// Whether to ask again at `due`, after a request that ended at `now`.
pub fn next(call: &Call, poll: Poll, due: Time, follow_for: Duration, now: Time) -> Next {
    let following = &call.annex.following;
    let is_over = match poll {
        Poll::Gone => true,
        Poll::Missing => following.missing_since.is_some_and(|since| since + PATIENCE <= now),
        Poll::Answered | Poll::Failed => false,
    };
    if is_over || due >= ends_at(call, follow_for) { Next::Stop } else { Next::AskAgain }
}

/// Whether a caller is no longer followed, as far as the call alone tells.
pub fn seems_over(call: &Call, follow_for: Duration, now: Time) -> bool {
    let Following { failing_since, missing_since, stopped_at, .. } = call.annex.following;
    // Updates also count as stopped after a long run of failures other than 404. Such a provider is
    // still being asked, so following is not over.
    let is_only_failing = |stopped_at| {
        missing_since.is_none() && failing_since.is_some_and(|since| since + PATIENCE <= stopped_at)
    };
    now >= ends_at(call, follow_for) || stopped_at.is_some_and(|at| !is_only_failing(at))
}

fn ends_at(call: &Call, follow_for: Duration) -> Time {
    call.annex.following.restarted_at.unwrap_or(call.received_at()) + follow_for
}

/// Notes on the call how a request went. `None` if that says nothing new.
pub fn record(call: &mut Call, poll: Poll, next: Next, now: Time) -> Option<Change> {
    let following = &mut call.annex.following;
    let before = following.clone();

    if poll == Poll::Answered {
        *following = Following { restarted_at: before.restarted_at, ..Following::default() };
    } else {
        following.failing_since.get_or_insert(now);
    }
    following.missing_since = (poll == Poll::Missing).then(|| before.missing_since.unwrap_or(now));
    if next == Next::Stop || following.failing_since.is_some_and(|since| since + PATIENCE <= now) {
        following.stopped_at.get_or_insert(now);
    }

    if following.stopped_at.is_some() != before.stopped_at.is_some() {
        Some(Change::announced(EventKind::Updated))
    } else {
        (*following != before).then(Change::default)
    }
}

pub(super) fn restart(call: &mut Call, now: Time) {
    call.annex.following = Following { restarted_at: Some(now), ..Following::default() };
}

/// When updates stopped, unless the provider has since been sending locations unasked.
pub(super) fn stopped_at(call: &Call, now: Time) -> Option<Time> {
    let stopped_at = call.annex.following.stopped_at?;
    let last_arrival = call.later_fixes.last().map(|later| later.fix.received_at);
    let is_still_sending =
        last_arrival.is_some_and(|at| at > stopped_at && super::is_fresh(at, now));
    (!is_still_sending).then_some(stopped_at)
}
