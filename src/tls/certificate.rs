//! What a certificate says, and whether it names a configured party.

use std::fmt;

use aws_lc_rs::digest::{SHA256, digest};
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::{CertificateError, Error};
use serde::Deserialize;
use time::OffsetDateTime;
use x509_parser::prelude::{AlgorithmIdentifier, FromDer, GeneralName, X509Certificate, X509Error};

#[derive(Clone, Debug)]
pub struct Certificate {
    /// The DNS and URI subject alternative names. A common name is never trusted.
    pub names: Vec<String>,
    pub fingerprint: Fingerprint,
    pub not_before: OffsetDateTime,
    pub not_after: OffsetDateTime,
    /// This certificate and its intermediates, in DER.
    pub chain: Vec<Vec<u8>>,
}

/// The SHA-256 of a whole certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Fingerprint([u8; 32]);

/// How one configured party is recognised.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Credentials {
    /// Any one of these, in a certificate from a trusted CA.
    pub names: Vec<String>,
    /// Or exactly one of these certificates, whoever issued it.
    pub fingerprints: Vec<Fingerprint>,
}

impl Certificate {
    /// Reads the first certificate of a chain.
    pub fn parse(chain: &[impl AsRef<[u8]>]) -> Option<Self> {
        let der = chain.first()?.as_ref();
        let (_, parsed) = X509Certificate::from_der(der).ok()?;

        let alternatives = parsed.subject_alternative_name().ok().flatten();
        let names = alternatives
            .iter()
            .flat_map(|extension| &extension.value.general_names)
            .filter_map(|name| match name {
                // A CA's constraints on DNS names do not limit URIs, nor the reverse. Both kinds go
                // into one list here, where a colon marks a URI, so a name that looks like the
                // other kind is dropped.
                GeneralName::DNSName(name) if !name.contains(':') => Some((*name).to_owned()),
                GeneralName::URI(name) if name.contains(':') => Some((*name).to_owned()),
                _ => None,
            });

        Some(Self {
            names: names.collect(),
            chain: chain.iter().map(|der| der.as_ref().to_vec()).collect(),
            fingerprint: Fingerprint(digest(&SHA256, der).as_ref().try_into().ok()?),
            not_before: parsed.validity().not_before.to_datetime(),
            not_after: parsed.validity().not_after.to_datetime(),
        })
    }

    /// The one of `parties` that this certificate names. A pin outranks a name, so a pinned
    /// certificate, which no CA need have checked, is never taken for the party it claims to be.
    pub fn identify<'p, P>(
        &self,
        parties: &'p [P],
        credentials: impl Fn(&P) -> &Credentials,
    ) -> Option<&'p P> {
        let pinned = parties
            .iter()
            .find(|party| credentials(party).fingerprints.contains(&self.fingerprint));
        let is_named = |expected: &String| self.names.iter().any(|name| same_name(name, expected));
        pinned
            .or_else(|| parties.iter().find(|party| credentials(party).names.iter().any(is_named)))
    }
}

/// Sets the CAs' refusal aside for a pinned certificate that is in date and not revoked.
pub(super) fn overrule<'p>(
    refusal: Error,
    leaf: &[u8],
    pins: impl IntoIterator<Item = &'p Fingerprint>,
    now: UnixTime,
) -> Result<(), Error> {
    let pinned = Certificate::parse(&[leaf])
        .filter(|leaf| pins.into_iter().any(|pin| *pin == leaf.fingerprint));
    let pinned = pinned.filter(|_| refusal != CertificateError::Revoked.into()).ok_or(refusal)?;

    match now.as_secs().cast_signed() {
        now if now < pinned.not_before.unix_timestamp() => {
            Err(CertificateError::NotValidYet.into())
        }
        now if now > pinned.not_after.unix_timestamp() => Err(CertificateError::Expired.into()),
        _ => Ok(()),
    }
}

pub(super) fn parse<'d>(der: &'d CertificateDer) -> Option<X509Certificate<'d>> {
    X509Certificate::from_der(der).ok().map(|(_, certificate)| certificate)
}

/// Whether `authority` has issued `issued`. The signature is checked as well as the name, because a
/// CA may keep its name when it changes its key.
pub(super) fn has_issued(authority: &X509Certificate, issued: &X509Certificate) -> bool {
    // The start of an algorithm's identifier tells RSA from ECDSA.
    let family = |algorithm: &AlgorithmIdentifier| {
        Vec::from_iter(algorithm.algorithm.iter().into_iter().flatten().take(4))
    };
    let key = authority.public_key();

    // A signature of a kind that cannot be checked here gets the benefit of the doubt.
    authority.subject() == issued.issuer()
        && family(&key.algorithm) == family(&issued.signature_algorithm)
        && issued.verify_signature(Some(key)) != Err(X509Error::SignatureVerificationError)
}

/// DNS names ignore case, and URIs do not. A wildcard matches only itself.
fn same_name(name: &str, expected: &str) -> bool {
    if expected.contains(':') { name == expected } else { name.eq_ignore_ascii_case(expected) }
}

impl TryFrom<String> for Fingerprint {
    type Error = String;

    /// Takes hex in any case, with or without colons, and with what OpenSSL prints before it.
    fn try_from(text: String) -> Result<Self, String> {
        let lower = text.to_ascii_lowercase();
        let digits = lower
            .rsplit('=')
            .next()
            .unwrap_or_default()
            .trim()
            .trim_start_matches("sha256:")
            .replace([':', ' '], "");

        let mut bytes = [0; 32];
        hex::decode_to_slice(digits, &mut bytes)
            .map_err(|_| format!("{text:?} is not a SHA-256 fingerprint of 64 hex digits"))?;
        Ok(Self(bytes))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha256:{}", hex::encode(self.0))
    }
}
