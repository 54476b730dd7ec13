//! Reads certificates and keys in the forms that CAs hand them out in.
//!
//! A file is known by its content. Its name and its PEM label are often wrong.

mod ber;
mod encrypted_key;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::prelude::*;
use p12_keystore::Pkcs12Archive;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer};
use zeroize::Zeroizing;

const SEQUENCE: u8 = 0x30;
/// Other PEM labels that certificates are found under.
const CERTIFICATE_LABELS: [&str; 4] = ["PKCS7", "PKCS #7 SIGNED DATA", "CMS", "X509 CERTIFICATE"];

/// What opens an encrypted key or a PKCS#12 file, if one was given.
#[derive(Default)]
pub(super) struct Password(Option<Zeroizing<String>>);

impl Password {
    /// The first line of a file, as OpenSSL's `-passin file:` takes it.
    pub fn read(file: Option<&Path>) -> Result<Self> {
        let Some(file) = file else { return Ok(Self::default()) };
        let bytes = read(file)?;

        // `decode` switches to UTF-16 if it finds that byte-order mark, as in files from
        // PowerShell.
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let line = text.split(['\r', '\n']).next().unwrap_or_default();
        Ok(Self(Some(line.to_owned().into())))
    }

    fn text(&self) -> &str {
        self.0.as_ref().map_or("", |text| text)
    }

    fn does_not_open(&self, file: &Path) -> anyhow::Error {
        match self.0 {
            Some(_) => anyhow!("the password does not open {}", file.display()),
            None => anyhow!("{} is encrypted, and no password file is given", file.display()),
        }
    }
}

/// The certificates in PEM, DER, PKCS#7 or PKCS#12. There is at least one.
pub(super) fn certificates(
    file: &Path,
    password: &Password,
) -> Result<Vec<CertificateDer<'static>>> {
    let mut certificates = Vec::new();
    for object in objects::<CertificateDer>(file, "certificate")? {
        if is_pkcs12(&object) {
            let bags = open_pkcs12(file, &object, password)?.certs;
            certificates.extend(bags.iter().map(|bag| bag.cert.as_der().to_vec().into()));
        } else if let Some(bundle) = ber::pkcs7_certificates(&object) {
            certificates.extend(bundle);
        } else {
            certificates.push(object);
        }
    }

    ensure!(!certificates.is_empty(), "{} holds no certificate", file.display());
    Ok(certificates)
}

/// The key that a PKCS#12 file has beside its certificates. `None` for any other file.
pub(super) fn bundled_key(
    file: &Path,
    password: &Password,
) -> Result<Option<PrivateKeyDer<'static>>> {
    let Some(der) = bare_der(&read(file)?).filter(|der| is_pkcs12(der)) else { return Ok(None) };

    match &open_pkcs12(file, &der, password)?.keys[..] {
        [] => Ok(None),
        [bag] => Ok(Some(PrivatePkcs8KeyDer::from(bag.key.as_der().to_vec()).into())),
        _ => bail!("{} holds several keys. Export the one that is meant", file.display()),
    }
}

/// A private key in PEM, DER or PKCS#12, encrypted or not.
pub(super) fn key(file: &Path, password: &Password) -> Result<PrivateKeyDer<'static>> {
    if let Some(key) = bundled_key(file, password)? {
        return Ok(key);
    }

    let bytes = read(file)?;
    let text = as_ascii(&bytes);
    let der = match encrypted_key::find(&text, &bytes) {
        Some(encrypted) => encrypted.decrypt(file, password)?,
        None => match PrivateKeyDer::from_pem_slice(text.as_bytes()) {
            Ok(key) => return Ok(key),
            Err(_) => bare_der(&bytes).unwrap_or_default(),
        },
    };
    let key = PrivateKeyDer::try_from(der).ok();
    key.with_context(|| format!("{} holds no private key", file.display()))
}

