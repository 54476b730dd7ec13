//! What a call shows at one instant, and when that next changes with no news.

use std::time::Duration;

use super::chat::standing::{self, Standing};
use super::location::{self, Shown};
use super::{following, retention};
use crate::model::{BlockReference, Call, MissingCard, Origin, Psap, Time, Warning, Warnings};

/// How long free text is held back for a card that may name the caller.
const CARD_WAIT: Duration = Duration::from_secs(10);

pub struct Showing {
    pub location: Shown,
    pub updates_stopped_at: Option<Time>,
    /// About the messages, the shown location and the course of the call.
    pub warnings: Warnings,
    pub chat: Option<Standing>,
}

pub fn show(call: &Call, now: Time) -> Showing {
    let location = location::shown(call, now);
    let updates_stopped_at = following::stopped_at(call, now);

    let mut warnings = &call.warnings | &location.fix.warnings;
    warnings.extend(&call.annex.notices);
    if updates_stopped_at.is_some() {
        warnings.insert(Warning::UpdatesStopped);
    }
    warnings.extend(call.is_from_memory.then_some(Warning::DatabaseAway));

    // The area is that of the latest location on show, so it says nothing once that has expired.
    if let Some(area) =
        call.annex.area.as_ref().filter(|_| !warnings.contains(&Warning::LocationExpired))
    {
        if area.is_outside {
            warnings.insert(Warning::OutsideAreas);
        } else if area.psap.as_ref().is_some_and(|serving| *serving != call.psap) {
            warnings.insert(Warning::InOtherArea);
        }
    }
    Showing { location, updates_stopped_at, warnings, chat: standing::of_call(call, now) }
}

/// What the call came with, for a legacy PSAP that asks for it.
pub fn show_initial(call: &Call, now: Time) -> Showing {
    let location = location::initial(call, now);
    let mut warnings = &call.warnings | &location.fix.warnings;
    warnings.extend(call.is_from_memory.then_some(Warning::DatabaseAway));
    Showing { location, updates_stopped_at: None, warnings, chat: standing::of_call(call, now) }
}

/// Whether the card with the caller's name is missing. A PSAP that may not see the name needs the
/// card, because without it the name cannot be masked in free text.
pub fn missing_card(call: &Call, now: Time) -> Option<MissingCard> {
    let is_referred_to = call.references.iter().any(BlockReference::may_hold_card);
    if is_referred_to && now < card_overdue_at(call) {
        Some(MissingCard::Awaited)
    } else {
        (is_referred_to || call.annex.has_lost_card).then_some(MissingCard::Overdue)
    }
}

/// The first review of a new call. A chat keeps its PSAP wherever the caller has gone, so its call may
/// begin in another's area. It is then reviewed at once, which shares it with that PSAP.
pub fn first_review(call: &Call, psaps: &[Psap], now: Time) -> Option<Time> {
    let serving = call.annex.area.as_ref().and_then(|area| area.psap.as_ref());
    let is_in_other_area = serving.is_some_and(|serving| *serving != call.psap);

    if call.origin == Origin::Chat && is_in_other_area {
        return Some(call.received_at());
    }
    next_review(call, psaps, now)
}

/// When the call must next be looked at, to erase a part of it or to act on a change in what it shows.
pub fn next_review(call: &Call, psaps: &[Psap], now: Time) -> Option<Time> {
    let hides_text = missing_card(call, now) == Some(MissingCard::Awaited)
        && psaps.iter().any(|psap| psap.withhold_name && call.is_seen_by(&psap.name));
    let text_shows_at = hides_text.then(|| card_overdue_at(call));

    let choice = location::choose(call, now);
    let falls_back_at =
        choice.main().map(|pick| pick.fix.expires_at).filter(|at| *at < call.expires_at);
    let falls_silent_at =
        call.annex.chat.as_ref().and_then(standing::falls_silent_at).filter(|at| *at > now);
    let live_changes =
        [choice.changes_at, falls_back_at, falls_silent_at].into_iter().filter(|_| call.is_live());

    live_changes.chain([text_shows_at, retention::next_partial_expiry(call, now)]).flatten().min()
}

fn card_overdue_at(call: &Call) -> Time {
    call.annex.card_referred_at.unwrap_or(call.received_at()) + CARD_WAIT
}
