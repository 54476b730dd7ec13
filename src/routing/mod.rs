//! Location in, destination and reason out. No I/O once loaded.

mod areas;
mod boundary;
mod cells;
mod civic;
mod countries;
mod decision;
mod gaps;
mod postcode;
pub mod read;
mod services;
mod shares;
mod spelling;
mod survey;
mod table;
#[cfg(test)]
mod tests;

pub use areas::Area;
pub use boundary::Boundary;
pub use cells::CellKey;
pub use civic::CivicKey;
pub use countries::misplacement;
pub use decision::{Decision, Query, Step};
pub use services::Routes;
pub use survey::{Blemish, BlemishKind};
pub use table::{Rule, Table};
