//! Takes news into a call: a later message, a location that was asked for, or fetched data.

use time::Duration;

use super::additions::{self, Order};
use super::custody::{self, Routed};
use super::which_call::Message;
use super::{following, location, retention};
use crate::model::{
    Block, BlockReference, CLOCK_TOLERANCE, Call, Change, Digest, EventKind, Fix, LaterFix,
    Location, MessageSeen, Origin, Place, Psap, Time,
};

/// To recognise duplicates, a call remembers its first message and this many of its latest.
const MAX_MESSAGES_SEEN: usize = 32;
/// A provider that keeps answering with one undated place adds it to the track this often.
const UNDATED_REPEAT: Duration = Duration::minutes(1);

pub struct Surroundings<'s> {
    pub psaps: &'s [Psap],
    /// What the routes say of a place.
    pub route: &'s dyn Fn(&Place) -> Routed,
    pub now: Time,
}

/// The location's retention time had passed on arrival, and the PSAP refuses such a location.
#[derive(Debug, PartialEq)]
pub struct ArrivedExpired;

/// Takes all that is new in an update.
pub fn take_message(
    call: &mut Call,
    message: &Message,
    psap: &Psap,
    around: &Surroundings,
) -> Result<Change, ArrivedExpired> {
    let eds = message.eds;
    let fix = retention::admit(&psap.retention, eds.fix.clone()).ok_or(ArrivedExpired)?;
    let order = order_of(message, call);
    remember(call, message);
    let is_first = call.origin == Origin::Chat;
    if is_first {
        call.origin = Origin::App(message.envelope());
    }
    call.active_at = around.now;

    // Blocks travel inside the PIDF-LO, so the expiry that it states is theirs too.
    let can_be_outlived = call.annex.expiry_is_inferred || fix.expires_at < call.expires_at;
    let own_expiry = (fix.expiry_is_stated && can_be_outlived).then_some(fix.expires_at);

    let mut change = add_fix(call, fix, around).unwrap_or_default();

    let has_new_ids = additions::add_caller_ids(call, eds, psap.country);
    let has_new_access = additions::take_access_data(call, eds, order);
    let has_new_blocks = additions::add_blocks(call, &eds.blocks, order, own_expiry);
    change.has_new_references = additions::add_references(call, eds, own_expiry);

    // An overtaken message normally replaces no URI. But once updates have stopped, the call's URIs
    // are of no use, so any others are better.
    let has_stopped = call.annex.following.stopped_at.is_some();
    let has_other_offers =
        additions::take_offers(call, eds, if has_stopped { Order::Latest } else { order });
    change.has_new_offers = has_other_offers || (has_stopped && !eds.capabilities.is_empty());
    if change.has_new_offers {
        following::restart(call, around.now);
    }

    if is_first
        || has_new_ids
        || has_new_access
        || has_new_blocks
        || change.has_new_references
        || change.has_new_offers
    {
        call.warnings.extend(&eds.warnings);
        change.announce(EventKind::Updated);
    }
    Ok(change)
}

/// Takes the location that a provider gave when it was asked. `None` if it is no news.
pub fn take_polled_fix(
    call: &mut Call,
    fix: &Fix,
    psap: &Psap,
    around: &Surroundings,
) -> Option<Change> {
    let latest = call.later_fixes.last().map_or(&call.first_fix, |later| &later.fix);
    let was_just_given = fix.measured_at().is_none()
        && says_the_same(fix, latest)
        && fix.received_at - latest.received_at < UNDATED_REPEAT;
    if was_just_given || !call.is_live() {
        return None;
    }
    add_fix(call, retention::admit(&psap.retention, fix.clone())?, around)
}

/// Puts `blocks` in the place of the reference that they were fetched by. False if that changes nothing.
pub fn take_fetched(call: &mut Call, reference: &BlockReference, blocks: &[Block]) -> bool {
    if !call.references.contains(reference) || !additions::blocks_fit(call, blocks) {
        return false;
    }

    let digest = Digest::of(reference);
    let lifetime = call.annex.lifetimes.iter().find(|lifetime| lifetime.of == digest);
    let expires_at = lifetime.map(|lifetime| lifetime.expires_at);
    additions::add_blocks(call, blocks, Order::Unknown, expires_at);

    call.references.retain(|pending| pending != reference);
    call.annex.lifetimes.retain(|lifetime| lifetime.of != digest);
    true
}

/// Adds a fix to the track, and follows up on what is then shown. `None` if it is no news.
pub(super) fn add_fix(call: &mut Call, mut fix: Fix, around: &Surroundings) -> Option<Change> {
    if fix.locations.is_empty() || is_held_already(call, &fix) {
        return None;
    }
    let now = around.now;
    let number = call.revision + 1;

    if location::arrives_fresh(call, &fix, now) {
        retention::keep_for(call, &fix, around.psaps);
    }
    fix.expires_at = fix.expires_at.min(call.expires_at);
    call.later_fixes.push(LaterFix { number, fix });
    call.active_at = now;

    let is_on_show = location::choose(call, now).main().is_some_and(|pick| pick.number == number);
    location::forget_outdone(call, now);

    // Clients show the fix of a FIX event as the caller's location, so no other is announced as one.
    if !is_on_show {
        return Some(Change::announced(EventKind::Updated));
    }
    let mut change = follow_shown(call, around).unwrap_or_default();
    change.announce(EventKind::Fix);
    Some(change)
}

/// Routes the location that is on show, and shares or moves the call to match. What is on show can
/// also change without a message, when a fix goes stale or expires.
pub fn follow_shown(call: &mut Call, around: &Surroundings) -> Option<Change> {
    let pick = location::choose(call, around.now).main().filter(|_| call.is_live())?;
    let number = pick.number;
    let routed = (around.route)(&pick.location.place);

    call.annex.shown_fix = call.annex.shown_fix.max(number);
    custody::follow_caller(call, routed, around.psaps, around.now)
}

/// Whether the call has these very measurements, as when a phone sends its cached fix again.
fn is_held_already(call: &Call, fix: &Fix) -> bool {
    let held = call.later_fixes.iter().map(|later| &later.fix).chain([&call.first_fix]);
    let needed_until = fix.expires_at.min(call.expires_at);
    let lasts = |held: &Fix| held.expires_at >= needed_until || !fix.expiry_is_stated;
    fix.measured_at().is_some()
        && held.into_iter().any(|held| says_the_same(held, fix) && lasts(held))
}

fn says_the_same(a: &Fix, b: &Fix) -> bool {
    let is_same =
        |(a, b): (&Location, &Location)| a.place == b.place && a.measured_at == b.measured_at;
    a.locations.len() == b.locations.len() && a.locations.iter().zip(&b.locations).all(is_same)
}

fn order_of(message: &Message, call: &Call) -> Order {
    let own = message.as_seen();
    let Some(sent_at) = own.sent_at else { return Order::Latest };

    // One time from a clock that runs ahead must not make every later message look overtaken.
    let is_ahead =
        |seen: &MessageSeen| seen.sent_at.is_some_and(|at| at - seen.received_at > CLOCK_TOLERANCE);
    let mut comparable =
        call.annex.messages.iter().filter(|seen| is_ahead(&own) || !is_ahead(seen));
    if comparable.any(|seen| seen.sent_at > Some(sent_at)) {
        Order::Overtaken
    } else {
        Order::Latest
    }
}

fn remember(call: &mut Call, message: &Message) {
    let seen = &mut call.annex.messages;
    seen.push(message.as_seen());
    if seen.len() > MAX_MESSAGES_SEEN + 1 {
        seen.remove(1);
    }
}
