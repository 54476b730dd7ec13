//! Says in plain words why a handshake failed.

use rustls::{AlertDescription, CertificateError, Error};

pub(super) fn explain(error: &Error) -> String {
    use AlertDescription::{BadCertificate, CertificateExpired, CertificateUnknown, UnknownCA};
    match error {
        Error::NoCertificatesPresented => "the client sent no certificate".into(),
        Error::InvalidCertificate(fault) => {
            format!("the client's certificate {}", certificate_fault(fault))
        }
        Error::AlertReceived(
            alert @ (UnknownCA | BadCertificate | CertificateUnknown | CertificateExpired),
        ) => {
            format!("the client does not accept our certificate ({alert:?})")
        }
        Error::InvalidMessage(_) => "the client does not speak TLS, as with an http:// URL".into(),
        Error::PeerIncompatible(how) => {
            format!("the client offers no usable TLS 1.2 or 1.3 ({how:?})")
        }
        Error::NoApplicationProtocol => {
            "the client offers no protocol that this port speaks".into()
        }
        other => other.to_string(),
    }
}

fn certificate_fault(fault: &CertificateError) -> String {
    use CertificateError::*;
    let described = format!("{fault:?}");
    match fault {
        Expired | ExpiredContext { .. } => "has expired",
        NotValidYet | NotValidYetContext { .. } => "is not valid yet",
        Revoked => "has been revoked",
        UnknownIssuer => "is not from a trusted CA, or came without its intermediate certificates",
        BadSignature => "was not signed by the trusted CA of that name",
        InvalidPurpose | InvalidPurposeContext { .. } => {
            "does not allow client authentication (it lacks the clientAuth usage)"
        }
        // webpki's finer causes reach rustls only as text.
        _ if described.contains("UnsupportedCertVersion") => {
            "is X.509 version 1, and needs reissuing with a subjectAltName"
        }
        _ if described.contains("CaUsedAsEndEntity") => {
            "is a CA certificate: pin its fingerprint, or issue one under it"
        }
        _ => return format!("cannot be used ({described})"),
    }
    .into()
}
