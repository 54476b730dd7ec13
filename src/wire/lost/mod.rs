//! LoST (RFC 5222): from a location and a service to a PSAP.

mod client;
mod request;
mod response;

pub use client::{Found, read_mapping, read_refusal, write_find_service, write_list_services};
pub use request::{Located, Question, Request};
pub use response::{Error, Mapping, Region, Responder};

pub const MEDIA_TYPE: &str = "application/lost+xml";

const GEODETIC: &str = "geodetic-2d";
const CIVIC: &str = "civic";
