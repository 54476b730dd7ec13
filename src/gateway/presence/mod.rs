//! Serves subscribers to a call's location: says when each is notified, and of what.

mod content;
mod notifier;
mod tenure;
mod waking;

pub use notifier::Notifier;
pub(super) use waking::Wakers;
