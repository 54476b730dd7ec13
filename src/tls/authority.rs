//! Issues certificates.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use pem::Pem;
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use rustls::pki_types::CertificateSigningRequestDer;
use time::OffsetDateTime;
use x509_parser::prelude::{FromDer, X509Certificate, X509CertificationRequest};

use super::certificate::parse;
use super::{KeyFiles, formats};

/// Certificates start this early, for peers whose clocks run slow.
const BACKDATING: Duration = Duration::from_secs(3600);

pub struct Authority {
    issuer: Issuer<'static, KeyPair>,
    pub not_after: OffsetDateTime,
    /// The certificates between a new one and the root, in PEM.
    intermediates: String,
}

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

        let not_after = params.not_after;
        let issuer = Issuer::new(params, key);
        Ok((Self { issuer, not_after, intermediates: String::new() }, issued))
    }

    pub fn load(files: &KeyFiles) -> Result<Self> {
        let pair = super::KeyPair::load(files)?;
        let key = KeyPair::try_from(&files.read_key()?)?;
        let issuer = Issuer::from_ca_cert_der(pair.certified.end_entity_cert()?, key)?;

        let (file, not_after) = (files.certificate.display(), pair.certificate.not_after);
        ensure!(not_after > OffsetDateTime::now_utc(), "{file} expired on {}", not_after.date());

        let chain = pair.certified.cert.iter().filter_map(parse);
        let below_root = Vec::from_iter(chain.take_while(|link| link.issuer() != link.subject()));
        ensure!(below_root.first().is_none_or(|own| own.is_ca()), "{file} is no CA");

        let as_pem = |link: &X509Certificate| Pem::new("CERTIFICATE", link.as_raw()).to_string();
        Ok(Self { issuer, not_after, intermediates: below_root.iter().map(as_pem).collect() })
    }

    /// Certifies the key in a signing request for `names`. Nothing else that it asks for is granted.
    pub fn sign(
        &self,
        request_file: &Path,
        names: &[String],
        lifetime: Duration,
    ) -> Result<String> {
        let requests: Vec<CertificateSigningRequestDer> =
            formats::objects(request_file, "certificate signing request")?;
        let request = requests.first().and_then(|der| X509CertificationRequest::from_der(der).ok());
        let (_, request) =
            request.with_context(|| format!("{} is damaged", request_file.display()))?;

        request.verify_signature().ok().context("the request is not signed by its own key, or uses RSA under 2048 bits or an unusual curve or digest")?;

        let key_der = request.certification_request_info.subject_pki.raw;
        let key = rcgen::SubjectPublicKeyInfo::from_der(key_der)
            .context("the request has a kind of key that is not supported")?;
        self.certify(&key, names, lifetime)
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

        Ok(params.signed_by(key, &self.issuer)?.pem() + &self.intermediates)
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
