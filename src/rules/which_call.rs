//! Which call is this message?
//!
//! When in doubt it is a new one: an extra row costs a call taker a second, and an emergency that
//! is buried in an old call can cost a life.

use std::time::Duration;

use super::orphans::{self, Standing};
use super::{additions, caller};
use crate::model::{
    Call, CallId, Digest, Eds, Envelope, Identity, MessageSeen, Origin, Psap, Roster, Route, Time,
};

/// A provider that got no answer sends again within this time.
const RETRY_HORIZON: Duration = Duration::from_secs(120);
const MAX_RELATIVES: usize = 10;

pub struct Message<'m> {
    pub eds: &'m Eds,
    /// The peer that handed it over.
    pub peer: &'m str,
    pub digest: Digest,
    /// Its route with this node's hop appended, and its namespace.
    pub came_by: Option<(&'m Route, &'m str)>,
}

pub struct Facts<'f> {
    pub psaps: &'f [Psap],
    pub roster: &'f Roster,
    pub match_window: Duration,
    pub now: Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision {
    /// It gets the same delivery, and changes nothing.
    Duplicate(CallId),
    Update(CallId),
    /// It updates a call of a PSAP that only other replicas know. The sender must try again.
    NotHere,
    NewCall(WhyNew),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WhyNew {
    NoEarlierCall,
    EarlierCallEnded,
    EarlierCallQuiet,
    EarlierPsapGone,
    /// The earlier call holds as much additional data as one may.
    EarlierCallFull,
    /// It gives only a number that the callers of several calls share.
    CallerUnclear,
}

impl<'m> Message<'m> {
    pub fn new(eds: &'m Eds, peer: &'m str) -> Self {
        // The ttl and the later hops are left out: they differ when a retry takes another way.
        let stated_expiry =
            eds.fix.expiry_is_stated.then(|| eds.fix.expires_at.unix_timestamp_nanos());
        let envelope = (&eds.route.msg_seq, eds.route.hops.first(), &eds.on_cap_support_post);
        let caller = (&eds.caller_ids, &eds.access, &eds.capabilities);
        let content = (&eds.fix.locations, stated_expiry, &eds.blocks, &eds.references);
        Self { eds, peer, digest: Digest::of(&(envelope, caller, content)), came_by: None }
    }

    pub fn envelope(&self) -> Envelope {
        let (route, namespace) = self.came_by.unwrap_or((&self.eds.route, ""));
        Envelope {
            peer: self.peer.to_owned(),
            route: route.clone(),
            namespace: namespace.to_owned(),
        }
    }

    pub(super) fn as_seen(&self) -> MessageSeen {
        MessageSeen {
            digest: self.digest.clone(),
            received_at: self.eds.fix.received_at,
            sent_at: self.eds.route.sent_at(),
        }
    }
}

/// `earlier` are the unexpired calls that the message could be about, newest first.
pub fn decide(message: &Message, earlier: &[&Call], facts: &Facts) -> Decision {
    let series: Vec<_> =
        earlier.iter().copied().filter(|call| is_same_series(message, call)).collect();
    if let Some(call) = series.iter().find(|call| is_duplicate(message, call, facts)) {
        return Decision::Duplicate(call.id);
    }

    let going_on = |call| why_over(call, facts).map_or(Ok(call), Err);
    let of_the_series = callers_call(message, &series, facts).and_then(going_on);
    let call =
        match of_the_series.or_else(|why| chat_without_data(message, earlier, facts).ok_or(why)) {
            Ok(call) => call,
            Err(why) => return Decision::NewCall(why),
        };

    match orphans::standing(&call.psap, facts.psaps, facts.roster) {
        Standing::Here if additions::fit(call, message.eds) => Decision::Update(call.id),
        Standing::Here => Decision::NewCall(WhyNew::EarlierCallFull),
        Standing::Elsewhere | Standing::Leaving => Decision::NotHere,
        Standing::Gone => Decision::NewCall(WhyNew::EarlierPsapGone),
    }
}

/// Those of `earlier` that a new call points to, and that point back to it. Oldest first.
pub fn relatives(call: &Call, earlier: &[&Call]) -> Vec<CallId> {
    let same_caller =
        earlier.iter().filter(|other| caller::agree(&call.identities, &other.identities));
    let mut ids: Vec<_> = same_caller.take(MAX_RELATIVES).map(|other| other.id).collect();
    ids.sort();
    ids
}

/// Whether this very message is among those that the call has had.
pub(super) fn has_had(call: &Call, message: &Message) -> bool {
    is_same_series(message, call) && last_seen(message, call).is_some()
}

fn is_same_series(message: &Message, call: &Call) -> bool {
    let route = &message.eds.route;
    call.origin.envelope().is_some_and(|own| {
        own.peer == message.peer
            && own.route.origin() == route.origin()
            && own.route.msg_seq == route.msg_seq
    })
}

/// The caller's newest call, if that is a chat which has come ahead of the app's data.
fn chat_without_data<'c>(
    message: &Message,
    earlier: &[&'c Call],
    facts: &Facts,
) -> Option<&'c Call> {
    let agrees =
        |call: &&Call| caller::agree(&identities_at(call, message, facts), &call.identities);
    let newest = earlier.iter().copied().find(agrees)?;
    (newest.origin == Origin::Chat && why_over(newest, facts).is_none()).then_some(newest)
}

