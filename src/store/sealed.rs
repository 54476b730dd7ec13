//! Calls and fixes as the database holds them.

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::format::Vocabulary;
use super::keyring::{Hash, Key, KeyId};
use super::{Format, Store, StoreError};
use crate::model::presence::SubscriptionId;
use crate::model::{Call, CallId, Fix, LaterFix, Relative, Time};

/// Where a payload belongs. The encryption covers this too, so a payload that is copied to another
/// place does not open.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Call(CallId),
    Annex(CallId),
    Original(CallId),
    Fix(CallId, i32),
    Subscription(SubscriptionId),
    /// Never in the database.
    Note(CallId),
}

/// A call that has been read and not opened. Only this form waits in queues and caches.
#[derive(Clone, Serialize, Deserialize)]
pub struct SealedCall {
    pub id: CallId,
    /// The PSAPs that may see it. The one in charge comes first.
    pub psaps: Vec<String>,
    pub(super) revision: i32,
    /// The event that announced it.
    pub(super) created_seq: i64,
    pub(super) key: KeyId,
    pub is_ended: bool,
    pub(super) active_at: Time,
    pub(super) expires_at: Time,
    pub(super) review_at: Option<Time>,
    /// The hashes that it is indexed under.
    pub(super) hashes: Vec<Hash>,
    pub(super) payload: Bytes,
    /// `None` for a call that only the first release has written.
    pub(super) annex: Option<Bytes>,
    /// The sealed fixes after the first, each with its number, in order.
    pub(super) later_fixes: Vec<(i32, Bytes)>,
    pub(super) relatives: Vec<Relative>,
    pub(super) is_superseded: bool,
    #[serde(skip)]
    pub(super) is_from_memory: bool,
}

/// An opened call, and what the store needs to change it.
pub struct Stored {
    pub call: Call,
    /// When it was to be looked at next.
    pub review_at: Option<Time>,
    pub(super) key: KeyId,
    /// The call as it is stored, to tell whether an edit changes it.
    pub(super) json: String,
}

impl SealedCall {
    /// Reads the columns of `readable_calls`.
    pub(super) fn from_row(row: &PgRow) -> Result<Self, StoreError> {
        let fix_numbers: Option<Vec<i32>> = row.try_get("fix_numbers")?;
        let fixes: Option<Vec<Vec<u8>>> = row.try_get("fixes")?;
        let relatives: Option<Vec<String>> = row.try_get("relatives")?;

        let payloads = fixes.into_iter().flatten().map(Bytes::from);
        let mut later_fixes: Vec<_> = fix_numbers.into_iter().flatten().zip(payloads).collect();
        later_fixes.sort_by_key(|(number, _)| *number);

        let mut relatives: Vec<_> =
            relatives.iter().flatten().filter_map(|text| relative(text)).collect();
        relatives.sort_by_key(|relative| relative.id);

        Ok(Self {
            id: row.try_get("id")?,
            psaps: row.try_get("psaps")?,
            revision: row.try_get("revision")?,
            key: KeyId(row.try_get("key_id")?),
            active_at: row.try_get("active_at")?,
            expires_at: row.try_get("expires_at")?,
            review_at: row.try_get("review_at")?,
            created_seq: row.try_get("created_seq")?,
            is_ended: row.try_get("ended")?,
            hashes: row.try_get("hashes")?,
            payload: row.try_get::<Vec<u8>, _>("sealed")?.into(),
            annex: row.try_get::<Option<Vec<u8>>, _>("annex")?.map(Bytes::from),
            later_fixes,
            relatives,
            is_superseded: row.try_get("is_superseded")?,
            is_from_memory: false,
        })
    }

    /// Reads a row of an outer join. `None` if the join found no call.
    pub(super) fn if_any(row: &PgRow) -> Result<Option<Self>, StoreError> {
        row.try_get::<Option<CallId>, _>("id")?.map(|_| Self::from_row(row)).transpose()
    }

    pub(super) fn size(&self) -> usize {
        self.payloads().map(Bytes::len).sum()
    }

    fn payloads(&self) -> impl Iterator<Item = &Bytes> {
        [&self.payload]
            .into_iter()
            .chain(&self.annex)
            .chain(self.later_fixes.iter().map(|(_, fix)| fix))
    }
}

