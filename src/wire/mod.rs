//! Bytes to model and back: a module a format, over one XML reader and writer. No I/O.
//!
//! Readers are lenient and name what was odd in warnings. Writers are strict.

pub mod additional;
pub mod csv;
pub mod filter;
pub mod held;
pub mod lost;
pub mod mlp;
pub mod page;
pub mod pemea;
pub mod pidf;
#[cfg(test)]
mod properties;
pub mod sip;
pub mod text;
mod values;
pub mod xml;

/// The largest message read from anyone.
pub const MAX_MESSAGE_BYTES: usize = 1024 * 1024;
