//! Checks for an unrecognised column that was meant to narrow its rows, such as postcodes under an
//! unknown header. Ignoring it would send a whole country's or network's calls to one centre.

use std::hash::Hash;

use super::grid::Row;
use super::sheet::{Sheet, rows_told_apart};
use crate::routing::spelling::plain;

/// Headers that are about a row, and are no key of any table.
const DETAILS: &str = "lat lon lng x y range samples count sites year date since created updated tel fax \
    name countryname operator provider network owner contact email source status tech radio";
/// These may also be a part of a header.
const DETAIL_WORDS: &str =
    "latitud longitud populat habitant abitanti einwohner inwoners phone telefon";

/// What a table's reader knows of the finer key that some of its rows lack.
pub(super) struct Finer<'f, Key> {
    /// Headers of other codes that look like it.
    pub lookalikes: &'static str,
    /// What a value in a row could be, as `columns` calls it.
    pub could_be: &'f dyn Fn(&Row, &Key, &str) -> Option<&'static str>,
    /// What any other value would be, if it were a key.
    pub otherwise: &'static str,
    /// Whether a row is so wide that any unknown column is worth a remark.
    pub is_wide: fn(&Key) -> bool,
}

/// `broad` are the rows that lack the finer key, each with the key that it has. Returns remarks.
pub(super) fn check<Key: Hash + Eq>(
    sheet: &Sheet,
    broad: &[(&Row, &Key)],
    finer: &Finer<Key>,
) -> Result<Vec<String>, String> {
    let mut remarks = Vec::new();
    if broad.is_empty() || sheet.ignores_the_rest() {
        return Ok(remarks);
    }

    for (column, values) in sheet.unexplained() {
        let filled = broad.iter().map(|(row, key)| (row, key, row.get(Some(column))));
        let filled = Vec::from_iter(filled.filter(|(.., value)| !value.is_empty()));
        let likely = |(row, key, value): &(&&Row, &&Key, &str)| {
            (finer.could_be)(row, key, value).map(|role| (row.line, role))
        };
        let likely = Vec::from_iter(filled.iter().filter_map(likely));

        let role = likely.first().map_or(finer.otherwise, |(_, role)| role);
        let words = |sign: String| in_words(values.header, column, &sign, role);
        if let Some((first, second)) = rows_told_apart(broad.iter().copied(), column) {
            return Err(words(format!("only it tells line {second} from line {first}")));
        }
        if is_listed(values.header, finer.lookalikes) {
            continue;
        }

        if let Some((line, _)) = likely.first().filter(|_| 2 * likely.len() >= filled.len()) {
            return Err(words(format!("its value on line {line} could be a {role}")));
        }
        if let Some((row, ..)) = filled.iter().find(|(_, key, _)| (finer.is_wide)(key)) {
            remarks.push(words(format!("line {} is read without it", row.line)));
        }
    }
    Ok(remarks)
}

fn is_listed(header: &str, lookalikes: &str) -> bool {
    let header = plain(header);
    DETAILS.split_whitespace().chain(lookalikes.split_whitespace()).any(|name| header == name)
        || DETAIL_WORDS.split_whitespace().any(|word| header.contains(word))
}

fn in_words(header: &str, column: usize, sign: &str, role: &str) -> String {
    let (name, ignored) = match header {
        "" => (format!("column {}, which has no header,", column + 1), "*"),
        _ => (format!("the column {header:?}"), header),
    };
    format!(
        "{name} is not known, and {sign}. The rows may claim too much. \
         Say what it is, as in columns = {{ {role} = {header:?} }}, or columns = {{ ignore = {ignored:?} }}"
    )
}