/// The objects of one kind in PEM or DER, perhaps from several files that were joined. There is at least one.
pub(super) fn objects<T: PemObject + From<Vec<u8>>>(file: &Path, what: &str) -> Result<Vec<T>> {
    let bytes = read(file)?;
    let not_whole = || anyhow!("{} is damaged, or mixes PEM and DER", file.display());
    if let Some(der) = bare_der(&bytes) {
        let objects = ber::objects(&der).ok_or_else(not_whole)?;
        return Ok(objects.into_iter().map(|object| object.to_vec().into()).collect());
    }
    // The start of a DER object right after PEM text means that files of both kinds were joined.
    if bytes.windows(3).any(|part| matches!(part, [b'\n' | b'-', SEQUENCE, 0x81..=0x84])) {
        return Err(not_whole());
    }

    // If a file with no final line break was joined to another, its END line and the next BEGIN
    // line are on one line. Part them again.
    let mut text =
        Zeroizing::new(as_ascii(&bytes).replace("----------BEGIN ", "-----\n-----BEGIN "));
    for label in CERTIFICATE_LABELS {
        *text = text.replace(&format!(" {label}-----"), " CERTIFICATE-----");
    }

    // Java and Windows give a signing request this label.
    *text = text.replace(" NEW CERTIFICATE REQUEST-----", " CERTIFICATE REQUEST-----");

    let objects: Result<Vec<T>, _> = T::pem_slice_iter(text.as_bytes()).collect();
    let objects =
        objects.ok().with_context(|| format!("{} is damaged, or cut short", file.display()))?;
    ensure!(!objects.is_empty(), "{} holds no {what}", file.display());
    Ok(objects)
}

fn read(file: &Path) -> Result<Zeroizing<Vec<u8>>> {
    Ok(fs::read(file).with_context(|| format!("cannot read {}", file.display()))?.into())
}

/// The content of a file that has no PEM labels: DER, as it is or in Base64.
fn bare_der(bytes: &[u8]) -> Option<Vec<u8>> {
    // The tag of a SEQUENCE is also the character "0", which text can start with. So what follows
    // must fit DER too: a length in its long form, or the tag of an integer.
    let is_der =
        |bytes: &[u8]| matches!(bytes, [SEQUENCE, 0x80..=0xff, ..] | [SEQUENCE, _, 0x02, ..]);
    if is_der(bytes) {
        return Some(bytes.to_vec());
    }
    from_base64(&as_ascii(bytes)).filter(|decoded| is_der(decoded))
}

fn from_base64(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(Zeroizing::new(text.replace(char::is_whitespace, ""))).ok()
}

/// Keeps only the ASCII bytes other than zero. PEM is ASCII, so this both drops a byte-order mark
/// and turns UTF-16 into plain text.
fn as_ascii(bytes: &[u8]) -> Zeroizing<String> {
    let characters = bytes.iter().copied().filter(|byte| (1..128).contains(byte)).map(char::from);
    String::from_iter(characters).into()
}

/// A PKCS#12 file starts with its version, which is 3 (RFC 7292 section 4).
fn is_pkcs12(der: &[u8]) -> bool {
    let [SEQUENCE, length @ 0x80..=0xff, rest @ ..] = der else { return false };
    rest.get(usize::from(length - 0x80)..).is_some_and(|content| content.starts_with(&[2, 1, 3]))
}

fn open_pkcs12(file: &Path, der: &[u8], password: &Password) -> Result<Pkcs12Archive> {
    use p12_keystore::error::Error;

    Pkcs12Archive::from_pkcs12(der, password.text()).map_err(|error| match error {
        Error::MacError(_) | Error::UnpadError | Error::Pkcs5Error(_) => {
            password.does_not_open(file)
        }
        other => anyhow!(
            "{0} is PKCS#12 that cannot be read ({other}). \
             Convert it: openssl pkcs12 -legacy -in {0} -out converted.pem",
            file.display()
        ),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::properties::seeded())]

        #[test]
        fn noise_after_the_start_of_any_format_is_no_key_pair(
            start in prop::sample::select(vec![
                &b"\x30\x82\x00\x20\x02\x01\x03"[..],
                b"\x30\x80\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02\xa0\x80\x30\x80",
                b"-----BEGIN EC PRIVATE KEY-----\nProc-Type: 4,ENCRYPTED\nDEK-Info: AES-128-CBC,",
                b"-----BEGIN ENCRYPTED PRIVATE KEY-----\n",
            ]),
            noise: Vec<u8>,
        ) {
            let file = tempfile::NamedTempFile::new().unwrap();
            fs::write(&file, [start, &noise].concat()).unwrap();
            let files = crate::tls::KeyFiles::plain(file.path(), file.path());

            prop_assert!(key(file.path(), &Password::default()).is_err());
            prop_assert!(crate::tls::KeyPair::load(&files).is_err());
        }
    }
}
