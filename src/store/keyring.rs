//! The keys that seal (encrypt) caller data, and that hash it so that it can be looked up.

use std::fmt;

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::{hmac, rand};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{Format, StoreError};
use crate::model::{Time, rfc3339};

const SECRET_BYTES: usize = 32;

/// The first half of an HMAC-SHA-256. That is ample against collisions, and keeps the index small.
pub(super) type Hash = uuid::Uuid;

/// Never empty, and ordered by age.
pub struct Keyring {
    oldest: Key,
    later: Vec<Key>,
}

pub struct Key {
    id: KeyId,
    pub created: Time,
    secret: Zeroizing<Vec<u8>>,
    cipher: LessSafeKey,
    index: hmac::Key,
}

/// Derived from the secret, so two different keys never share an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyId(pub(super) i64);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct KeyringFile {
    key: Vec<KeyEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct KeyEntry {
    id: String,
    #[serde(with = "time::serde::rfc3339")]
    created: Time,
    secret: String,
}

impl Keyring {
    pub fn generate(now: Time) -> Result<Self, String> {
        Ok(Self { oldest: Key::generate(now)?, later: Vec::new() })
    }

    /// Reads a keyring file. The error never quotes a secret.
    pub fn parse(text: &str) -> Result<Self, String> {
        let file: KeyringFile = toml::from_str(text)
            .map_err(|_| "it is not a keyring: each [[key]] needs an id, created and a secret")?;

        let keys = file.key.into_iter().map(Key::from_entry).collect::<Result<_, _>>()?;
        Self::from_keys(keys)
    }

    pub fn to_file(&self) -> Zeroizing<String> {
        let mut text = Zeroizing::new(String::from(
            "# Seals caller data in the database. Give every replica the same file.\n\
             # Keep it secret, and out of the database's backups.\n",
        ));

        for key in self.keys() {
            let id = key.id.to_string();
            let created = rfc3339(key.created);
            let secret = Zeroizing::new(BASE64_STANDARD.encode(&key.secret));

            // Appended in pieces, because `format!` would leave an unwiped copy of the secret.
            text.push_str("\n[[key]]\n");
            text.extend(["id = \"", &id, "\"\n"]);
            text.extend(["created = \"", &created, "\"\n"]);
            text.extend(["secret = \"", &secret, "\"\n"]);
        }

        text
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        [&self.oldest].into_iter().chain(&self.later)
    }

    pub(super) fn oldest(&self) -> &Key {
        &self.oldest
    }

    pub fn newest(&self) -> &Key {
        self.later.last().unwrap_or(&self.oldest)
    }

    pub fn add_key(&mut self, now: Time) -> Result<KeyId, String> {
        // The new key must sort last, even if the clock has been set back.
        let created = now.max(self.newest().created);
        self.later.push(Key::generate(created)?);

        Ok(self.newest().id)
    }

    /// Keeps the newest key and those that are `needed`, and drops the rest.
    pub fn keeping(self, needed: &[KeyId]) -> Result<Self, String> {
        let newest = self.newest().id;
        let is_kept = |key: &Key| key.id == newest || needed.contains(&key.id);

        let keys = [self.oldest].into_iter().chain(self.later);
        Self::from_keys(keys.filter(is_kept).collect())
    }

    pub(super) fn ids(&self) -> Vec<i64> {
        self.keys().map(|key| key.id.0).collect()
    }

    pub(super) fn key(&self, id: KeyId) -> Result<&Key, StoreError> {
        self.keys()
            .find(|key| key.id == id)
            .ok_or_else(|| StoreError::Failed(format!("the keyring does not hold key {id}")))
    }

    /// The hash of each text under each key, so that a look-up also finds rows from older keys.
    pub(super) fn hashes(&self, texts: &[String]) -> Vec<Hash> {
        self.keys().flat_map(|key| texts.iter().map(|text| key.hash(text))).collect()
    }

    fn from_keys(mut keys: Vec<Key>) -> Result<Self, String> {
        keys.sort_by_key(|key| key.created);

        let mut keys = keys.into_iter();
        let oldest = keys.next().ok_or("it holds no key")?;
        Ok(Self { oldest, later: keys.collect() })
    }
}

impl Key {
    pub fn id(&self) -> KeyId {
        self.id
    }

    fn generate(created: Time) -> Result<Self, String> {
        let mut secret = Zeroizing::new(vec![0; SECRET_BYTES]);
        rand::fill(&mut secret).map_err(|_| "the system gave no random bytes")?;

        Self::new(secret, created.truncate_to_second())
    }

    fn from_entry(entry: KeyEntry) -> Result<Self, String> {
        // Bad base64 becomes an empty secret, which `new` refuses for its length.
        let encoded = Zeroizing::new(entry.secret);
        let secret = Zeroizing::new(BASE64_STANDARD.decode(encoded.trim()).unwrap_or_default());

        let key = Self::new(secret, entry.created)?;
        if key.id.to_string() != entry.id {
            return Err(format!(
                "the secret of key {:?} is damaged: it does not match the id",
                entry.id
            ));
        }

        Ok(key)
    }

