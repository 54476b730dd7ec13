//! The Mobile Location Protocol (OMA MLP 3.x).

mod client;
mod form;
mod position;
mod server;

pub use client::{read_answer, write_request};

pub use server::{Outcome, Request, Wanted};

pub const MEDIA_TYPE: &str = "text/xml";
