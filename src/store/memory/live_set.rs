//! Copies of stored calls, within a memory limit. To make room, ended calls are dropped first, and
//! then the live calls that have been quiet for longest.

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
    /// The calls in the order in which they are dropped to make room.
    by_worth: BTreeSet<Worth>,
    bytes: usize,
    bound: usize,
    pub coverage: Coverage,
    /// The next page to load from the database.
    pub loading: Option<Loading>,
}

/// How much a call is worth keeping. The fields are compared in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Worth {
    is_live: bool,
    active_at: Time,
    id: CallId,
}

/// Which stored calls the set may lack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    /// The live calls have been loaded, as far as there was room.
    pub is_warm: bool,
    pub lacks_live_calls: bool,
    /// The newest call that may have been left out for lack of room. Ids rise with time.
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

    /// The coverage to report to a sibling that copies these calls. It will load no more, so the
    /// calls that have yet to be loaded count as left out.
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
            // If the live calls did not all fit, no ended call has been loaded. So a call of any
            // age may be missing, and not only one older than this page.
            let newest = self.calls.range(..).last().map(|call| call.id);
            let left_out_up_to = newest.filter(|_| loading.live_calls).unwrap_or(last);
            self.leave_out(left_out_up_to, loading.live_calls);
        }
    }

    /// Adds or replaces a call. Returns whether any call was dropped to make room.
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
            && let Some(&Worth { is_live, id, .. }) = self.by_worth.first()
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

fn worth(call: &SealedCall) -> Worth {
    Worth { is_live: !call.is_ended, active_at: call.active_at, id: call.id }
}
