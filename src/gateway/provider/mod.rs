//! Reaches back to application providers, in the background or because a client asks.

mod announce;
mod errands;
mod fetch;
mod follow;
mod invoke;
mod page;
mod plan;

pub use follow::{MAX_REFRESH_WAIT, Refreshed};
pub use invoke::Invocation;
