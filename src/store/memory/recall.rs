//! Reads calls from memory, as the statements in `store/calls.rs` do from the database.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use bytes::Bytes;

use super::State;
use super::call_set::CallSet;
use crate::model::{CallId, Time};
use crate::store::calls::{Listing, MAX_FOUND};
use crate::store::keyring::Hash;
use crate::store::{LogPosition, LogState, SealedCall};

impl State {
    /// The latest copy of a call, unless it has expired.
    pub(super) fn held(&self, id: CallId, now: Time) -> Option<&SealedCall> {
        let call = self.pending.calls().get(id).or(self.live.calls().get(id));
        call.filter(|call| call.expires_at > now)
    }

    pub fn call(&self, id: CallId, now: Time) -> Option<SealedCall> {
        let mut call = self.held(id, now)?.clone();
        call.is_from_memory = true;

        // A relative may have changed hands or expired since the call was read.
        call.relatives.retain_mut(|relative| {
            let Some(held) = self.held(relative.id, now) else { return false };
            relative.audience.clone_from(&held.psaps);
            true
        });
        Some(call)
    }

    /// A call that has news which is not stored yet.
    pub fn pending_call(&self, id: CallId, now: Time) -> Option<SealedCall> {
        self.pending.calls().get(id).and_then(|_| self.call(id, now))
    }

    /// A copy that says all that the database would, as long as its revision is the latest.
    pub fn exact_copy(&self, id: CallId) -> Option<&SealedCall> {
        // A call with relatives is never exact, because they can change without raising its
        // revision.
        let copy = self.live.calls().get(id).filter(|call| call.relatives.is_empty());
        copy.filter(|_| self.pending.calls().get(id).is_none())
    }

    /// The newest calls under each of `hashes`, newest first.
    pub fn calls_under(&self, hashes: &[Hash], now: Time) -> Vec<SealedCall> {
        let mut ids = ids_under(self.live.calls(), hashes);
        ids.extend(ids_under(self.pending.calls(), hashes));
        ids.into_iter().rev().filter_map(|id| self.call(id, now)).collect()
    }

    /// Lays the news that is not stored yet over the calls that the database has under `hashes`.
    pub fn with_pending(
        &self,
        stored: Vec<SealedCall>,
        hashes: &[Hash],
        now: Time,
    ) -> Vec<SealedCall> {
        let pending = ids_under(self.pending.calls(), hashes);
        self.overlaid(stored, pending, now).into_values().rev().collect()
    }

    pub fn has_pending_under(&self, hashes: &[Hash]) -> bool {
        !ids_under(self.pending.calls(), hashes).is_empty()
    }

    /// The next page of a listing as the stored copies have it, oldest first.
    pub fn listed(&self, listing: &Listing, rows: usize, now: Time) -> Vec<SealedCall> {
        let calls = self.live.calls().range((Bound::Excluded(listing.after), Bound::Unbounded));
        let wanted = calls.filter(|call| self.is_listed(call, listing, now));
        wanted.take(rows).filter_map(|call| self.call(call.id, now)).collect()
    }

    /// Lays the news that is not stored yet over such a page. The page may then hold calls that have ended.
    pub fn listed_with_pending(
        &self,
        page: Vec<SealedCall>,
        listing: &Listing,
        rows: usize,
        now: Time,
    ) -> Vec<SealedCall> {
        let end = page.last().map_or(Bound::Unbounded, |last| Bound::Included(last.id));
        let pending = self.pending.calls().range((Bound::Excluded(listing.after), end));
        let wanted = pending.filter(|call| self.is_listed(call, listing, now)).take(rows);

        let ids: Vec<_> = wanted.map(|call| call.id).collect();
        self.overlaid(page, ids, now).into_values().take(rows).collect()
    }

    /// A call's sealed fixes by number: those that its copy carries, and those that are not stored
    /// yet.
    pub fn track(&self, id: CallId, now: Time) -> BTreeMap<i32, Bytes> {
        let at_hand = self.held(id, now).into_iter().flat_map(|call| &call.later_fixes);
        let unstored = self.pending.extras(id).into_iter().flat_map(|extras| &extras.track);
        at_hand.chain(unstored).cloned().collect()
    }

    /// `None` if this replica has never seen the log.
    pub fn log_state(&self, asked: i64) -> Option<LogState> {
        let head = self.followed.head;
        let unknown = LogPosition { seq: asked, mark: None };
        Some(LogState {
            id: self.followed.log?,
            head,
            trimmed_to: self.tail.first().map_or(head.seq, |first| first.seq - 1),
            asked: self.tail.get(asked).map_or(unknown, |entry| entry.position()),
            may_lag: true,
        })
    }

    fn is_listed(&self, call: &SealedCall, listing: &Listing, now: Time) -> bool {
        // A call that began after the listing did is left out, because the stream gets it as an
        // event.
        let has_begun = call.created_seq <= listing.begun_by
            || self.early.has_shown_call(call.id, listing.notes);
        let is_visible = call.psaps.iter().any(|psap| listing.psaps.contains(psap));
        has_begun && is_visible && !call.is_ended && call.expires_at > now
    }

    fn overlaid(
        &self,
        stored: Vec<SealedCall>,
        pending: impl IntoIterator<Item = CallId>,
        now: Time,
    ) -> BTreeMap<CallId, SealedCall> {
        let shown = stored.into_iter().filter(|call| !self.early.hides(call.id));
        let latest = shown.map(|call| self.pending_call(call.id, now).unwrap_or(call));
        let added = pending.into_iter().filter_map(|id| self.call(id, now));
        latest.chain(added).map(|call| (call.id, call)).collect()
    }
}

fn ids_under(calls: &CallSet, hashes: &[Hash]) -> BTreeSet<CallId> {
    hashes.iter().flat_map(|hash| calls.under(*hash).take(MAX_FOUND)).collect()
}
