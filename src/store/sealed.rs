//! Calls and fixes as the database holds them.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::keyring::{FORMAT_VERSION, Key, KeyId};
use super::{Store, StoreError};
use crate::model::{Call, CallId, Fix, Time};

/// The place of a payload. It is sealed in, so that no payload can be moved to another.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Call(CallId),
    Original(CallId),
    Fix(CallId, i32),
}

/// A call that has been read and not opened. Only this form waits in queues and caches.
#[derive(Clone)]
pub struct SealedCall {
    pub id: CallId,
    /// The PSAPs that may see it.
    pub psaps: Vec<String>,
    revision: i32,
    pub(super) key: KeyId,
    payload: Vec<u8>,
    later_fix: Option<(i32, Vec<u8>)>,
}

/// An opened call, and what the store needs to change it.
pub struct Stored {
    pub call: Call,
    pub(super) key: KeyId,
}

impl SealedCall {
    /// Reads the columns of `unexpired_calls`.
    pub(super) fn from_row(row: &PgRow) -> Result<Self, StoreError> {
        Ok(Self {
            id: row.try_get("id")?,
            psaps: row.try_get("psaps")?,
            revision: row.try_get("revision")?,
            key: KeyId(row.try_get("key_id")?),
            payload: row.try_get("sealed")?,
            later_fix: row.try_get::<Option<i32>, _>("fix_number")?.zip(row.try_get("fix_sealed")?),
        })
    }

    /// For a row of an outer join.
    pub(super) fn if_any(row: &PgRow) -> Result<Option<Self>, StoreError> {
        row.try_get::<Option<CallId>, _>("id")?.map(|_| Self::from_row(row)).transpose()
    }

    pub(super) fn size(&self) -> usize {
        self.payload.len() + self.later_fix.as_ref().map_or(0, |(_, fix)| fix.len())
    }
}

impl Store {
    /// Whether the fault of a call that does not open is this replica's, and not the row's.
    pub fn lacks_key_or_format(&self, sealed: &SealedCall) -> bool {
        let mut payloads = sealed.later_fix.iter().map(|(_, fix)| fix).chain([&sealed.payload]);
        self.keyring.load().key(sealed.key).is_err()
            || payloads.any(|payload| payload.first() > Some(&FORMAT_VERSION))
    }

    /// Opens a call, unless it has expired since it was read.
    pub fn open(&self, sealed: &SealedCall, now: Time) -> Result<Option<Stored>, StoreError> {
        let keyring = self.keyring.load();
        let key = keyring.key(sealed.key)?;
        let mut call: Call = Slot::Call(sealed.id).open(key, &sealed.payload)?;
        call.revision = sealed.revision;
        if let Some((number, payload)) = &sealed.later_fix {
            call.later_fix = open_fix(key, Slot::Fix(sealed.id, *number), payload, now)?;
            // A transfer may have shortened the call's life since the fix was sealed.
            call.expire_by(call.expires_at);
        }
        Ok((call.expires_at > now).then_some(Stored { call, key: sealed.key }))
    }
}

pub(super) fn open_fix(
    key: &Key,
    slot: Slot,
    payload: &[u8],
    now: Time,
) -> Result<Option<Fix>, StoreError> {
    Ok(Some(slot.open::<Fix>(key, payload)?).filter(|fix| fix.expires_at > now))
}

impl Slot {
    pub(super) fn seal(self, key: &Key, value: &impl Serialize) -> Result<Vec<u8>, StoreError> {
        let mut json = Vec::with_capacity(8192);
        serde_json::to_writer(&mut json, value)
            .map_err(|_| StoreError::Failed("a payload cannot be encoded".into()))?;
        self.seal_bytes(key, &json)
    }

    pub(super) fn seal_text(self, key: &Key, text: &str) -> Result<Vec<u8>, StoreError> {
        self.seal_bytes(key, text.as_bytes())
    }

    pub(super) fn open<T: DeserializeOwned>(
        self,
        key: &Key,
        payload: &[u8],
    ) -> Result<T, StoreError> {
        serde_json::from_str(&self.open_text(key, payload)?).map_err(undecodable)
    }

    pub(super) fn open_text(self, key: &Key, payload: &[u8]) -> Result<String, StoreError> {
        let bytes = lz4_flex::decompress_size_prepended(&key.open(&self.label(), payload)?);
        String::from_utf8(bytes.map_err(undecodable)?).map_err(undecodable)
    }

    /// Compression halves what Postgres writes, and cannot be done after sealing.
    fn seal_bytes(self, key: &Key, bytes: &[u8]) -> Result<Vec<u8>, StoreError> {
        key.seal(&self.label(), &lz4_flex::compress_prepend_size(bytes))
    }

    fn label(self) -> Vec<u8> {
        let (kind, id, number) = match self {
            Self::Call(id) => (b'c', id, 0),
            Self::Original(id) => (b'o', id, 0),
            Self::Fix(id, number) => (b'f', id, number),
        };
        [&[kind][..], id.as_bytes(), &number.to_be_bytes()].concat()
    }
}

/// The decoder's own message could quote caller data.
fn undecodable<Cause>(_: Cause) -> StoreError {
    StoreError::Failed("a sealed payload cannot be decoded".into())
}

/// What a release has stored must open in every later one, so these samples never change.
#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::model::Identity;
    use crate::store::Keyring;

    fn holds(whole: &Value, part: &Value) -> bool {
        match part {
            Value::Object(fields) => fields.iter().all(|(name, field)| holds(&whole[name], field)),
            Value::Array(items) => {
                items.iter().enumerate().all(|(index, item)| holds(&whole[index], item))
            }
            _ => whole == part,
        }
    }

    #[test]
    fn a_call_of_format_1_is_read_whole() {
        let stored: Value = serde_json::from_str(include_str!("call-v1.json")).unwrap();
        let call: Call = serde_json::from_value(stored.clone()).unwrap();
        assert!(holds(&serde_json::to_value(call).unwrap(), &stored));
    }

    #[test]
    fn keys_hashes_and_payloads_of_format_1_are_as_another_implementation_made_them() {
        let zeros = "A".repeat(43);
        let file = format!(
            "[[key]]\nid = '34ce0b031abf5f1f'\ncreated = '2026-12-19T00:00:00Z'\nsecret = '{zeros}='"
        );
        let keyring = Keyring::parse(&file).unwrap();
        let payload = hex::decode("01000000000000000000000000cef1a07497ad5542b6247296265f4703de4fe4969b30f0d3a612bd8ed84f5201d4886463").unwrap();
        assert_eq!(
            Slot::Original(CallId::nil()).open_text(keyring.newest(), &payload).unwrap(),
            "<eds/>".repeat(9)
        );
        let hash = keyring.newest().hash(&Identity::Number("+34600111222".into()).index_text());
        assert_eq!(hash.simple().to_string(), "6e44f3f864e7f6cc464f66664df605c3");
    }
}
