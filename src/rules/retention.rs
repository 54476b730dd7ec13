//! How long is it kept?
//!
//! A stated expiry and a PSAP's cap are never exceeded. An expiry that is only inferred is extended
//! while fresh locations keep arriving.

use crate::model::{ArrivedExpired, BlockKind, Call, Digest, Fix, Psap, Retention, Time, Warning};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Kept,
    Expired,
}

/// `fix` with the expiry that the policy allows, or `None` if it must be discarded.
pub fn admit(policy: &Retention, mut fix: Fix) -> Option<Fix> {
    let grace_ends = fix.received_at + policy.grace;
    if fix.expires_at <= fix.received_at {
        if policy.arrived_expired == ArrivedExpired::Refuse {
            return None;
        }
        fix.expires_at = grace_ends;
        fix.warnings.insert(Warning::ArrivedExpired);
    }
    if !fix.expiry_is_stated {
        fix.expires_at = fix.expires_at.max(grace_ends);
    }

    fix.expires_at = fix.expires_at.min(policy.limit(fix.received_at));
    Some(fix)
}

/// Keeps a call for as long as a fresh fix of it, if its own expiry was only inferred.
/// Its first location and its original XML still go at their time.
pub(super) fn keep_for(call: &mut Call, fresh: &Fix, psaps: &[Psap]) {
    if let Some(limit) = capped_at(call, psaps).filter(|_| call.annex.expiry_is_inferred) {
        call.expires_at = call.expires_at.max(fresh.expires_at.min(limit));
    }
}

/// Holds a stored call to today's caps, and takes out of it all that has expired.
pub fn enforce(call: &mut Call, psaps: &[Psap], now: Time) -> Fate {
    call.expire_by(capped_at(call, psaps).unwrap_or(call.expires_at));
    if call.expires_at <= now {
        return Fate::Expired;
    }

    if !has_original(call, now) {
        call.first_fix.locations.clear();
    }
    call.later_fixes.retain(|later| later.fix.expires_at > now);

    let ended = call.annex.lifetimes.extract_if(.., |lifetime| lifetime.expires_at <= now);
    let ended: Vec<_> = ended.map(|lifetime| lifetime.of).collect();
    if !ended.is_empty() {
        for block in call.blocks.extract_if(.., |block| ended.contains(&Digest::of(block))) {
            call.annex.has_lost_card |= block.kind == BlockKind::SubscriberInfo;
        }
        call.references.retain(|reference| !ended.contains(&Digest::of(reference)));
    }
    Fate::Kept
}

/// Whether the first message may still be kept as it came.
pub fn has_original(call: &Call, now: Time) -> bool {
    call.first_fix.expires_at > now
}

/// When a part of the sealed call next expires before the whole does.
pub(super) fn next_partial_expiry(call: &Call, now: Time) -> Option<Time> {
    let parts = call.annex.lifetimes.iter().map(|lifetime| lifetime.expires_at);
    parts.chain([call.first_fix.expires_at]).filter(|at| now < *at && *at < call.expires_at).min()
}

/// Whether a live call has been quiet for as long as its PSAP allows.
pub fn is_abandoned(call: &Call, psap: &Psap, now: Time) -> bool {
    let acknowledged_at = call.acknowledged.as_ref().map(|mark| mark.at);
    let quiet_since = acknowledged_at.map_or(call.active_at, |at| at.max(call.active_at));
    psap.end_after_quiet.is_some_and(|quiet| quiet_since + quiet <= now)
}

/// The strictest cap of the PSAPs that see the call.
fn capped_at(call: &Call, psaps: &[Psap]) -> Option<Time> {
    let seeing = psaps.iter().filter(|psap| call.is_seen_by(&psap.name));
    seeing.map(|psap| psap.retention.limit(call.received_at())).min()
}