fn is_duplicate(message: &Message, call: &Call, facts: &Facts) -> bool {
    let Some(seen) = last_seen(message, call) else { return false };
    if seen.sent_at.is_some() {
        return true;
    }

    // The provider put no time on this message. A retry then looks just like a redial with the
    // phone's cached fix, or like an update that repeats an earlier one. The only sign of a retry
    // is that it comes soon after the original.
    let is_prompt = facts.now < seen.received_at + RETRY_HORIZON;
    let is_latest = call.annex.messages.last().is_none_or(|latest| latest.digest == seen.digest);
    match why_over(call, facts) {
        // Nobody looks at an ended call, so a new call is safer than a redial that goes unseen.
        Some(WhyNew::EarlierCallEnded) => return false,
        Some(_) => return is_prompt,
        None if !is_prompt && !is_latest => return false,
        None => {}
    }

    // If the location has no time either, the caller may have returned to an earlier place. So the
    // message is no duplicate if another fix has arrived in between.
    let is_undated =
        !message.eds.fix.locations.is_empty() && message.eds.fix.measured_at().is_none();
    let has_moved_since =
        call.later_fixes.last().is_some_and(|later| later.fix.received_at > seen.received_at);
    !(is_undated && has_moved_since)
}

fn last_seen(message: &Message, call: &Call) -> Option<MessageSeen> {
    let seen = &call.annex.messages;
    if let Some(same) = seen.iter().rfind(|seen| seen.digest == message.digest) {
        return Some(same.clone());
    }

    // The first release kept no digests, so its calls are compared part by part.
    let eds = message.eds;
    let is_first_message = seen.first().is_none_or(|first| first.received_at != call.received_at())
        && call.origin.envelope().is_some_and(|own| own.route.sent_at() == eds.route.sent_at())
        && call.first_fix.locations == eds.fix.locations
        && (&call.caller_ids, &call.access) == (&eds.caller_ids, &eds.access)
        && call.capabilities == eds.capabilities
        && eds.blocks.iter().all(|block| call.blocks.contains(block));
    is_first_message.then(|| MessageSeen { received_at: call.received_at(), ..message.as_seen() })
}

/// The one call of the series that the message's caller made last.
fn callers_call<'c>(
    message: &Message,
    series: &[&'c Call],
    facts: &Facts,
) -> Result<&'c Call, WhyNew> {
    if message.eds.route.msg_seq.is_none() {
        return Err(WhyNew::NoEarlierCall);
    }
    let agrees =
        |call: &&Call| caller::agree(&identities_at(call, message, facts), &call.identities);
    let possible: Vec<_> = series.iter().copied().filter(agrees).collect();

    // Of callers who share a number, only the whole list of numbers tells which one this is.
    let are_rivals =
        |a: &Call, b: &Call| caller::are_different_people(&a.identities, &b.identities);
    let has_rivals = possible.iter().any(|a| possible.iter().any(|b| are_rivals(a, b)));
    if !has_rivals {
        return possible.first().copied().ok_or(WhyNew::NoEarlierCall);
    }
    let is_exact = |call: &&Call| {
        caller::have_same_numbers(&identities_at(call, message, facts), &call.identities)
    };
    possible.into_iter().find(is_exact).ok_or(WhyNew::CallerUnclear)
}

/// The message's identities, with national numbers read as the call's own were.
fn identities_at(call: &Call, message: &Message, facts: &Facts) -> Vec<Identity> {
    let psap = Psap::named(facts.psaps, &call.psap).or(facts.psaps.first());
    psap.map_or_else(Vec::new, |psap| caller::identities(&message.eds.caller_ids, psap.country))
}

fn why_over(call: &Call, facts: &Facts) -> Option<WhyNew> {
    if !call.is_live() {
        Some(WhyNew::EarlierCallEnded)
    } else if call.active_at + facts.match_window < facts.now {
        Some(WhyNew::EarlierCallQuiet)
    } else {
        None
    }
}
