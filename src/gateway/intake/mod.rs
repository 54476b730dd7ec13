//! Serves peers: takes an EDS, and makes a call of it or passes it on.

mod accept;
mod admission;
mod arrival;
mod draft;
mod earlier;
mod forward;
mod join;
pub(super) mod keys;
mod route_log;
mod terminate;
mod transit;

pub use accept::Outcome;
pub use admission::Admission;
pub(super) use arrival::Incoming;
pub(super) use draft::{Draft, fresh_name};
pub(super) use earlier::Earlier;
pub(super) use forward::Queues;
