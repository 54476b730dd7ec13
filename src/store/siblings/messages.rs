//! The messages between replicas: MessagePack, sealed with a key of the keyring that they share.
//!
//! An answer is bound to its question, so an old one cannot be played back. A question that is
//! played back gets an answer that only a holder of the key can read.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::names::{Claim, NameKey};
use crate::model::{CallId, Tally, Time};
use crate::store::keyring::{Key, KeyId};
use crate::store::memory::{Coverage, Mirror, Note};
use crate::store::{Event, Format, LogPosition, SealedCall, Store, StoreError};

const QUESTION_LABEL: &[u8] = b"question";
const ANSWER_LABEL: &[u8] = b"answer";

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    News(NewsRequest),
    /// A page of the stored calls in memory.
    Calls {
        after: CallId,
    },
    /// Which id is this message's call to have?
    Name {
        key: NameKey,
        claims: Vec<Claim>,
    },
}

/// How a replica is doing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Standing {
    pub replica: Uuid,
    pub address: Option<SocketAddr>,
    pub has_database: bool,
    pub uses_memory: bool,
    pub is_warm: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct NewsRequest {
    pub from: Standing,
    /// What the asker last heard of the one that it asks.
    pub knows: Option<Standing>,
    /// The origin in the ids of the asker's own notes.
    pub origin: i64,
    pub held: Tally,
    pub stored: Tally,
    pub log: Option<Uuid>,
    pub head: LogPosition,
    pub mirror_as_of: Option<Time>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct News {
    pub from: Standing,
    pub now: Time,
    pub away_for: Duration,
    /// The replicas that were running when the database was last seen.
    pub running: Vec<SocketAddr>,
    pub head: i64,
    pub coverage: Coverage,
    /// The events that the asker lacks. This and the next three fields are set only for an asker
    /// without its database.
    pub events: Vec<Event>,
    /// The asker is too far behind for events, and should ask for the calls.
    pub has_calls: bool,
    /// The asker must start again from the calls, because the database has lost events that the
    /// asker has followed.
    pub is_replaced: bool,
    pub mirror: Option<Mirror>,
    pub notes: Vec<Note>,
    /// There is nothing more for now.
    pub is_complete: bool,
    pub stored: Tally,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Calls {
    pub log: Option<Uuid>,
    /// The calls are at least as new as this event, and all that follow it can be asked for.
    pub as_of: LogPosition,
    pub coverage: Coverage,
    pub calls: Vec<SealedCall>,
}

/// A sealed request, which also opens its answer.
pub struct Question {
    key: KeyId,
    pub bytes: Bytes,
}

impl Store {
    pub(super) fn seal_request(&self, request: &Request) -> Result<Question, StoreError> {
        let keyring = self.keyring.load();
        let key = self.replica.sealing_key(&keyring);
        let bytes = [&key.id().0.to_be_bytes()[..], &seal(key, QUESTION_LABEL, request)?].concat();
        Ok(Question { key: key.id(), bytes: bytes.into() })
    }

    pub(super) fn open_request(&self, bytes: Bytes) -> Result<(Question, Request), StoreError> {
        let (key, sealed) = bytes.split_first_chunk().ok_or_else(unreadable)?;
        let key = KeyId(i64::from_be_bytes(*key));
        let request = open(self.keyring.load().key(key)?, QUESTION_LABEL, sealed)?;
        Ok((Question { key, bytes }, request))
    }

    pub(super) fn seal_answer(
        &self,
        question: &Question,
        answer: &impl Serialize,
    ) -> Result<Vec<u8>, StoreError> {
        seal(self.keyring.load().key(question.key)?, &question.answer_label(), answer)
    }

    pub(super) fn open_answer<T: DeserializeOwned>(
        &self,
        question: &Question,
        sealed: &[u8],
    ) -> Result<T, StoreError> {
        open(self.keyring.load().key(question.key)?, &question.answer_label(), sealed)
    }
}

impl Question {
    /// Binds an answer to this question. No two are alike, because each holds a random nonce.
    fn answer_label(&self) -> Vec<u8> {
        [ANSWER_LABEL, &self.bytes].concat()
    }
}

fn seal(key: &Key, label: &[u8], message: &impl Serialize) -> Result<Vec<u8>, StoreError> {
    // Fields are encoded with their names, so that a later version can add some.
    key.seal(Format::One, label, &rmp_serde::to_vec_named(message).map_err(|_| unreadable())?)
}

fn open<T: DeserializeOwned>(key: &Key, label: &[u8], sealed: &[u8]) -> Result<T, StoreError> {
    rmp_serde::from_slice(&key.open(label, sealed)?.1).map_err(|_| unreadable())
}

fn unreadable() -> StoreError {
    StoreError::Failed("a message between replicas cannot be read".into())
}
