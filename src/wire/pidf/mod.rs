//! PIDF-LO: RFC 4119, with the shapes of RFC 5491 and the addresses of RFC 5139.

pub mod civic;
pub(super) mod coordinates;
mod read;
pub mod shape;
#[cfg(test)]
mod tests;
mod write;

pub use read::{is_location_document, read};
pub use write::Presence;

pub const MEDIA_TYPE: &str = "application/pidf+xml";
