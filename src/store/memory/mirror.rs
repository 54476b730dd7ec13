//! A copy of the query keys that are held, and of the console's sessions. It holds no caller data.

use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::model::{CallId, Time};
use crate::store::Pass;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Mirror {
    /// When it was read, by the database's clock.
    pub as_of: Option<Time>,
    /// A digest of the keys and sessions as they were read, to notice cheaply when they change.
    pub digest: Vec<u8>,
    pub keys: Vec<HeldKey>,
    /// Each with the hash of its secret.
    pub sessions: Vec<(Bytes, Pass)>,
    /// The last moment at which this copy of the keys was known to be current.
    #[serde(skip)]
    pub vouched_at: Option<Instant>,
}

#[derive(Clone, Serialize, Deserialize, sqlx::FromRow)]
pub struct HeldKey {
    pub key: String,
    pub psap: String,
    pub call_id: CallId,
    pub identity_index: i32,
    pub subscription: String,
    pub held_until: Time,
    pub rest_ms: i64,
}

impl Mirror {
    /// The key that `is_wanted`, if any. An error if it may have been given to another call by now.
    pub fn key(
        &self,
        is_wanted: impl Fn(&HeldKey) -> bool,
        now: Time,
    ) -> Result<Option<&HeldKey>, InDoubt> {
        let unseen_for = self.vouched_at.filter(|_| self.as_of.is_some()).ok_or(InDoubt)?.elapsed();
        match self.keys.iter().find(|key| key.held_until > now && is_wanted(key)) {
            // Another replica may have freed the key unseen. A freed key rests for `rest_ms`, so
            // after that long it may belong to another call.
            Some(key) if unseen_for >= Duration::from_millis(key.rest_ms.unsigned_abs()) => {
                Err(InDoubt)
            }
            found => Ok(found),
        }
    }

    pub fn session(&self, hash: &[u8], now: Time) -> Result<Option<Pass>, InDoubt> {
        self.as_of.ok_or(InDoubt)?;
        let found = self.sessions.iter().find(|(own, pass)| own == hash && pass.expires_at > now);
        Ok(found.map(|(_, pass)| pass.clone()))
    }

    pub fn sign_in(&mut self, hash: Bytes, pass: Pass) {
        self.sign_out(&hash);
        self.sessions.push((hash, pass));
        // Clearing the digest forces the next refresh to reload everything, even if the database's
        // digest is the same as before.
        self.digest.clear();
    }

    pub fn sign_out(&mut self, hash: &[u8]) {
        self.sessions.retain(|(own, _)| own != hash);
    }
}

/// The mirror cannot answer.
pub struct InDoubt;

impl From<InDoubt> for crate::store::StoreError {
    fn from(_: InDoubt) -> Self {
        Self::NotInMemory
    }
}
