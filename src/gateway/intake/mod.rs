//! Serves peers: takes an EDS, and makes a call of it or passes it on.

mod accept;
mod admission;
mod arrival;
mod forward;
mod join;
mod keys;
mod route_log;
mod terminate;
mod transit;

pub use accept::Outcome;
pub use admission::Admission;
pub(super) use forward::Queues;
