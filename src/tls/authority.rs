//! Issues certificates.

use std::time::Duration;

use anyhow::Result;
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use time::OffsetDateTime;

/// Certificates start this early, for peers whose clocks run slow.
const BACKDATING: Duration = Duration::from_secs(3600);

pub struct Authority(Issuer<'static, KeyPair>);

/// A certificate and its key, in PEM.
pub struct Issued {
    pub certificate: String,
    pub key: String,
}

impl Authority {
    pub fn generate(title: &str, lifetime: Duration) -> Result<(Self, Issued)> {
        let mut params = params(title, &[], lifetime)?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let key = KeyPair::generate()?;
        let issued =
            Issued { certificate: params.self_signed(&key)?.pem(), key: key.serialize_pem() };
        Ok((Self(Issuer::new(params, key)), issued))
    }

    /// A new key, certified as client and as server for `names`.
    pub fn issue(&self, names: &[String], lifetime: Duration) -> Result<Issued> {
        let key = KeyPair::generate()?;
        Ok(Issued { certificate: self.certify(&key, names, lifetime)?, key: key.serialize_pem() })
    }

    fn certify(
        &self,
        key: &impl rcgen::PublicKeyData,
        names: &[String],
        lifetime: Duration,
    ) -> Result<String> {
        let mut params = params(names.first().map_or("", String::as_str), names, lifetime)?;
        params.is_ca = IsCa::ExplicitNoCa;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages =
            vec![ExtendedKeyUsagePurpose::ClientAuth, ExtendedKeyUsagePurpose::ServerAuth];
        params.use_authority_key_identifier_extension = true;
        Ok(params.signed_by(key, &self.0)?.pem())
    }
}

fn params(common_name: &str, names: &[String], lifetime: Duration) -> Result<CertificateParams> {
    let (uris, hosts): (Vec<_>, Vec<_>) = names
        .iter()
        .cloned()
        .partition(|name| name.contains(':') && name.parse::<std::net::IpAddr>().is_err());
    let mut params = CertificateParams::new(hosts)?;
    for uri in uris {
        params.subject_alt_names.push(rcgen::SanType::URI(uri.try_into()?));
    }
    params.distinguished_name.push(DnType::CommonName, common_name);
    // Left to itself, the library derives the serial from the key, and a renewal would repeat it.
    params.serial_number = Some(uuid::Uuid::new_v4().as_bytes().to_vec().into());
    let now = OffsetDateTime::now_utc();
    (params.not_before, params.not_after) = (now - BACKDATING, now + lifetime);
    Ok(params)
}
