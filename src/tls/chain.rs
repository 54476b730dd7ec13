//! Puts our own certificate chain together, and finds what a peer would hold against it.

use std::sync::Arc;

use rustls::client::verify_server_name;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::server::ParsedCertificate;
use time::OffsetDateTime;
use x509_parser::oid_registry::{OID_PKCS1_MD5WITHRSAENC, OID_PKCS1_SHA1WITHRSA};
use x509_parser::prelude::X509Certificate;

use super::certificate::{has_issued, parse};
use super::files::{KeyPair, Trust};

#[derive(Clone, Copy)]
pub enum Usage {
    Client,
    Server,
}

/// Why a chain leads to no CA that we know.
#[derive(Debug, PartialEq)]
pub enum DeadEnd {
    MissingIssuer(String),
    UnknownRoot(String),
}

impl KeyPair {
    /// Adds the intermediates that are only in the CA file. A peer may have no more than the root.
    pub fn complete_from(&mut self, trust: &Trust) {
        while let Some(next) = self.issuer_of_top(trust).filter(|der| !is_root(der)) {
            let place = self.path().len();
            Arc::make_mut(&mut self.certified).cert.insert(place, next.clone());
        }
    }

    /// `None` if the chain leads to a CA of `trust` or of the system.
    pub fn dead_end(&self, trust: &Trust) -> Option<DeadEnd> {
        let path = self.path();
        let is_vouched_for = |link: &X509Certificate| {
            let mut authorities = trust.authorities.iter().filter_map(parse);
            // A revoked CA has been taken out of `authorities`, but it is not missing. Reporting it
            // as missing would stop the list that revokes it from being loaded.
            trust.revocations.is_revoked_authority(link.issuer())
                || authorities.any(|ca| ca.as_raw() == link.as_raw() || has_issued(&ca, link))
        };
        if path.iter().any(is_vouched_for) || leads_to_system_root(&path) {
            return None;
        }

        let top = path.last()?;
        let issuer = top.issuer().to_string();
        if top.issuer() == top.subject() {
            Some(DeadEnd::UnknownRoot(issuer))
        } else {
            Some(DeadEnd::MissingIssuer(issuer))
        }
    }

    /// The name of a certificate on the path that is not in date.
    pub fn out_of_date(&self, trust: &Trust, now: OffsetDateTime) -> Option<String> {
        self.first_needed(trust, |link| !link.validity().is_valid_at(now.into()))
    }

    pub fn has_weak_signature(&self, trust: &Trust) -> bool {
        let weak = [OID_PKCS1_SHA1WITHRSA, OID_PKCS1_MD5WITHRSAENC];
        let sha1_with_ecdsa = "1.2.840.10045.4.1";
        let is_weak = |link: &X509Certificate| {
            let algorithm = &link.signature_algorithm.algorithm;
            weak.contains(algorithm) || algorithm.to_id_string() == sha1_with_ecdsa
        };
        self.first_needed(trust, is_weak).is_some()
    }

    pub fn is_revoked(&self, trust: &Trust) -> bool {
        let lists = &trust.revocations;
        self.first_needed(trust, |link| lists.revokes(link)).is_some()
            || (self.path().last()).is_some_and(|top| lists.is_revoked_authority(top.issuer()))
    }

    /// What peers are sent.
    pub fn sent(&self) -> Vec<u8> {
        self.certified.cert.iter().flat_map(|der| der.iter().copied()).collect()
    }

    /// Whether a client that dials `host` would accept the certificate's names.
    pub fn names_host(&self, host: &str) -> bool {
        let leaf =
            self.certified.cert.first().and_then(|der| ParsedCertificate::try_from(der).ok());
        let name = ServerName::try_from(host.trim_matches(['[', ']'])).ok();
        leaf.zip(name).is_some_and(|(leaf, name)| verify_server_name(&leaf, &name).is_ok())
    }

    /// A certificate that lists no usages allows all (RFC 5280 section 4.2.1.12).
    pub fn allows(&self, usage: Usage) -> bool {
        let Some(leaf) = self.certified.cert.first().and_then(parse) else { return false };
        let Ok(Some(listed)) = leaf.extended_key_usage() else { return true };
        match usage {
            Usage::Client => listed.value.client_auth,
            Usage::Server => listed.value.server_auth,
        }
    }

    /// The start of the chain, as far as each certificate was issued by the next.
    fn path(&self) -> Vec<X509Certificate<'_>> {
        let mut path: Vec<X509Certificate> = Vec::new();
        for link in self.certified.cert.iter().map_while(parse) {
            if path.last().is_some_and(|issued| !has_issued(&link, issued)) {
                break;
            }
            path.push(link);
        }
        path
    }

    /// The name of the first faulty certificate on the path. `None` if a peer would not check that
    /// one, because it reaches its own copy of a root first.
    fn first_needed(
        &self,
        trust: &Trust,
        is_faulty: impl Fn(&X509Certificate) -> bool,
    ) -> Option<String> {
        let path = self.path();
        let place = path.iter().position(is_faulty)?;
        let (before, faulty) = (&path[..place], &path[place]);

        let mut roots = trust.authorities.iter().filter(|der| is_root(der)).filter_map(parse);
        let is_spared = place > 0
            && (faulty.issuer() == faulty.subject()
                || roots.any(|root| before.iter().any(|link| has_issued(&root, link)))
                || leads_to_system_root(before));
        (!is_spared).then(|| faulty.subject().to_string())
    }

    fn issuer_of_top<'t>(&self, trust: &'t Trust) -> Option<&'t CertificateDer<'static>> {
        let top = self.path().pop()?;
        let mut unused = trust.authorities.iter().filter(|der| !self.certified.cert.contains(der));
        unused.find(|der| parse(der).is_some_and(|ca| has_issued(&ca, &top)))
    }
}

fn is_root(der: &CertificateDer) -> bool {
    parse(der).is_some_and(|read| read.issuer() == read.subject())
}

fn leads_to_system_root(path: &[X509Certificate]) -> bool {
    let roots = rustls_native_certs::load_native_certs().certs;
    roots.iter().filter_map(parse).any(|root| path.iter().any(|link| has_issued(&root, link)))
}
