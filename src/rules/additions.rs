//! Adds to a call what an update says beside its location: numbers, offers and additional data.
//!
//! The `add_` and `take_` functions return whether they changed what the call shows.

use super::caller;
use crate::model::{
    Block, BlockKind, BlockReference, Call, Capability, Country, Digest, Eds, Lifetime, Time,
    Warning,
};

/// The most blocks, references, offers and caller ids that one call gathers, of each.
const MAX_GATHERED: usize = 64;
/// Keeps a call within one gRPC message.
const MAX_BLOCK_BYTES: usize = 1024 * 1024;

/// Where a message stands among those of its call, by the provider's own clock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    Latest,
    /// A later one has overtaken it, so it adds to the call and replaces nothing.
    Overtaken,
    /// The data was fetched by reference, so it has no place among the messages.
    Unknown,
}

/// Whether the call has room for all that `eds` would add.
pub(super) fn fit(call: &Call, eds: &Eds) -> bool {
    let new_references =
        eds.references.iter().filter(|reference| !call.references.contains(reference));
    let new_ids = eds.caller_ids.iter().filter(|id| !call.caller_ids.contains(id));
    let is_new_service =
        |offer: &&Capability| !call.capabilities.iter().any(|held| is_same_service(held, offer));

    blocks_fit(call, &eds.blocks)
        && call.references.len() + new_references.count() <= MAX_GATHERED
        && call.caller_ids.len() + new_ids.count() <= MAX_GATHERED
        && call.capabilities.len() + eds.capabilities.iter().filter(is_new_service).count()
            <= MAX_GATHERED
}

pub(super) fn blocks_fit(call: &Call, blocks: &[Block]) -> bool {
    let new: Vec<_> = blocks.iter().filter(|block| !call.blocks.contains(block)).collect();
    let bytes: usize =
        call.blocks.iter().chain(new.iter().copied()).map(|block| block.xml.len()).sum();
    new.is_empty() || (call.blocks.len() + new.len() <= MAX_GATHERED && bytes <= MAX_BLOCK_BYTES)
}

/// Adds the caller ids that the call lacks. Two spellings of one number count as one id.
pub(super) fn add_caller_ids(call: &mut Call, eds: &Eds, country: Country) -> bool {
    let before = call.caller_ids.len();
    for id in &eds.caller_ids {
        match id.identity(Some(country)) {
            Some(identity) if call.identities.contains(&identity) => continue,
            Some(identity) => call.identities.push(identity),
            None if call.caller_ids.contains(id) => continue,
            None => {}
        }
        call.caller_ids.push(id.clone());
    }

    let has_grown = call.caller_ids.len() > before;
    if has_grown {
        call.warnings.remove(&Warning::NoCallerNumber);
        call.warnings.extend(caller::warnings(&call.caller_ids, country));
    }
    has_grown
}

pub(super) fn take_access_data(call: &mut Call, eds: &Eds, order: Order) -> bool {
    let before = call.access.clone();
    let replaces = |is_given: bool, is_held: bool| is_given && (order == Order::Latest || !is_held);

    if replaces(!eds.access.cells.is_empty(), !before.cells.is_empty()) {
        call.access.cells = eds.access.cells.clone();
    }
    if replaces(!eds.access.wifi_bssids.is_empty(), !before.wifi_bssids.is_empty()) {
        call.access.wifi_bssids = eds.access.wifi_bssids.clone();
    }
    call.access != before
}

