//! Tables of cells and addresses, as people and spreadsheets save them.

mod cell_table;
mod civic_doubts;
mod civic_table;
mod grid;
mod headers;
mod leading_zeros;
mod sheet;
mod source;
#[cfg(test)]
mod tests;
mod widening;
mod workbook;

use std::collections::BTreeMap;

pub use cell_table::cells;
pub use civic_table::addresses;
pub use headers::column_keys;

use super::{CodePage, Filter};

/// What the operator has said of a table.
#[derive(Clone, Default)]
pub struct TableChoices {
    pub filter: Filter,
    pub sheet: Option<String>,
    /// The header of each column that is named, and under `ignore` those that are only notes.
    pub columns: BTreeMap<String, Vec<String>>,
    pub code_page: Option<CodePage>,
    /// The country of the route's PSAP, which suggests a code page if none is chosen.
    pub country: String,
}
