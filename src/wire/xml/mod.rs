//! The one XML reader and writer that every format shares.

mod bounds;
mod edit;
mod node;
mod repair;
mod source;
mod writer;

pub use edit::{Edits, qualified_name, standalone};
pub use node::{Element, at_most, is_standard};
pub use roxmltree::Node;
pub use source::Source;
pub use writer::Writer;

/// Why a document cannot be read. No variant quotes the document, which may hold caller data.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum XmlError {
    #[error("the document is empty")]
    Empty,
    #[error("the document is larger than {} bytes", super::MAX_MESSAGE_BYTES)]
    TooLarge,
    #[error("the document has more than {limit} {what}")]
    OverLimit { what: &'static str, limit: usize },
    #[error("the XML is malformed: {0}")]
    Incomplete(&'static str),
    #[error("the XML is malformed at line {line}, column {column}: {cause}")]
    Malformed { cause: &'static str, line: u32, column: u32 },
}

/// The namespaces of the IETF and OGC formats.
pub mod ns {
    pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
    pub const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
    pub const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";
    pub const POLICY: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy";
    pub const CIVIC: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr";
    pub const DYNAMIC: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:dynamic";
    pub const CONFIDENCE: &str = "urn:ietf:params:xml:ns:geopriv:conf";
    pub const GML: &str = "http://www.opengis.net/gml";
    pub const SHAPES: &str = "http://www.opengis.net/pidflo/1.0";
    pub const CALL_DATA: &str = "urn:ietf:params:xml:ns:EmergencyCallData";
    pub const VCARD: &str = "urn:ietf:params:xml:ns:vcard-4.0";
    pub const HELD: &str = "urn:ietf:params:xml:ns:geopriv:held";
    pub const HELD_IDENTITY: &str = "urn:ietf:params:xml:ns:geopriv:held:id";
    pub const HELD_ROUTING: &str = "urn:ietf:params:xml:ns:geopriv:held:ri";
    pub const LOST: &str = "urn:ietf:params:xml:ns:lost1";
}
