//! Reads the files that routes name. An error says in words what to mend.
//!
//! A mistake that would send calls to the wrong place is an error. One that only keeps a row from
//! matching is a remark.

mod archive;
mod boundaries;
mod code_page;
mod tables;

use std::collections::BTreeMap;

pub use boundaries::{BoundaryFile, Layer, LayerChoices, System};
pub use code_page::CodePage;
pub use tables::{TableChoices, addresses, cells, column_keys};

use super::spelling::plain;

const MAX_LISTED: usize = 8;

/// For each property or column, the values of which it must have one.
pub type Filter = BTreeMap<String, Vec<String>>;

/// What a route takes from a file.
pub struct Reading<Item> {
    pub items: Vec<Item>,
    /// How the file was understood, for the operator to confirm.
    pub summary: String,
    /// What was mended, guessed or doubtful.
    pub remarks: Vec<String>,
}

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

/// The first few, for a message.
fn some_of<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    let mut listed = Vec::from_iter(names.into_iter().take(MAX_LISTED + 1));
    if let Some(excess) = listed.get_mut(MAX_LISTED) {
        *excess = "…";
    }
    listed.join(", ")
}

/// The place among `names` of the layer or sheet that is `wanted`, or else of the only one.
fn choose(key: &str, names: &[&str], wanted: Option<&str>) -> Result<usize, String> {
    let all = some_of(names.iter().copied());
    let Some(wanted) = wanted else {
        return match names.len() {
            1 => Ok(0),
            _ => Err(format!("it has several {key}s. Name one with `{key}`: {all}")),
        };
    };

    let exact = names.iter().position(|name| *name == wanted);
    let found = exact.or_else(|| names.iter().position(|name| plain(name) == plain(wanted)));
    found.ok_or_else(|| format!("it has no {key} {wanted:?}. There are: {all}"))
}