    fn new(secret: Zeroizing<Vec<u8>>, created: Time) -> Result<Self, String> {
        let malformed = || format!("a secret is not {SECRET_BYTES} bytes in base64");
        if secret.len() != SECRET_BYTES {
            return Err(malformed());
        }

        // Each purpose gets its own value from the secret, and none of them reveals another.
        let root = hmac::Key::new(hmac::HMAC_SHA256, &secret);
        let derive = |purpose: &str| hmac::sign(&root, purpose.as_bytes());

        let id_bytes = *derive("id").as_ref().first_chunk().ok_or_else(malformed)?;
        let sealing_key =
            UnboundKey::new(&AES_256_GCM, derive("seal").as_ref()).map_err(|_| malformed())?;
        let index = hmac::Key::new(hmac::HMAC_SHA256, derive("index").as_ref());

        Ok(Self {
            id: KeyId(i64::from_be_bytes(id_bytes)),
            cipher: LessSafeKey::new(sealing_key),
            index,
            created,
            secret,
        })
    }

    pub(super) fn hash(&self, text: &str) -> Hash {
        let tag = hmac::sign(&self.index, text.as_bytes());
        Hash::from_bytes(std::array::from_fn(|index| tag.as_ref()[index]))
    }

    /// Seals `plain` so that it opens only with the same `row`. The result is the format's byte, a
    /// random nonce, and the data, encrypted with AES-256-GCM.
    pub(super) fn seal(
        &self,
        format: Format,
        row: &[u8],
        plain: &[u8],
    ) -> Result<Vec<u8>, StoreError> {
        let failed = |_| StoreError::Failed("sealing failed".into());

        let mut nonce = [0; NONCE_LEN];
        rand::fill(&mut nonce).map_err(failed)?;

        let mut sealed = Vec::with_capacity(1 + NONCE_LEN + plain.len() + AES_256_GCM.tag_len());
        sealed.push(format as u8);
        sealed.extend_from_slice(&nonce);
        sealed.extend_from_slice(plain);

        // The body is encrypted where it lies. The tag after it lets `open` detect any change.
        let body = &mut sealed[1 + NONCE_LEN..];
        let nonce = Nonce::assume_unique_for_key(nonce);
        let tag = self
            .cipher
            .seal_in_place_separate_tag(nonce, bound_to(format, row), body)
            .map_err(failed)?;
        sealed.extend_from_slice(tag.as_ref());

        Ok(sealed)
    }

    pub(super) fn open(&self, row: &[u8], sealed: &[u8]) -> Result<(Format, Vec<u8>), StoreError> {
        let damaged =
            || StoreError::Failed("a sealed payload is damaged, or belongs to another row".into());

        let (&version, rest) = sealed.split_first().ok_or_else(damaged)?;
        let format = Format::try_from(i64::from(version)).map_err(|_| {
            StoreError::Failed("a sealed payload is in a format newer than this version".into())
        })?;
        let (nonce, body) = rest.split_first_chunk().ok_or_else(damaged)?;

        let mut plain = body.to_vec();
        let nonce = Nonce::assume_unique_for_key(*nonce);
        let opened = self
            .cipher
            .open_in_place(nonce, bound_to(format, row), &mut plain)
            .map_err(|_| damaged())?;

        // The buffer still ends with the tag, which is no part of the data.
        let length = opened.len();
        plain.truncate(length);

        Ok((format, plain))
    }
}

impl From<i64> for KeyId {
    fn from(id: i64) -> Self {
        Self(id)
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// What the tag covers besides the data, so that a payload copied to another row does not open.
fn bound_to(format: Format, row: &[u8]) -> Aad<Vec<u8>> {
    Aad::from([&[format as u8], row].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keyring() -> Keyring {
        Keyring::generate(Time::UNIX_EPOCH).unwrap()
    }

    #[test]
    fn a_payload_opens_only_whole_in_its_own_row_and_under_its_own_key() {
        let ring = keyring();
        let sealed = ring.oldest.seal(Format::One, b"row 1", b"secret").unwrap();
        let reread = Keyring::parse(&ring.to_file()).unwrap();
        assert_eq!(reread.oldest.open(b"row 1", &sealed).unwrap().1, b"secret");
        assert!(ring.oldest.open(b"row 2", &sealed).is_err());
        assert!(keyring().oldest.open(b"row 1", &sealed).is_err());
        for index in 0..sealed.len() {
            let mut flipped = sealed.clone();
            flipped[index] ^= 1;
            assert!(ring.oldest.open(b"row 1", &flipped).is_err());
            assert!(ring.oldest.open(b"row 1", &sealed[..index]).is_err());
        }
    }

    #[test]
    fn a_damaged_keyring_is_refused_without_being_quoted() {
        let (ring, other) = (keyring(), keyring());
        let secret = BASE64_STANDARD.encode(&ring.oldest.secret);
        let swapped =
            ring.to_file().replace(&secret, &BASE64_STANDARD.encode(&other.oldest.secret));
        assert!(Keyring::parse(&swapped).err().unwrap().contains("does not match the id"));
        assert!(!Keyring::parse(&format!("secret = {secret}")).err().unwrap().contains(&secret));
    }
}
