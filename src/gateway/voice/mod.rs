//! Serves the elements that route a voice call: finds its data, and says where it goes.

mod correlate;
mod look_up;
mod mapping;

pub use look_up::{Located, Patience};
pub use mapping::Mapping;
