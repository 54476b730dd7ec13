//! The Mobile Location Protocol (OMA MLP 3.x).

mod client;
mod position;

pub use client::{read_answer, write_request};

pub const MEDIA_TYPE: &str = "text/xml";
