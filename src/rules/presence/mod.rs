//! When is a subscriber to a location told of it?
//!
//! [`terms`] says what a subscriber is granted. Within those, [`Sieve`] says which changes are news,
//! and [`Pace`] how soon and how late the next notification may be.

mod pace;
mod sieve;
pub mod terms;
#[cfg(test)]
mod tests;

pub use pace::Pace;
pub use sieve::Sieve;
