//! The TLS set-up of one listener, and its check of client certificates.

use std::sync::Arc;

use anyhow::{Context, Result};
use rustls::client::danger::HandshakeSignatureValid;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::SingleCertAndKey;
use rustls::{DigitallySignedStruct, DistinguishedName, Error, ServerConfig, SignatureScheme};

use super::certificate::overrule;
use super::revocation::Revocations;
use super::{Certificate, Credentials, KeyPair, Trust};

#[derive(Clone)]
pub struct ServerTls {
    pub(super) config: Arc<ServerConfig>,
    verifier: Arc<Verifier>,
}

impl ServerTls {
    /// TLS 1.2 and 1.3 with a client certificate. One that is sound but names none of `parties`
    /// gets through the handshake, so that the refusal can be a clear 403.
    pub fn new(own: &KeyPair, trust: &Trust, parties: Vec<Credentials>) -> Result<Self> {
        let authorities =
            WebPkiClientVerifier::builder_with_provider(trust.roots.clone(), super::provider())
                .build()
                .context("the CA cannot be used")?;
        let revocations = trust.revocations.clone();
        Self::with(own, Verifier { authorities, revocations, parties, mandatory: true })
    }

    fn with(own: &KeyPair, verifier: Verifier) -> Result<Self> {
        let verifier = Arc::new(verifier);
        let mut config = ServerConfig::builder_with_provider(super::provider())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(verifier.clone())
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(own.certified.clone())));
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Self { config: Arc::new(config), verifier })
    }

    /// The same set-up for a protocol that is not HTTP.
    pub fn without_alpn(&self) -> Self {
        let mut config = (*self.config).clone();
        config.alpn_protocols.clear();
        Self { config: Arc::new(config), verifier: self.verifier.clone() }
    }

    /// The same trust under the certificate `own`, for browsers, which need not present one.
    pub fn for_browsers(&self, own: &KeyPair) -> Result<Self> {
        Self::with(own, Verifier { mandatory: false, ..(*self.verifier).clone() })
    }

    /// Whether a certificate would pass a handshake now.
    pub fn verify(&self, certificate: &Certificate) -> Result<(), Error> {
        let chain: Vec<CertificateDer> =
            certificate.chain.iter().map(|der| der.as_slice().into()).collect();
        let (leaf, intermediates) = chain.split_first().ok_or(Error::NoCertificatesPresented)?;
        self.verifier.verify_client_cert(leaf, intermediates, UnixTime::now()).map(|_| ())
    }

    pub(super) fn knows(&self, certificate: &Certificate) -> bool {
        certificate.identify(&self.verifier.parties, |party| party).is_some()
    }
}

#[derive(Clone, Debug)]
struct Verifier {
    mandatory: bool,
    authorities: Arc<dyn ClientCertVerifier>,
    revocations: Arc<Revocations>,
    parties: Vec<Credentials>,
}

impl ClientCertVerifier for Verifier {
    fn client_auth_mandatory(&self) -> bool {
        self.mandatory
    }

    fn verify_client_cert(
        &self,
        leaf: &CertificateDer,
        intermediates: &[CertificateDer],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let pins = self.parties.iter().flat_map(|party| &party.fingerprints);
        let verdict = self.revocations.check(leaf, intermediates, |sound| {
            self.authorities.verify_client_cert(leaf, sound, now)
        });
        verdict.or_else(|refusal| {
            overrule(refusal, leaf, pins, now).map(|()| ClientCertVerified::assertion())
        })
    }

    /// Some clients send no certificate unless its issuer is named here, and a pinned one may
    /// have any issuer. An empty list asks for any.
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        let has_pins = self.parties.iter().any(|party| !party.fingerprints.is_empty());
        if has_pins { &[] } else { self.authorities.root_hint_subjects() }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.authorities.verify_tls12_signature(message, leaf, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.authorities.verify_tls13_signature(message, leaf, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.authorities.supported_verify_schemes()
    }
}
