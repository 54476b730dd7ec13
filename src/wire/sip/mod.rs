//! As much of SIP (RFC 3261) as a redirect server needs. What is copied is copied byte for byte.

mod access_network;
mod body;
mod dialog;
mod invite;
mod message;
mod stream;
#[cfg(test)]
mod tests;
mod value;

pub use dialog::{Subscribe, notify_accepted, read_notify, subscription_id};
pub use invite::{contact, is_target, read_invite};
pub use message::{Message, Start, Status};
pub use stream::{Frame, Frames};
