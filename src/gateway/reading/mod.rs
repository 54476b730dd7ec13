//! Serves PSAPs: shows them their calls, and lets them act on one.

mod act;
mod cursor;
mod read;
mod sign_in;
mod view;
mod watch;

pub use read::{Extras, FullCall};
pub use view::CallView;
pub use watch::{Update, UpdateKind};
