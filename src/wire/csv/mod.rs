//! Comma-separated values (CSV) that open right in Excel and LibreOffice.

mod cells;
mod report;

pub use cells::{Cell, Separator};
pub use report::report;
