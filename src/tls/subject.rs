//! The fields of a certificate's subject that can name a person. None of them grants any access.

use serde::Deserialize;
use x509_parser::der_parser::asn1_rs::Tag;
use x509_parser::prelude::{AttributeTypeAndValue, FromDer, X509Certificate};

use super::Certificate;

// The object identifiers of RFC 4519, and of RFC 2985 for the e-mail address.
const COMMON_NAME: &str = "2.5.4.3";
const SURNAME: &str = "2.5.4.4";
const SERIAL_NUMBER: &str = "2.5.4.5";
const GIVEN_NAME: &str = "2.5.4.42";
const USER_ID: &str = "0.9.2342.19200300.100.1.1";
const EMAIL: &str = "1.2.840.113549.1.9.1";

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SubjectField {
    CommonName,
    /// The given name and the surname.
    FullName,
    UserId,
    Email,
    SerialNumber,
}

impl Certificate {
    /// `None` if the subject lacks the field.
    pub fn subject_field(&self, field: SubjectField) -> Option<String> {
        let (_, parsed) = X509Certificate::from_der(self.chain.first()?).ok()?;

        // The last value of a field names the person, because a directory writes its folders first,
        // as in CN=Users, CN=Ana Ruiz.
        let last = |id: &&str| {
            let attributes = parsed.subject().iter_attributes();
            attributes.filter(|one| one.attr_type().to_id_string() == *id).last().and_then(text_of)
        };
        let parts: Vec<_> = field.identifiers().iter().filter_map(last).collect();
        (!parts.is_empty()).then(|| parts.join(" "))
    }
}

impl SubjectField {
    fn identifiers(self) -> &'static [&'static str] {
        match self {
            Self::CommonName => &[COMMON_NAME],
            Self::FullName => &[GIVEN_NAME, SURNAME],
            Self::UserId => &[USER_ID],
            Self::Email => &[EMAIL],
            Self::SerialNumber => &[SERIAL_NUMBER],
        }
    }
}

/// Older CAs write a name with accents in UTF-16 or in Latin-1.
fn text_of(attribute: &AttributeTypeAndValue) -> Option<String> {
    let value = attribute.attr_value();
    let decode =
        |encoding: &'static encoding_rs::Encoding| encoding.decode(value.data).0.into_owned();

    match value.tag() {
        Tag::BmpString => Some(decode(encoding_rs::UTF_16BE)),
        Tag::TeletexString => Some(decode(encoding_rs::WINDOWS_1252)),
        _ => attribute.as_str().ok().map(str::to_owned),
    }
}
