//! Walks ASN.1 values without re-encoding them, which would break their signatures.

use rustls::pki_types::CertificateDer;
use x509_parser::asn1_rs::{Any, Class, FromBer, Tag};
use x509_parser::oid_registry::OID_PKCS7_ID_SIGNED_DATA;

/// One value, read and as it was written.
struct Value<'b> {
    read: Any<'b>,
    written: &'b [u8],
}

/// The objects of files that were joined. `None` if anything but space is left over.
pub(super) fn objects(joined: &[u8]) -> Option<Vec<&[u8]>> {
    let sequences = values(joined).take_while(|value| value.read.tag() == Tag::Sequence);
    let objects = Vec::from_iter(sequences.map(|value| value.written));

    let length: usize = objects.iter().map(|object| object.len()).sum();
    joined[length..].trim_ascii().is_empty().then_some(objects)
}

/// `None` if it is no PKCS#7 bundle. Some CAs write BER, which leaves lengths open (RFC 5652 section 5.1).
pub(super) fn pkcs7_certificates(ber: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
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
