//! Makes CAs, certificates and lists, and shakes hands with them in memory.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, CrlDistributionPoint,
    CrlIssuingDistributionPoint, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyIdMethod,
    KeyUsagePurpose, RevokedCertParams,
};
use rustls::{ClientConnection, Connection, Error, ServerConnection};
use tempfile::TempDir;
use time::{Duration, OffsetDateTime};

use crate::tls::{Credentials, KeyPair, ServerTls, Trust, client_config};

pub const HOST: &str = "node.example";
pub const POINTS: [&str; 2] = ["http://ca.example/1.crl", "http://ca.example/2.crl"];

pub struct Folder(TempDir);

pub struct Ca {
    issuer: Issuer<'static, rcgen::KeyPair>,
    pub pem: String,
    pub key: String,
}

/// A certificate and its key, in PEM.
pub struct Leaf {
    pub pem: String,
    pub key: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let file = self.0.path().join(name);
        fs::write(&file, content).unwrap();
        file
    }

    pub fn pair(&self, leaf: &Leaf, intermediates: &str) -> KeyPair {
        let chain = self.write("chain.pem", leaf.pem.clone() + intermediates);
        KeyPair::load(&crate::tls::KeyFiles::plain(&chain, &self.write("chain.key", &leaf.key)))
            .unwrap()
    }

    /// `lists` are the contents of files.
    pub fn trust(&self, authorities: &str, lists: &[String]) -> Trust {
        let files = lists.iter().zip(1..).map(|(list, n)| self.write(&format!("{n}.crl"), list));
        Trust::load(&self.write("ca.pem", authorities), &Vec::from_iter(files)).unwrap()
    }
}

fn days_ago(days: i64) -> OffsetDateTime {
    OffsetDateTime::now_utc() - Duration::days(days)
}

fn params(name: &str, serial: u64, age: i64) -> CertificateParams {
    let mut params = CertificateParams::new([HOST.to_owned()]).unwrap();
    params.distinguished_name.push(DnType::CommonName, name);
    params.serial_number = Some(serial.into());
    (params.not_before, params.not_after) = (days_ago(age), days_ago(-30));
    params.use_authority_key_identifier_extension = true;
    params.crl_distribution_points =
        POINTS.map(|point| CrlDistributionPoint { uris: vec![point.into()] }).into();
    params
}

impl Ca {
    /// A root, unless it has a `parent`.
    pub fn new(name: &str, serial: u64, parent: Option<&Self>) -> Self {
        let mut params = params(name, serial, 30);
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];

        let key = rcgen::KeyPair::generate().unwrap();
        let certificate = match parent {
            Some(parent) => params.signed_by(&key, &parent.issuer),
            None => params.self_signed(&key),
        };
        Self {
            pem: certificate.unwrap().pem(),
            key: key.serialize_pem(),
            issuer: Issuer::new(params, key),
        }
    }

    /// An expired certificate of this CA's name and key, in PEM.
    pub fn expired_certificate(&self, name: &str, serial: u64, parent: &Self) -> String {
        let mut params = params(name, serial, 30);
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.not_after = days_ago(1);
        params.signed_by(self.issuer.key(), &parent.issuer).unwrap().pem()
    }

    /// Any certificate, as if it were a CA's.
    pub fn posing(leaf: &Leaf) -> Self {
        let key = rcgen::KeyPair::from_pem(&leaf.key).unwrap();
        let issuer = Issuer::from_ca_cert_pem(&leaf.pem, key).unwrap();
        Self { issuer, pem: leaf.pem.clone(), key: leaf.key.clone() }
    }

    /// A certificate that was issued `age` days ago. With no `usages`, it allows any.
    pub fn issue(&self, serial: u64, age: i64, usages: &[ExtendedKeyUsagePurpose]) -> Leaf {
        let mut params = params(HOST, serial, age);
        params.is_ca = IsCa::ExplicitNoCa;
        params.extended_key_usages = usages.to_vec();

        let key = rcgen::KeyPair::generate().unwrap();
        Leaf { pem: params.signed_by(&key, &self.issuer).unwrap().pem(), key: key.serialize_pem() }
    }

    /// A list of what was revoked five days ago, whose next update is `due_in` days away.
    pub fn list(&self, serials: &[u64], point: Option<&str>, due_in: i64) -> String {
        let entry = |serial: &u64| RevokedCertParams {
            serial_number: (*serial).into(),
            revocation_time: days_ago(5),
            reason_code: None,
            invalidity_date: None,
        };
        let list = CertificateRevocationListParams {
            this_update: days_ago(4),
            next_update: days_ago(-due_in),
            crl_number: 1.into(),
            issuing_distribution_point: point.map(|point| CrlIssuingDistributionPoint {
                distribution_point: CrlDistributionPoint { uris: vec![point.into()] },
                scope: None,
            }),
            revoked_certs: serials.iter().map(entry).collect(),
            key_identifier_method: KeyIdMethod::Sha256,
        };
        list.signed_by(&self.issuer).unwrap().pem().unwrap()
    }
}

/// One end of a connection.
pub struct End<'e> {
    pub own: &'e KeyPair,
    pub trust: &'e Trust,
    pub pins_the_other: bool,
}

/// The error is that of the end which refused.
pub fn handshake(client: &End, server: &End) -> Result<(), Error> {
    let pins = |end: &End, other: &End| {
        Vec::from_iter(end.pins_the_other.then_some(other.own.certificate.fingerprint))
    };
    let party = Credentials { names: Vec::new(), fingerprints: pins(server, client) };
    let accepting = ServerTls::new(server.own, server.trust, vec![party]).unwrap().config;
    let dialling = client_config(client.own, client.trust, &pins(client, server)).unwrap();

    let mut from =
        Connection::from(ClientConnection::new(Arc::new(dialling), HOST.try_into().unwrap())?);
    let mut to = Connection::from(ServerConnection::new(accepting)?);
    while from.is_handshaking() || to.is_handshaking() {
        let mut flight = Vec::new();
        while from.wants_write() {
            from.write_tls(&mut flight).unwrap();
        }

        let mut unread = flight.as_slice();
        while !unread.is_empty() {
            to.read_tls(&mut unread).unwrap();
            to.process_new_packets()?;
        }
        std::mem::swap(&mut from, &mut to);
    }
    Ok(())
}
