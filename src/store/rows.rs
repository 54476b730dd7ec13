//! Writes, in the shape that the SQL functions take. A write to memory uses the same rows.

use bytes::Bytes;

use super::audit::EntryDetails;
use super::keyring::{Hash, KeyId};
use super::{AuditEntry, Errand, Planned, SealedCall};
use crate::model::{CallId, Profile, Relative, Time};

/// The kind of event for an edit that no subscriber is told of. Other replicas still must learn of it.
pub(super) const UNTOLD: &str = "untold";

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_start")]
pub(super) struct StartRow {
    pub id: CallId,
    pub at: Time,
    pub key_id: i64,
    pub psaps: Vec<String>,
    pub expires_at: Time,
    pub review_at: Option<Time>,
    pub sealed: Vec<u8>,
    pub annex: Vec<u8>,
    pub original: Vec<u8>,
    pub guarded: Vec<Hash>,
    pub weighed: Vec<CallId>,
    pub hashes: Vec<Hash>,
    pub relatives: Vec<CallId>,
    pub errands: Vec<String>,
    pub errands_due: Vec<Time>,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_profile")]
pub(super) struct ProfileRow {
    provider: String,
    routing_step: String,
    accuracy: String,
    age: String,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_edit")]
pub(super) struct EditRow {
    pub id: CallId,
    pub revision: i32,
    pub at: Time,
    pub events: Vec<String>,
    pub psaps: Vec<String>,
    pub acknowledged: bool,
    pub ended: bool,
    pub active_at: Time,
    pub expires_at: Time,
    pub review_at: Option<Time>,
    pub annex: Vec<u8>,
    pub fixes_at_hand: Vec<i32>,
    pub sealed: Option<Vec<u8>>,
    pub original: Option<Vec<u8>>,
    pub fix_sealed: Option<Vec<u8>>,
    pub fix_expires_at: Option<Time>,
    pub hashes: Vec<Hash>,
    pub errands: Vec<String>,
    pub errands_due: Vec<Time>,
    pub client: Option<String>,
    pub interface: String,
    pub action: Option<String>,
    pub psap: Option<String>,
}

impl StartRow {
    /// The call as a read would return it, if event `created_seq` announces it.
    pub fn into_call(self, created_seq: i64) -> SealedCall {
        let relative = |id| Relative { id, audience: Vec::new() };
        SealedCall {
            id: self.id,
            psaps: self.psaps,
            revision: 1,
            created_seq,
            key: KeyId(self.key_id),
            is_ended: false,
            active_at: self.at,
            // The database keeps microseconds.
            expires_at: self.expires_at.truncate_to_microsecond(),
            review_at: self.review_at,
            hashes: self.hashes,
            payload: self.sealed.into(),
            annex: Some(self.annex.into()),
            later_fixes: Vec::new(),
            is_superseded: self.relatives.iter().any(|other| *other > self.id),
            relatives: self.relatives.into_iter().map(relative).collect(),
            is_from_memory: false,
        }
    }

    pub fn planned(&self) -> Vec<Planned> {
        planned(&self.errands, &self.errands_due)
    }
}

impl From<&Profile> for ProfileRow {
    fn from(profile: &Profile) -> Self {
        Self {
            provider: profile.provider.clone(),
            routing_step: profile.routing_step.clone(),
            accuracy: profile.accuracy.to_owned(),
            age: profile.age.to_owned(),
        }
    }
}

impl EditRow {
    /// `call` as it is after this edit.
    pub fn apply_to(self, mut call: SealedCall) -> SealedCall {
        call.later_fixes.retain(|(number, _)| self.fixes_at_hand.contains(number));
        call.later_fixes.extend(self.fix_sealed.map(|fix| (self.revision, fix.into())));
        for hash in self.hashes {
            if !call.hashes.contains(&hash) {
                call.hashes.push(hash);
            }
        }

        SealedCall {
            psaps: self.psaps,
            revision: self.revision,
            is_ended: self.ended,
            active_at: self.active_at,
            expires_at: self.expires_at.truncate_to_microsecond(),
            review_at: self.review_at,
            payload: self.sealed.map_or(call.payload, Bytes::from),
            annex: Some(self.annex.into()),
            ..call
        }
    }

    pub fn planned(&self) -> Vec<Planned> {
        planned(&self.errands, &self.errands_due)
    }

    pub fn audit_entry(&self, person: Option<String>) -> Option<AuditEntry> {
        Some(AuditEntry {
            at: self.at,
            client: self.client.clone()?,
            interface: self.interface.clone(),
            action: self.action.clone()?,
            call_id: Some(self.id),
            psap: self.psap.clone(),
            details: EntryDetails { person, ..EntryDetails::default() },
        })
    }
}

fn planned(names: &[String], times: &[Time]) -> Vec<Planned> {
    let one = |(name, due_at): (&String, &Time)| {
        Some(Planned { errand: Errand::from_name(name)?, due_at: *due_at })
    };
    names.iter().zip(times).filter_map(one).collect()
}
