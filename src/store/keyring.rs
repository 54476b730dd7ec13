//! The keys that seal caller data and index it.

use std::fmt;

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::{hmac, rand};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;
use zeroize::Zeroizing;

use super::StoreError;
use crate::model::{Time, rfc3339};

/// The first byte of every sealed payload: AES-256-GCM over LZ4, behind a random nonce.
pub(super) const FORMAT_VERSION: u8 = 1;
const SECRET_BYTES: usize = 32;

/// Half of an HMAC-SHA-256 is ample against collisions, and keeps the index small.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    /// The error never quotes the file.
    pub fn parse(text: &str) -> Result<Self, String> {
        let file: KeyringFile = toml::from_str(text)
            .map_err(|_| "it is not a keyring: each [[key]] needs an id, created and a secret")?;
        let mut keys = Vec::new();
        for entry in file.key {
            let secret = Zeroizing::new(
                BASE64_STANDARD.decode(Zeroizing::new(entry.secret).trim()).unwrap_or_default(),
            );
            let key = Key::new(secret, entry.created)?;
            if key.id.to_string() != entry.id {
                return Err(format!(
                    "the secret of key {:?} is damaged: it does not match the id",
                    entry.id
                ));
            }
            keys.push(key);
        }
        Self::from_keys(keys)
    }

    pub fn to_file(&self) -> Zeroizing<String> {
        let mut text = Zeroizing::new(String::from(
            "# Seals caller data in the database. Give every replica the same file.\n\
             # Keep it secret, and out of the database's backups.\n",
        ));
        for key in self.keys() {
            let (created, secret) =
                (rfc3339(key.created), Zeroizing::new(BASE64_STANDARD.encode(&key.secret)));
            text.extend([
                "\n[[key]]\nid = \"",
                &key.id.to_string(),
                "\"\ncreated = \"",
                &created,
                "\"\nsecret = \"",
                &secret,
                "\"\n",
            ]);
        }
        text
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        [&self.oldest].into_iter().chain(&self.later)
    }

    pub fn newest(&self) -> &Key {
        self.later.last().unwrap_or(&self.oldest)
    }

    pub fn add_key(&mut self, now: Time) -> Result<KeyId, String> {
        self.later.push(Key::generate(now.max(self.newest().created))?);
        Ok(self.newest().id)
    }

    /// Without the keys that are neither the newest nor `needed`.
    pub fn keeping(self, needed: &[KeyId]) -> Result<Self, String> {
        let newest = self.newest().id;
        Self::from_keys(
            [self.oldest]
                .into_iter()
                .chain(self.later)
                .filter(|key| key.id == newest || needed.contains(&key.id))
                .collect(),
        )
    }

    pub(super) fn ids(&self) -> Vec<i64> {
        self.keys().map(|key| key.id.0).collect()
    }

    pub(super) fn key(&self, id: KeyId) -> Result<&Key, StoreError> {
        self.keys()
            .find(|key| key.id == id)
            .ok_or_else(|| StoreError::Failed(format!("the keyring does not hold key {id}")))
    }

    /// What `texts` are indexed as under each key, so that a look-up spans a rotation.
    pub(super) fn hashes(&self, texts: &[String]) -> Vec<Hash> {
        self.keys().flat_map(|key| texts.iter().map(|text| key.hash(text))).collect()
    }

    fn from_keys(mut keys: Vec<Key>) -> Result<Self, String> {
        keys.sort_by_key(|key| key.created);
        let mut keys = keys.into_iter();
        Ok(Self { oldest: keys.next().ok_or("it holds no key")?, later: keys.collect() })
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

    fn new(secret: Zeroizing<Vec<u8>>, created: Time) -> Result<Self, String> {
        let malformed = || format!("a secret is not {SECRET_BYTES} bytes in base64");
        if secret.len() != SECRET_BYTES {
            return Err(malformed());
        }
        let root = hmac::Key::new(hmac::HMAC_SHA256, &secret);
        let derive = |purpose: &str| hmac::sign(&root, purpose.as_bytes());
        Ok(Self {
            id: KeyId(i64::from_be_bytes(
                *derive("id").as_ref().first_chunk().ok_or_else(malformed)?,
            )),
            cipher: LessSafeKey::new(
                UnboundKey::new(&AES_256_GCM, derive("seal").as_ref()).map_err(|_| malformed())?,
            ),
            index: hmac::Key::new(hmac::HMAC_SHA256, derive("index").as_ref()),
            created,
            secret,
        })
    }

    pub(super) fn hash(&self, text: &str) -> Hash {
        let tag = hmac::sign(&self.index, text.as_bytes());
        Hash::from_bytes(std::array::from_fn(|index| tag.as_ref()[index]))
    }

    /// Seals `plain` so that it opens only with the same `row`.
    pub(super) fn seal(&self, row: &[u8], plain: &[u8]) -> Result<Vec<u8>, StoreError> {
        let failed = |_| StoreError::Failed("sealing failed".into());
        let mut nonce = [0; NONCE_LEN];
        rand::fill(&mut nonce).map_err(failed)?;
        let mut sealed = Vec::with_capacity(1 + NONCE_LEN + plain.len() + AES_256_GCM.tag_len());
        sealed.push(FORMAT_VERSION);
        sealed.extend_from_slice(&nonce);
        sealed.extend_from_slice(plain);
        let body = &mut sealed[1 + NONCE_LEN..];
        let tag = self.cipher.seal_in_place_separate_tag(
            Nonce::assume_unique_for_key(nonce),
            bound_to(row),
            body,
        );
        sealed.extend_from_slice(tag.map_err(failed)?.as_ref());
        Ok(sealed)
    }

    pub(super) fn open(&self, row: &[u8], sealed: &[u8]) -> Result<Vec<u8>, StoreError> {
        let damaged =
            || StoreError::Failed("a sealed payload is damaged, or belongs to another row".into());
        let Some((&FORMAT_VERSION, rest)) = sealed.split_first() else {
            return Err(StoreError::Failed(
                "a sealed payload is in a format newer than this version".into(),
            ));
        };
        let (nonce, body) = rest.split_first_chunk().ok_or_else(damaged)?;
        let mut plain = body.to_vec();
        let opened = self.cipher.open_in_place(
            Nonce::assume_unique_for_key(*nonce),
            bound_to(row),
            &mut plain,
        );
        let length = opened.map_err(|_| damaged())?.len();
        plain.truncate(length);
        Ok(plain)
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

fn bound_to(row: &[u8]) -> Aad<Vec<u8>> {
    Aad::from([&[FORMAT_VERSION], row].concat())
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
        let sealed = ring.oldest.seal(b"row 1", b"secret").unwrap();
        let reread = Keyring::parse(&ring.to_file()).unwrap();
        assert_eq!(reread.oldest.open(b"row 1", &sealed).unwrap(), b"secret");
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
