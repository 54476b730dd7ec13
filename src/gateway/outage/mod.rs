//! Goes on while the database is away, and stores afterwards what happened meanwhile.
//!
//! A change that the database cannot take becomes a note. It is carried out in this replica's memory
//! at once, in its siblings' as they hear of it, and in the database when that returns.

mod chat;
mod content;
mod message;
mod naming;
mod news;
mod note;
mod replay;
mod siblings;

pub(super) use content::{audited_once, read_time};
pub(super) use news::Report;
pub(super) use note::Aliases;
