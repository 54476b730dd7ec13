//! Opens a private key that is under a password.

use std::path::Path;

use anyhow::{Result, anyhow};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockCipherDecrypt, BlockModeDecrypt, KeyInit, KeyIvInit};
use md5::{Digest, Md5};
use pkcs8::EncryptedPrivateKeyInfoRef;
use rustls::pki_types::PrivateKeyDer;
use zeroize::Zeroizing;

use super::{Password, from_base64};

/// The first bytes of the initialisation vector are also the password's salt.
const SALT_BYTES: usize = 8;

pub(super) enum Encrypted<'t> {
    /// RFC 5958 section 3.
    Pkcs8(Vec<u8>),
    /// What `openssl ec` and older tools write, with the cipher in a header (RFC 1423).
    Traditional { header: &'t str, body: &'t str },
}

/// `None` if a file holds no encrypted key. `text` is its `bytes` as ASCII.
pub(super) fn find<'t>(text: &'t str, bytes: &[u8]) -> Option<Encrypted<'t>> {
    let section_after = |start: &str| text.split_once(start)?.1.split("-----END").next();

    if let Some(body) = section_after("-----BEGIN ENCRYPTED PRIVATE KEY-----") {
        Some(Encrypted::Pkcs8(from_base64(body).unwrap_or_default()))
    } else if let Some(section) = section_after("DEK-Info:") {
        let (header, body) = section.split_once(['\r', '\n'])?;
        Some(Encrypted::Traditional { header: header.trim(), body })
    } else {
        EncryptedPrivateKeyInfoRef::try_from(bytes).ok().map(|_| Encrypted::Pkcs8(bytes.to_vec()))
    }
}

impl Encrypted<'_> {
    /// The key in DER.
    pub fn decrypt(&self, file: &Path, password: &Password) -> Result<Vec<u8>> {
        let unreadable = || {
            anyhow!(
                "{0} is damaged, or is encrypted in a way that the gateway does not read. \
                 Convert it: openssl pkcs8 -topk8 -v2 aes256 -in {0} -out converted.key",
                file.display()
            )
        };

        let plain = match self {
            Self::Pkcs8(der) => {
                let info = EncryptedPrivateKeyInfoRef::try_from(&der[..]).ok();
                let info = info.filter(|info| info.encryption_algorithm.pbes2().is_some());
                let document = info.ok_or_else(unreadable)?.decrypt(password.text());
                document.ok().map(|document| document.as_bytes().to_vec())
            }
            Self::Traditional { header, body } => {
                let (cipher, iv) = header.split_once(',').ok_or_else(unreadable)?;
                let decrypt = match cipher.to_ascii_uppercase().as_str() {
                    "AES-128-CBC" => decrypt_cbc::<aes::Aes128>,
                    "AES-192-CBC" => decrypt_cbc::<aes::Aes192>,
                    "AES-256-CBC" => decrypt_cbc::<aes::Aes256>,
                    "DES-EDE3-CBC" => decrypt_cbc::<des::TdesEde3>,
                    _ => return Err(unreadable()),
                };
                let (iv, data) =
                    hex::decode(iv).ok().zip(from_base64(body)).ok_or_else(unreadable)?;
                decrypt(password.text(), &iv, &data)
            }
        };

        // Now and then a wrong password gives noise that is padded correctly.
        let key = plain.filter(|der| PrivateKeyDer::try_from(&der[..]).is_ok());
        key.ok_or_else(|| password.does_not_open(file))
    }
}

fn decrypt_cbc<Cipher: BlockCipherDecrypt + KeyInit>(
    password: &str,
    iv: &[u8],
    data: &[u8],
) -> Option<Vec<u8>> {
    let key = derive_key(password, iv.get(..SALT_BYTES)?);
    let decryptor =
        cbc::Decryptor::<Cipher>::new_from_slices(&key[..Cipher::key_size()], iv).ok()?;
    decryptor.decrypt_padded_vec::<Pkcs7>(data).ok()
}

/// OpenSSL's `EVP_BytesToKey` with one round, for a key of up to 32 bytes.
fn derive_key(password: &str, salt: &[u8]) -> Zeroizing<Vec<u8>> {
    let block_after = |earlier: &[u8]| {
        Md5::new().chain_update(earlier).chain_update(password).chain_update(salt).finalize()
    };
    let first = block_after(&[]);
    [&first[..], &block_after(&first)].concat().into()
}
