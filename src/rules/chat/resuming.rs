//! What does a chat bring along, when it goes on in a new call because its own has been ended?

use crate::model::chat::Incoming;
use crate::model::{Call, Fix};
use crate::rules::{additions, is_fresh, location, retention};

/// The location that `former` shows, for a message with none. It keeps its age and its expiry.
pub(super) fn fix_from(former: &Call, message: &Incoming) -> Option<Fix> {
    let now = message.fix.received_at;
    let mut fix = location::shown(former, now).fix;
    for location in &mut fix.locations {
        let arrived_at = location.received_apart.take().unwrap_or(fix.received_at);
        location.measured_at.get_or_insert(arrived_at);
    }

    // A plain message may be about another emergency somewhere else, so it inherits the location
    // only while that is fresh.
    let measured_at = fix.measured_at()?;
    let still_applies = !message.ends.is_plain() || is_fresh(measured_at, now);
    let expires_at = fix.expires_at.min(former.expires_at);
    (message.fix.locations.is_empty() && still_applies).then_some(Fix {
        received_at: now,
        expires_at,
        expiry_is_stated: true,
        ..fix
    })
}

/// Copies the additional data of `former`. Without its card, a withheld name could not be masked in
/// what the caller writes.
pub(super) fn take_blocks(call: &mut Call, former: &Call) {
    let first_expiry = retention::next_partial_expiry(former, call.received_at());
    let expires_at = first_expiry.unwrap_or(former.expires_at).min(former.expires_at);

    if additions::blocks_fit(call, &former.blocks) {
        additions::add_blocks(call, &former.blocks, additions::Order::Overtaken, Some(expires_at));
    }
}
