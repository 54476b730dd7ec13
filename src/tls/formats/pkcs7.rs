//! Takes the certificates out of a PKCS#7 bundle (`.p7b`), byte for byte.

use rustls::pki_types::CertificateDer;
use x509_parser::asn1_rs::{Any, Class, FromBer, Tag};
use x509_parser::oid_registry::OID_PKCS7_ID_SIGNED_DATA;

/// One ASN.1 value, read and as it was written.
struct Value<'b> {
    read: Any<'b>,
    written: &'b [u8],
}

/// `None` if it is no bundle. Some CAs write BER, which leaves lengths open (RFC 5652 section 5.1).
pub(super) fn certificates(ber: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
    let content_info = values(ber).next()?;
    let mut fields = content_info.children();
    if fields.next()?.read.as_oid().ok()? != OID_PKCS7_ID_SIGNED_DATA {
        return None;
    }

    let signed_data = fields.next()?.children().next()?;
    let is_certificate_set =
        |field: &Value| field.read.class() == Class::ContextSpecific && field.read.tag() == Tag(0);
    let sets = signed_data.children().filter(is_certificate_set);

    Some(sets.flat_map(|set| set.children()).map(|one| one.written.to_vec().into()).collect())
}

impl<'b> Value<'b> {
    fn children(&self) -> impl Iterator<Item = Value<'b>> + use<'b> {
        values(self.read.data)
    }
}

fn values(mut bytes: &[u8]) -> impl Iterator<Item = Value<'_>> {
    std::iter::from_fn(move || {
        let (rest, read) = Any::from_ber(bytes).ok()?;
        let written = &bytes[..bytes.len() - rest.len()];
        bytes = rest;
        Some(Value { read, written })
    })
}
