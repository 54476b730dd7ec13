//! Sealed calls that can be found by id, by hash and by expiry.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeBounds;

use crate::model::{CallId, Time};
use crate::store::SealedCall;
use crate::store::keyring::Hash;

#[derive(Default)]
pub struct CallSet {
    calls: BTreeMap<CallId, Box<SealedCall>>,
    index: BTreeSet<(Hash, CallId)>,
    by_expiry: BTreeSet<(Time, CallId)>,
}

impl CallSet {
    pub fn len(&self) -> usize {
        self.calls.len()
    }

    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    pub fn get(&self, id: CallId) -> Option<&SealedCall> {
        self.calls.get(&id).map(Box::as_ref)
    }

    /// In the order of their ids, which is that of their arrival.
    pub fn range(&self, ids: impl RangeBounds<CallId>) -> impl Iterator<Item = &SealedCall> {
        self.calls.range(ids).map(|(_, call)| call.as_ref())
    }

    /// Newest first.
    pub fn under(&self, hash: Hash) -> impl Iterator<Item = CallId> {
        self.index.range((hash, CallId::nil())..=(hash, CallId::max())).rev().map(|(_, id)| *id)
    }

    /// Any one call that has expired.
    pub fn next_expired(&self, now: Time) -> Option<CallId> {
        self.by_expiry.first().filter(|(expires_at, _)| *expires_at <= now).map(|(_, id)| *id)
    }

    /// Replaces any call of the same id.
    pub fn insert(&mut self, call: SealedCall) {
        self.remove(call.id);
        self.index.extend(call.hashes.iter().map(|hash| (*hash, call.id)));
        self.by_expiry.insert((call.expires_at, call.id));
        self.calls.insert(call.id, Box::new(call));
    }

    pub fn remove(&mut self, id: CallId) -> Option<SealedCall> {
        let call = self.calls.remove(&id)?;
        for hash in &call.hashes {
            self.index.remove(&(*hash, id));
        }
        self.by_expiry.remove(&(call.expires_at, id));
        Some(*call)
    }
}
