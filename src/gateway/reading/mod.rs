//! Serves PSAPs: shows them their calls, and lets them act on one.

mod act;
mod cursor;
mod read;
mod sign_in;
mod start;
mod street_map;
mod update;
mod view;
mod watch;

pub use act::Handover;
pub use read::{Extras, FullCall};
pub use street_map::StreetMap;
pub use update::{Update, UpdateKind};
pub use view::CallView;
