//! As much of SIP (RFC 3261) as a redirect server, a chat and subscriptions need. What is copied is copied byte for byte.

mod access_network;
mod body;
mod chat;
mod chat_text;
mod dialog;
mod headers;
mod invite;
mod message;
pub mod presence;
mod stream;
#[cfg(test)]
mod tests;
mod value;

pub use chat::{Arrival, ChatRequest, read_chat, request_id, write_chat};
pub use chat_text::is_notice;
pub use dialog::{Subscribe, dialog_accepted, read_notify, subscription_id};
pub use invite::{contact, is_target, read_request};
pub use message::{Message, Start, Status, warning};
pub use stream::{Frame, Frames};
