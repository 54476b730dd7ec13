//! Reads the files that routes name. An error says in words what to mend.

mod cell_table;
mod civic_table;
mod crs;
mod features;
mod geojson;
mod shapefile;
mod sheet;

use std::collections::BTreeMap;

pub use cell_table::cells;
pub use civic_table::addresses;
pub use features::{Feature, select};
pub use geojson::geojson;
pub use shapefile::{Shapefile, shapefile};

use super::civic::plain;

/// For each property or column, the values of which it must have one.
pub type Filter = BTreeMap<String, Vec<String>>;

/// One row of a table, and the destination that it names, if it does.
pub struct Keyed<Key> {
    pub key: Key,
    pub to: Option<String>,
}

/// Case, accents, punctuation and a number's leading zeros make no difference.
fn same_value(found: &str, wanted: &str) -> bool {
    match (found.trim().parse::<f64>(), wanted.trim().parse::<f64>()) {
        (Ok(found), Ok(wanted)) if found.is_finite() => found == wanted,
        _ => plain(found) == plain(wanted),
    }
}
