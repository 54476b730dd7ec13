//! HELD (RFC 5985): by dereference (RFC 6753), by identity (RFC 6155), and with routing (RFC 7840).

mod request;
mod response;

pub use request::{LocationType, Request, ResponseTime, device_ids, write_request};
pub use response::{Error, Response, Routing};

pub const MEDIA_TYPE: &str = "application/held+xml";
