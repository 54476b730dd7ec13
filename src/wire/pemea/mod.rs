//! PEMEA messages (ETSI TS 103 478). Their spelling is reconstructed: see [`names`].

mod access;
mod eds;
pub mod names;
mod relay;
mod reply;
mod route;
#[cfg(test)]
mod tests;

pub use eds::{Received, Unreadable, read_eds, write_eds};
pub use relay::relayed;
pub use reply::{Reply, read_reply, write_capabilities, write_edr, write_error};
pub use route::Dialect;

pub const MEDIA_TYPE: &str = "application/xml";