impl Store {
    /// Whether the fault of a call that does not open is this replica's, and not the row's.
    pub fn lacks_key_or_format(&self, sealed: &SealedCall) -> bool {
        self.keyring.load().key(sealed.key).is_err()
            || sealed.payloads().any(|payload| payload.first() > Some(&(Format::LATEST as u8)))
    }

    /// Opens a call, unless it has expired since it was read.
    pub fn open(&self, sealed: &SealedCall, now: Time) -> Result<Option<Stored>, StoreError> {
        let keyring = self.keyring.load();
        let key = keyring.key(sealed.key)?;

        let json = Slot::Call(sealed.id).open_text(key, &sealed.payload)?;
        let mut call: Call = serde_json::from_str(&json).map_err(undecodable)?;
        if let Some(annex) = &sealed.annex {
            call.annex = Slot::Annex(sealed.id).open(key, annex)?;
            call.take_people_from_annex();
        }

        for &(number, ref payload) in &sealed.later_fixes {
            let fix = open_fix(key, Slot::Fix(sealed.id, number), payload, now)?;
            call.later_fixes.extend(fix.map(|fix| LaterFix { number, fix }));
        }

        call.revision = sealed.revision;
        call.active_at = sealed.active_at;
        call.relatives = sealed.relatives.clone();
        call.is_superseded = sealed.is_superseded;
        call.is_from_memory = sealed.is_from_memory;

        // A lowered cap may have shortened the call's life since it was sealed. The row keeps microseconds.
        let is_cut_short = sealed.expires_at < call.expires_at.truncate_to_microsecond();
        call.expire_by(if is_cut_short { sealed.expires_at } else { call.expires_at });

        let stored = Stored { call, review_at: sealed.review_at, key: sealed.key, json };
        Ok((stored.call.expires_at > now).then_some(stored))
    }
}

/// Reads an id and its PSAPs, with spaces between them.
fn relative(text: &str) -> Option<Relative> {
    let mut words = text.split(' ');
    Some(Relative { id: words.next()?.parse().ok()?, audience: words.map(str::to_owned).collect() })
}

pub(super) fn encode(value: &impl Serialize) -> Result<String, StoreError> {
    serde_json::to_string(value)
        .map_err(|_| StoreError::Failed("a payload cannot be encoded".into()))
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
    pub(super) fn seal(
        self,
        key: &Key,
        format: Format,
        value: &impl Serialize,
    ) -> Result<Vec<u8>, StoreError> {
        self.seal_text(key, format, &encode(value)?)
    }

    pub(super) fn seal_text(
        self,
        key: &Key,
        format: Format,
        text: &str,
    ) -> Result<Vec<u8>, StoreError> {
        // The text is compressed first, because Postgres cannot compress encrypted data.
        key.seal(format, &self.label(), &format.compress(self.vocabulary(), text))
    }

    pub(super) fn open<T: DeserializeOwned>(
        self,
        key: &Key,
        payload: &[u8],
    ) -> Result<T, StoreError> {
        serde_json::from_str(&self.open_text(key, payload)?).map_err(undecodable)
    }

    pub(super) fn open_text(self, key: &Key, payload: &[u8]) -> Result<String, StoreError> {
        let (format, compressed) = key.open(&self.label(), payload)?;
        format.expand(self.vocabulary(), &compressed).ok_or_else(|| undecodable(()))
    }

    fn vocabulary(self) -> Vocabulary {
        match self {
            Self::Call(_) | Self::Note(_) => Vocabulary::Call,
            Self::Annex(_) | Self::Subscription(_) => Vocabulary::Annex,
            Self::Original(_) => Vocabulary::Message,
            Self::Fix(..) => Vocabulary::Fix,
        }
    }

    fn label(self) -> Vec<u8> {
        let (kind, id, number) = match self {
            Self::Call(id) => (b'c', id, 0),
            Self::Annex(id) => (b'a', id, 0),
            Self::Original(id) => (b'o', id, 0),
            Self::Fix(id, number) => (b'f', id, number),
            Self::Subscription(id) => (b's', id, 0),
            Self::Note(id) => (b'n', id, 0),
        };
        [&[kind][..], id.as_bytes(), &number.to_be_bytes()].concat()
    }
}

/// Drops the cause on purpose, because the decoder's own message could quote caller data.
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
