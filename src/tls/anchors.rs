//! Which certificates of a CA file may vouch for others.
//!
//! The TLS library takes only a name and a key from each. It does not ask if that is a CA, or in date.

use std::path::Path;

use anyhow::{Result, ensure};
use rustls::pki_types::CertificateDer;
use time::OffsetDateTime;
use x509_parser::prelude::X509Certificate;

use super::certificate::parse;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Authority,
    /// As in a peer's full chain, or in the bundle that a CA sends with a new certificate.
    IssuedLeaf,
    SelfSignedLeaf,
    /// Unsafe to trust: once it has expired, its issuer no longer lists it even if it was revoked.
    ExpiredIntermediate,
    ExpiredRoot,
}

/// Takes out those that must not vouch, and returns remarks for the operator.
pub(super) fn sift(
    file: &Path,
    certificates: &mut Vec<CertificateDer>,
    now: OffsetDateTime,
) -> Result<Vec<String>> {
    let kind_of = |der: &CertificateDer| parse(der).map_or(Kind::Authority, |it| kind(&it, now));
    ensure!(
        certificates.iter().any(|der| kind_of(der) != Kind::IssuedLeaf),
        "{} holds no CA, only a certificate that one has issued",
        file.display()
    );

    // An expired intermediate is left out only if the file has another CA. With nothing left to
    // trust, every emergency call would be refused.
    let has_another = certificates
        .iter()
        .any(|der| ![Kind::IssuedLeaf, Kind::ExpiredIntermediate].contains(&kind_of(der)));

    let mut remarks = Vec::new();
    certificates.retain(|der| {
        let (is_trusted, remark) = match kind_of(der) {
            Kind::Authority => return true,
            Kind::IssuedLeaf => (false, "is no CA, so it is left out"),
            Kind::SelfSignedLeaf => {
                (true, "is no CA, and here vouches for any name. Pin it instead")
            }
            Kind::ExpiredIntermediate if has_another => (false, "has expired, so it is left out"),
            Kind::ExpiredIntermediate | Kind::ExpiredRoot => {
                (true, "has expired, and is still trusted")
            }
        };
        let subject = parse(der).map(|read| read.subject().to_string()).unwrap_or_default();
        remarks.push(format!("{subject:?} in {} {remark}", file.display()));
        is_trusted
    });
    Ok(remarks)
}

fn kind(certificate: &X509Certificate, now: OffsetDateTime) -> Kind {
    let has_expired = certificate.validity().not_after.to_datetime() < now;
    if certificate.issuer() != certificate.subject() {
        return match (certificate.is_ca(), has_expired) {
            (false, _) => Kind::IssuedLeaf,
            (true, true) => Kind::ExpiredIntermediate,
            (true, false) => Kind::Authority,
        };
    }

    // Old roots have no basic constraints, so a self-signed certificate counts as a CA unless it
    // says that it is none.
    match certificate.basic_constraints() {
        Ok(Some(constraints)) if !constraints.value.ca => Kind::SelfSignedLeaf,
        _ if has_expired => Kind::ExpiredRoot,
        _ => Kind::Authority,
    }
}