/// The first offer of a kind is the one that is used, so new URIs go to the front.
pub(super) fn take_offers(call: &mut Call, eds: &Eds, order: Order) -> bool {
    let is_offered_in = |offers: &[Capability], offer: &Capability| {
        offers.iter().any(|other| is_same_service(other, offer))
    };
    let mut new: Vec<_> = eds
        .capabilities
        .iter()
        .filter(|offer| !call.capabilities.contains(offer))
        .cloned()
        .collect();

    if order == Order::Overtaken {
        new.retain(|offer| !is_offered_in(&call.capabilities, offer));
        call.capabilities.extend(new.iter().cloned());
    } else if !new.is_empty() {
        call.capabilities.retain(|held| !is_offered_in(&eds.capabilities, held));
        call.capabilities.splice(0..0, eds.capabilities.iter().cloned());
    }

    let takes_post = eds.on_cap_support_post.is_some()
        && eds.on_cap_support_post != call.on_cap_support_post
        && (order == Order::Latest || call.on_cap_support_post.is_none());
    if takes_post {
        call.on_cap_support_post = eds.on_cap_support_post.clone();
    }
    !new.is_empty() || takes_post
}

/// Adds blocks of additional data. A call taker reads comments in order, so the latest goes last.
/// Equipment reads the first block of any other kind, so there the latest goes first. `expires_at`
/// is for blocks that may not be kept as long as the call.
pub(super) fn add_blocks(
    call: &mut Call,
    blocks: &[Block],
    order: Order,
    expires_at: Option<Time>,
) -> bool {
    let before = call.blocks.clone();
    for block in blocks {
        let is_held = before.contains(block);
        set_lifetime(call, Digest::of(block), is_held, expires_at);

        let last_of_kind =
            |blocks: &[Block]| blocks.iter().rfind(|other| other.kind == block.kind).cloned();
        // A repeated comment is news if another came in between, as in "conscious", "unconscious",
        // "conscious". It then moves to the end.
        let is_said_again = block.kind == BlockKind::Comment
            && last_of_kind(&before).is_some_and(|last| !blocks.contains(&last));
        if is_held && !(is_said_again && order == Order::Latest) {
            continue;
        }

        call.blocks.retain(|held| held != block);
        let is_other_of_kind = |held: &Block| held.kind == block.kind && !blocks.contains(held);
        let place = match (block.kind, order) {
            (BlockKind::Comment, Order::Overtaken) => {
                call.blocks.iter().rposition(is_other_of_kind)
            }
            (BlockKind::Comment, _) | (_, Order::Overtaken) => None,
            (_, Order::Latest | Order::Unknown) => call.blocks.iter().position(is_other_of_kind),
        };
        call.blocks.insert(place.unwrap_or(call.blocks.len()), block.clone());
    }
    call.blocks != before
}

/// What stands behind a reference may have changed, so each update has it fetched again.
pub(super) fn add_references(call: &mut Call, eds: &Eds, expires_at: Option<Time>) -> bool {
    let before = call.references.len();
    for reference in &eds.references {
        if call.references.contains(reference) {
            set_lifetime(call, Digest::of(reference), true, expires_at);
        } else {
            // Where the name is withheld, free text is hidden while we wait for the caller's card.
            // Only the first reference starts that wait. Otherwise a provider that gives each
            // update a new URI would keep the text hidden for good.
            if reference.may_hold_card()
                && !call.references.iter().any(BlockReference::may_hold_card)
            {
                call.annex.card_referred_at = Some(eds.fix.received_at);
            }
            set_lifetime(call, Digest::of(reference), false, expires_at);
            call.references.push(reference.clone());
        }
    }
    call.references.len() > before
}

/// What is sent twice is kept for as long as either message allows.
fn set_lifetime(call: &mut Call, part: Digest, is_held: bool, expires_at: Option<Time>) {
    let lifetimes = &mut call.annex.lifetimes;
    match (lifetimes.iter().position(|lifetime| lifetime.of == part), expires_at) {
        (Some(index), Some(until)) => {
            lifetimes[index].expires_at = lifetimes[index].expires_at.max(until)
        }
        (Some(index), None) => {
            lifetimes.remove(index);
        }
        (None, Some(expires_at)) if !is_held => lifetimes.push(Lifetime { of: part, expires_at }),
        (None, _) => {}
    }
}

fn is_same_service(a: &Capability, b: &Capability) -> bool {
    a.is(&b.kind) && a.protocol.eq_ignore_ascii_case(&b.protocol)
}
