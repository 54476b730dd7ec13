//! Our own key pair, and the CAs that we trust, as loaded from their files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use rustls::RootCertStore;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use time::OffsetDateTime;

use super::certificate::{has_issued, parse};
use super::formats::{self, Password};
use super::revocation::Revocations;
use super::{Certificate, anchors};

/// Where a certificate chain and its private key are.
pub struct KeyFiles<'f> {
    pub certificate: &'f Path,
    /// Not read if `certificate` is a PKCS#12 file with the key in it.
    pub key: &'f Path,
    pub password: Option<&'f Path>,
}

/// A certificate chain and its private key.
#[derive(Clone)]
pub struct KeyPair {
    pub certificate: Certificate,
    pub(super) certified: Arc<CertifiedKey>,
}

/// The CAs of one side, and what they have revoked.
#[derive(Clone)]
pub struct Trust {
    pub(super) roots: Arc<RootCertStore>,
    pub(super) revocations: Arc<Revocations>,
    /// The `roots` that came from files, whole.
    pub(super) authorities: Vec<CertificateDer<'static>>,
    /// What is odd in the CA files.
    pub remarks: Vec<String>,
}

impl<'f> KeyFiles<'f> {
    pub fn plain(certificate: &'f Path, key: &'f Path) -> Self {
        Self { certificate, key, password: None }
    }

    pub(super) fn read_key(&self) -> Result<PrivateKeyDer<'static>> {
        let password = Password::read(self.password)?;
        match formats::bundled_key(self.certificate, &password)? {
            Some(key) => Ok(key),
            None => formats::key(self.key, &password),
        }
    }
}

impl KeyPair {
    pub fn load(files: &KeyFiles) -> Result<Self> {
        let (chain_file, key_file) = (files.certificate, files.key);
        let certificates = formats::certificates(chain_file, &Password::read(files.password)?)?;
        let key = files.read_key()?;

        // CAs hand chains out in any order, so our own certificate is found by its key. If several
        // have that key, as after a renewal, `merit` chooses.
        let is_ours = |der: &CertificateDer<'static>| {
            CertifiedKey::from_der(vec![der.clone()], key.clone_key(), &super::provider()).is_ok()
        };
        let (ours, others): (Vec<_>, Vec<_>) = certificates.into_iter().partition(is_ours);
        let leaf = ours.into_iter().rev().max_by_key(merit);
        let chain = in_order(leaf.into_iter().chain(others).collect());

        let certificate = Certificate::parse(&chain)
            .with_context(|| format!("{} holds a damaged certificate", chain_file.display()))?;
        let certified = CertifiedKey::from_der(chain, key, &super::provider()).map_err(
            |error| match error {
                rustls::Error::InconsistentKeys(_) => {
                    anyhow!("{} is not the key of {}", key_file.display(), chain_file.display())
                }
                rustls::Error::General(_) => anyhow!(
                    "{} is damaged, or is not RSA of 2048 bits or more, P-256, P-384, P-521 or Ed25519",
                    key_file.display()
                ),
                other => anyhow!(
                    "{} cannot be used with {}: {other}",
                    key_file.display(),
                    chain_file.display()
                ),
            },
        )?;
        Ok(Self { certificate, certified: Arc::new(certified) })
    }
}

impl Trust {
    pub fn load(ca_file: &Path, crl_files: &[PathBuf]) -> Result<Self> {
        let mut revocations = Revocations::default();
        for file in crl_files {
            for list in formats::objects(file, "revocation list")? {
                revocations.add(file, &list)?;
            }
        }

        let mut trust = Self {
            roots: Arc::new(RootCertStore::empty()),
            revocations: Arc::new(revocations),
            authorities: Vec::new(),
            remarks: Vec::new(),
        };
        trust.add_authorities(ca_file)?;
        ensure!(!trust.roots.is_empty(), "every CA in {} has been revoked", ca_file.display());
        Ok(trust)
    }

    /// This trust, widened by the CAs in a file and by the system's.
    pub fn with(mut self, ca_file: Option<&Path>, system: bool) -> Result<Self> {
        if let Some(file) = ca_file {
            self.add_authorities(file)?;
        }
        if system {
            let certificates = rustls_native_certs::load_native_certs().certs;
            Arc::make_mut(&mut self.roots).add_parsable_certificates(certificates);
        }
        Ok(self)
    }

    pub fn has_authority_named(&self, part: &str) -> bool {
        self.roots.roots.iter().any(|root| String::from_utf8_lossy(&root.subject).contains(part))
    }

    /// The lists that should have been replaced by `now`, and when.
    pub fn overdue_lists(
        &self,
        now: OffsetDateTime,
    ) -> impl Iterator<Item = (&Path, OffsetDateTime)> {
        self.revocations.overdue(now)
    }

    fn add_authorities(&mut self, file: &Path) -> Result<()> {
        let mut certificates = formats::certificates(file, &Password::default())?;
        // Revoked CAs go before expired ones are sifted out. Otherwise a CA that is both would be
        // gone before its revocation could remove the CAs under it.
        Arc::make_mut(&mut self.revocations).remove_revoked(&mut certificates);
        if !certificates.is_empty() {
            self.remarks.extend(anchors::sift(file, &mut certificates, OffsetDateTime::now_utc())?);
        }

        self.authorities.extend_from_slice(&certificates);
        for certificate in certificates {
            Arc::make_mut(&mut self.roots)
                .add(certificate)
                .with_context(|| format!("{} holds a damaged certificate", file.display()))?;
        }
        Ok(())
    }
}

/// Keeps the first certificate first, and puts each issuer after what it issued (RFC 8446 section 4.4.2).
fn in_order(mut rest: Vec<CertificateDer<'static>>) -> Vec<CertificateDer<'static>> {
    let mut chain = vec![rest.remove(0)];
    while let Some(next) = chain.last().and_then(|last| issuer_among(&rest, last)) {
        chain.push(rest.remove(next));
    }

    chain.extend(rest);
    chain
}

fn issuer_among(candidates: &[CertificateDer], issued: &CertificateDer) -> Option<usize> {
    let issued = parse(issued).filter(|read| read.issuer() != read.subject())?;
    let is_issuer = |der| parse(der).is_some_and(|ca| has_issued(&ca, &issued));

    let issuers = candidates.iter().enumerate().filter(|(_, der)| is_issuer(der));
    issuers.rev().max_by_key(|(_, der)| merit(der)).map(|(index, _)| index)
}

/// Ranks certificates: one that is in date beats one that is not, and then the later expiry wins.
fn merit(der: &CertificateDer) -> Option<(bool, i64)> {
    parse(der).map(|read| (read.validity().is_valid(), read.validity().not_after.timestamp()))
}
