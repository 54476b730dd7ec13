//! Copies of stored calls, within a bound. Ended calls make room first, and then the quietest.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::call_set::CallSet;
use crate::model::{CallId, Time};
use crate::store::SealedCall;

/// About what a call takes beside its payloads, with its places in the indexes.
const OVERHEAD_BYTES: usize = 700;

#[derive(Default)]
pub struct LiveSet {
    calls: CallSet,
    /// The first is the next to make room.
    by_worth: BTreeSet<(bool, Time, CallId)>,
    bytes: usize,
    bound: usize,
    pub coverage: Coverage,
    /// The next page to load from the database.
    pub loading: Option<Loading>,
}

/// Which stored calls the set may lack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    /// The live calls have been loaded, as far as there was room.
    pub is_warm: bool,
    pub lacks_live_calls: bool,
    /// No newer call has been left out.
    pub left_out_up_to: Option<CallId>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Loading {
    /// The live calls come first, and then the ended ones.
    pub live_calls: bool,
    pub before: CallId,
}

impl LiveSet {
    pub fn calls(&self) -> &CallSet {
        &self.calls
    }

    /// Whether a call that is not in the set may exist all the same.
    pub fn may_lack(&self, id: CallId) -> bool {
        let is_yet_to_load = self.loading.is_some_and(|loading| id < loading.before);
        !self.coverage.is_warm || is_yet_to_load || Some(id) <= self.coverage.left_out_up_to
    }

    /// The same as `coverage`, for a replica that takes these calls and loads no more.
    pub fn coverage_so_far(&self) -> Coverage {
        let unloaded = self.loading.map(|loading| loading.before);
        Coverage { left_out_up_to: self.coverage.left_out_up_to.max(unloaded), ..self.coverage }
    }

    pub fn set_bound(&mut self, bytes: usize) {
        self.bound = bytes;
        self.make_room();
    }

    /// Empties the set, and starts to load it.
    pub fn start_over(&mut self) {
        let loading = Some(Loading { live_calls: true, before: CallId::max() });
        *self = Self { bound: self.bound, loading, ..Self::default() };
    }

    /// Takes the next page that was read for `loading`, apart from the calls that `is_outdated`.
    pub fn load(&mut self, page: Vec<SealedCall>, is_outdated: impl Fn(CallId) -> bool) {
        let Some(loading) = self.loading else { return };
        let Some(last) = page.last().map(|call| call.id) else {
            self.coverage.is_warm = true;
            let ended_calls = Loading { live_calls: false, before: CallId::max() };
            self.loading = loading.live_calls.then_some(ended_calls);
            return;
        };

        let mut is_full = false;
        for call in page {
            if self.calls.get(call.id).is_none() && !is_outdated(call.id) {
                is_full |= self.put(call);
            }
        }

        self.loading = (!is_full).then_some(Loading { before: last, ..loading });
        if is_full {
            self.coverage.is_warm = true;
            // With no room for all the live calls, no ended one has been loaded.
            let newest = self.calls.range(..).last().map(|call| call.id);
            self.leave_out(
                newest.filter(|_| loading.live_calls).unwrap_or(last),
                loading.live_calls,
            );
        }
    }

    /// Returns whether a call had to make room.
    pub fn put(&mut self, call: SealedCall) -> bool {
        self.remove(call.id);
        self.bytes += call.size() + OVERHEAD_BYTES;
        self.by_worth.insert(worth(&call));
        self.calls.insert(call);
        self.make_room()
    }

    pub fn remove(&mut self, id: CallId) -> Option<SealedCall> {
        let call = self.calls.remove(id)?;
        self.bytes -= call.size() + OVERHEAD_BYTES;
        self.by_worth.remove(&worth(&call));
        Some(call)
    }

    fn make_room(&mut self) -> bool {
        let was_full = self.bytes > self.bound;
        while self.bytes > self.bound
            && let Some(&(is_live, _, id)) = self.by_worth.first()
        {
            self.remove(id);
            self.leave_out(id, is_live);
        }
        was_full
    }

    fn leave_out(&mut self, id: CallId, is_live: bool) {
        self.coverage.lacks_live_calls |= is_live;
        self.coverage.left_out_up_to = self.coverage.left_out_up_to.max(Some(id));
    }
}

fn worth(call: &SealedCall) -> (bool, Time, CallId) {
    (!call.is_ended, call.active_at, call.id)
}
