//! What a peer would hold against our own certificate chain.

use rustls::client::verify_server_name;
use rustls::pki_types::{ServerName, TrustAnchor};
use rustls::server::ParsedCertificate;

use super::certificate::parse;
use super::files::{KeyPair, Trust};

#[derive(Clone, Copy)]
pub enum Usage {
    Client,
    Server,
}

impl KeyPair {
    /// The issuer at which the chain stops, if that is no CA of `trust` or of the system.
    pub fn missing_issuer(&self, trust: &Trust) -> Option<String> {
        let chain = &self.certified.cert;
        let mut path = Vec::from_iter(chain.first().and_then(parse));
        for certificate in chain.iter().skip(1).filter_map(parse) {
            if path.last()?.issuer() == certificate.subject() {
                path.push(certificate);
            }
        }

        // An anchor holds its name without the header that starts a DER sequence.
        let leads_to = |anchors: &[TrustAnchor]| {
            path.iter().any(|link| {
                anchors.iter().any(|anchor| link.issuer().as_raw().ends_with(&anchor.subject))
            })
        };
        let top = path.last()?;
        // A CA that has just been revoked is not missing. To say so would keep its list from loading.
        let is_complete = top.issuer() == top.subject()
            || trust.revocations.is_revoked_authority(top.issuer())
            || leads_to(&trust.roots.roots)
            || trust.clone().with(None, true).is_ok_and(|wider| leads_to(&wider.roots.roots));
        (!is_complete).then(|| top.issuer().to_string())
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
}
