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

/// For a connection that we opened. `None` if TLS is not the cause. The host is not quoted.
pub fn explain_as_client(error: &(dyn std::error::Error + 'static)) -> Option<String> {
    use CertificateError::*;
    Some(match tls_cause(error)? {
        Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }) => {
            "its certificate does not name the host that was dialled".into()
        }
        Error::InvalidCertificate(InvalidPurpose | InvalidPurposeContext { .. }) => {
            "its certificate lacks the serverAuth usage".into()
        }
        Error::InvalidCertificate(fault) => format!("its certificate {}", certificate_fault(fault)),
        Error::AlertReceived(AlertDescription::ProtocolVersion) | Error::PeerIncompatible(_) => {
            "it offers no usable TLS 1.2 or 1.3".into()
        }
        Error::AlertReceived(AlertDescription::HandshakeFailure) => {
            "it does not accept our certificate, or shares no cipher with us".into()
        }
        Error::AlertReceived(
            alert @ (AlertDescription::InternalError
            | AlertDescription::UnrecognisedName
            | AlertDescription::NoApplicationProtocol),
        ) => format!("it broke off the handshake ({alert:?})"),
        Error::AlertReceived(alert) => format!("it does not accept our certificate ({alert:?})"),
        Error::InvalidMessage(_) => "it does not speak TLS on that port".into(),
        other => other.to_string(),
    })
}

fn tls_cause<'e>(error: &'e (dyn std::error::Error + 'static)) -> Option<&'e Error> {
    // `source()` on an I/O error skips the error that it wraps, so `get_ref()` is used for those.
    let inner = match error.downcast_ref::<std::io::Error>() {
        Some(error) => error.get_ref().map(|inner| inner as _),
        None => error.source(),
    };
    error.downcast_ref().or_else(|| tls_cause(inner?))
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
