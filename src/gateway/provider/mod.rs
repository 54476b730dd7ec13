//! Reaches back to application providers, in the background or because a client asks.

pub(super) mod errands;
mod reach_back;

pub use reach_back::{Invocation, MAX_REFRESH_WAIT};
