//! The call taker that a request names.

use percent_encoding::percent_decode;
use tonic::metadata::MetadataMap;

use crate::model::Person;

/// Percent-encoded, as gRPC allows only ASCII under a key that does not end in `-bin`.
const TEXT_KEY: &str = "pemea-person";
const BINARY_KEY: &str = "pemea-person-bin";

/// The one in the message's own `field`, or else in the metadata. Empty if there is none.
pub fn named(field: &str, metadata: &MetadataMap) -> String {
    let as_binary = || {
        let bytes = metadata.get_bin(BINARY_KEY)?.to_bytes().ok()?;
        Person::new(&String::from_utf8_lossy(&bytes))
    };
    let as_text = || {
        let encoded = metadata.get(TEXT_KEY)?.as_encoded_bytes();
        Person::new(&percent_decode(encoded).decode_utf8_lossy())
    };

    Person::new(field).or_else(as_binary).or_else(as_text).map(String::from).unwrap_or_default()
}
