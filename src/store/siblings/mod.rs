//! What replicas tell each other, so that every subscriber sees every call while the database is away.
//!
//! Each replica keeps a request open with each of its siblings, which is answered when there is news.
//! There is no election and no quorum: a replica that reaches nobody goes on alone.

mod answering;
mod asking;
mod company;
mod messages;
mod names;

pub(super) use company::Company;
pub(super) use names::Names;
pub use names::{Attempt, Name, NameKey};
