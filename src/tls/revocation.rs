//! Revocation lists. A certificate that any loaded list names is refused.
//!
//! The TLS library is not given the lists. It would consult only the first with the issuer's name,
//! refuse everybody when that one is signed with another key, and report revocation last.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer};
use rustls::{CertificateError, Error};
use time::OffsetDateTime;
use x509_parser::prelude::{
    CertificateRevocationList, FromDer, ParsedExtension, ReasonCode, X509Certificate,
    X509Extension, X509Name,
};

use super::certificate::{has_issued, parse};

#[derive(Clone, Debug, Default)]
pub(super) struct Revocations {
    lists: Vec<List>,
    /// The names of CAs that are in a CA file, and that a list revokes.
    revoked_authorities: Vec<String>,
}

#[derive(Clone, Debug)]
struct List {
    file: PathBuf,
    issuer: String,
    /// Which of the issuer's keys signed it. A version 1 list does not say.
    key_id: Option<Vec<u8>>,
    /// When each serial number was revoked.
    revoked: HashMap<Vec<u8>, OffsetDateTime>,
    next_update: Option<OffsetDateTime>,
}

impl Revocations {
    pub fn add(&mut self, file: &Path, der: &CertificateRevocationListDer) -> Result<()> {
        let (_, list) = CertificateRevocationList::from_der(der)
            .ok()
            .with_context(|| format!("{} is damaged, or is no revocation list", file.display()))?;
        ensure!(
            !is_indirect(&list),
            "{} is an indirect revocation list. Give each CA's own list instead",
            file.display()
        );

        // A delta list also names the certificates whose hold has ended (RFC 5280 section 5.3.1).
        let entries = list.iter_revoked_certificates().filter(|entry| {
            entry.reason_code().is_none_or(|(_, reason)| reason != ReasonCode::RemoveFromCRL)
        });
        let revoked = entries
            .map(|entry| (entry.serial().to_bytes_be(), entry.revocation_date.to_datetime()));

        self.lists.push(List {
            file: file.to_owned(),
            issuer: name(list.issuer()),
            key_id: authority_key_id(list.extensions()),
            revoked: revoked.collect(),
            next_update: list.next_update().map(|time| time.to_datetime()),
        });
        Ok(())
    }

    /// Takes out of a CA file's certificates those that are revoked, or under one that is.
    pub fn remove_revoked(&mut self, authorities: &mut Vec<CertificateDer>) {
        while let Some((index, subject)) = self.first_revoked(authorities) {
            authorities.remove(index);
            self.revoked_authorities.push(subject);
        }
    }

    pub fn is_revoked_authority(&self, subject: &X509Name) -> bool {
        self.revoked_authorities.contains(&name(subject))
    }

    fn first_revoked(&self, authorities: &[CertificateDer]) -> Option<(usize, String)> {
        // A CA of the same name that has another key does not stand in for the revoked one.
        let has_lost_its_issuer = |authority: &X509Certificate| {
            self.is_revoked_authority(authority.issuer())
                && !authorities.iter().filter_map(parse).any(|other| has_issued(&other, authority))
        };

        authorities.iter().enumerate().find_map(|(index, der)| {
            let authority = parse(der).filter(|read| read.issuer() != read.subject())?;
            // A revocation list leaves out expired certificates. So an expired certificate with the
            // name of a revoked CA is taken to be an earlier one of that CA, and revoked too.
            let is_earlier_self =
                !authority.validity().is_valid() && self.is_revoked_authority(authority.subject());
            (self.revokes(&authority) || has_lost_its_issuer(&authority) || is_earlier_self)
                .then(|| (index, name(authority.subject())))
        })
    }

    /// Has `verify` look for a path from `leaf` to a CA, through the intermediates that are not revoked.
    pub fn check<'c, T>(
        &self,
        leaf: &CertificateDer,
        intermediates: &[CertificateDer<'c>],
        verify: impl FnOnce(&[CertificateDer<'c>]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let is_revoked = |der: &CertificateDer| parse(der).is_some_and(|read| self.revokes(&read));
        if is_revoked(leaf) {
            return Err(CertificateError::Revoked.into());
        }

        // A chain may hold a revoked certificate that is not needed, such as an old cross-signature.
        let sound = Vec::from_iter(intermediates.iter().filter(|der| !is_revoked(der)).cloned());
        verify(&sound).map_err(|refusal| {
            let is_under_revoked_authority =
                parse(leaf).is_some_and(|leaf| self.is_revoked_authority(leaf.issuer()));

            // Report this as a revocation. A pinned certificate overrules every other kind of
            // refusal, and would be let in.
            if sound.len() < intermediates.len() || is_under_revoked_authority {
                CertificateError::Revoked.into()
            } else {
                refusal
            }
        })
    }

    /// The file and the missed update of each CA whose lists are all out of date.
    pub fn overdue(&self, now: OffsetDateTime) -> impl Iterator<Item = (&Path, OffsetDateTime)> {
        self.lists.iter().filter_map(move |list| {
            let due = list.next_update.filter(|due| *due < now)?;
            let has_successor = self.lists.iter().any(|other| {
                other.issuer == list.issuer && other.next_update.is_none_or(|next| next > due)
            });
            (!has_successor).then_some((list.file.as_path(), due))
        })
    }

    pub fn revokes(&self, certificate: &X509Certificate) -> bool {
        let issuer = name(certificate.issuer());
        self.lists.iter().any(|list| list.issuer == issuer && list.names(certificate))
    }
}

impl List {
    fn names(&self, certificate: &X509Certificate) -> bool {
        let Some(revoked_at) = self.revoked.get(&certificate.serial.to_bytes_be()) else {
            return false;
        };

        // An issuer's name and a serial number identify one certificate, whichever key signed the
        // list (RFC 5280 section 4.1.2.2). But some CAs reuse serial numbers with a new key, so a
        // certificate that was issued under another key after the revocation is not the one meant.
        let keys = self.key_id.as_ref().zip(authority_key_id(certificate.extensions()));
        let is_under_another_key = keys.is_some_and(|(signer, issuer)| *signer != issuer);
        let was_issued_later = certificate.validity().not_before.to_datetime() > *revoked_at;
        !(is_under_another_key && was_issued_later)
    }
}

/// Names are compared without their letter case and string types (RFC 5280 section 7.1).
fn name(name: &X509Name) -> String {
    let text = name.to_string_with_registry(x509_parser::objects::oid_registry());
    text.map_or_else(|_| hex::encode(name.as_raw()), |text| text.to_lowercase())
}

fn authority_key_id(extensions: &[X509Extension]) -> Option<Vec<u8>> {
    extensions.iter().find_map(|extension| match extension.parsed_extension() {
        ParsedExtension::AuthorityKeyIdentifier(id) => Some(id.key_identifier.as_ref()?.0.to_vec()),
        _ => None,
    })
}

/// An indirect list revokes the certificates of other issuers (RFC 5280 section 5.2.5).
fn is_indirect(list: &CertificateRevocationList) -> bool {
    list.extensions().iter().any(|extension| {
        matches!(extension.parsed_extension(), ParsedExtension::IssuingDistributionPoint(point) if point.indirect_crl)
    })
}
