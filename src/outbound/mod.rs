//! Every request that the gateway makes. This module owns the destination policy.

mod client;
mod ecrf;
mod next_hop;
mod policy;
mod probe;
mod provider;
mod sibling;

pub use client::{Answer, Client, Failure};
pub use ecrf::Ecrf;
pub use next_hop::Handover;
pub use policy::Policy;
pub use probe::Finding;
pub use provider::Locator;
