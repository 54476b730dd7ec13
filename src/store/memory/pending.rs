//! Calls as the notes that are not stored yet have left them.

use std::collections::{HashMap, VecDeque};

use bytes::Bytes;

use super::call_set::CallSet;
use super::journal::Order;
use crate::model::CallId;
use crate::store::SealedCall;

/// Of the fixes that are not stored yet, a call's track shows this many of the latest.
const MAX_TRACK: usize = 256;

#[derive(Default)]
pub struct Pending {
    calls: CallSet,
    extras: HashMap<CallId, Extras>,
}

pub struct Extras {
    /// The last note that changed the call.
    last_note: Order,
    /// The database has the call, though not as it is now.
    pub is_stored: bool,
    /// The sealed first message, if the call began without the database.
    pub original: Option<Bytes>,
    /// The sealed fixes that are not stored yet, each with its number.
    pub track: VecDeque<(i32, Bytes)>,
}

impl Pending {
    pub fn calls(&self) -> &CallSet {
        &self.calls
    }

    pub fn extras(&self, id: CallId) -> Option<&Extras> {
        self.extras.get(&id)
    }

    pub fn begin(&mut self, call: SealedCall, original: Bytes, note: Order) {
        let extras = Extras {
            last_note: note,
            is_stored: false,
            original: Some(original),
            track: VecDeque::new(),
        };
        self.extras.insert(call.id, extras);
        self.calls.insert(call);
    }

    pub fn change(&mut self, call: SealedCall, note: Order) {
        let of_stored_call =
            Extras { last_note: note, is_stored: true, original: None, track: VecDeque::new() };
        let extras = self.extras.entry(call.id).or_insert(of_stored_call);
        extras.last_note = note;

        let new_fix = call.later_fixes.last().filter(|(number, _)| *number == call.revision);
        extras.track.extend(new_fix.cloned());
        if extras.track.len() > MAX_TRACK {
            extras.track.pop_front();
        }
        self.calls.insert(call);
    }

    /// Replaces a call that is here, for a reason other than a note of its own.
    pub fn replace(&mut self, call: SealedCall) {
        self.calls.insert(call);
    }

    pub fn mark_stored(&mut self, id: CallId) {
        if let Some(extras) = self.extras.get_mut(&id) {
            extras.is_stored = true;
        }
    }

    pub fn assume_stored(&mut self) {
        for extras in self.extras.values_mut() {
            extras.is_stored = true;
        }
    }

    pub fn remove(&mut self, id: CallId) -> Option<SealedCall> {
        self.extras.remove(&id);
        self.calls.remove(id)
    }

    /// Drops the calls whose notes all came before `oldest_left`. Returns those that were not stored under their id.
    pub fn settle(&mut self, oldest_left: Option<Order>) -> Vec<SealedCall> {
        let is_settled = |_: &CallId, extras: &mut Extras| {
            oldest_left.is_none_or(|oldest| extras.last_note < oldest)
        };
        let settled = self.extras.extract_if(is_settled);
        settled
            .filter_map(|(id, extras)| self.calls.remove(id).filter(|_| !extras.is_stored))
            .collect()
    }
}
