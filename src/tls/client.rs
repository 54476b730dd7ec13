//! TLS towards another server.

use std::sync::Arc;

use anyhow::Result;
use rustls::ClientConfig;
use rustls::client::WebPkiServerVerifier;
use rustls::sign::SingleCertAndKey;

use super::{KeyPair, Trust};

/// Verifies the server against `trust`, and presents `own`.
pub fn client_config(own: &KeyPair, trust: &Trust) -> Result<ClientConfig> {
    let verifier =
        WebPkiServerVerifier::builder_with_provider(trust.roots.clone(), super::provider())
            .with_crls(trust.revocations.clone())
            .allow_unknown_revocation_status()
            .build()?;
    let mut config = ClientConfig::builder_with_provider(super::provider())
        .with_safe_default_protocol_versions()?
        .with_webpki_verifier(verifier)
        .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(own.certified.clone())));
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}
