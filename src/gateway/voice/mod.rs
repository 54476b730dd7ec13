//! Serves the elements that route a voice call: finds its data, and says where it goes.

mod correlate;
mod desk;
mod headers;
mod look_up;
mod mapping;
mod open;
mod query_keys;
mod search;

pub(super) use correlate::sought;
pub use desk::Asker;
pub use look_up::{Located, Patience};
pub use mapping::Mapping;
pub use open::{Disclosure, Purpose};
