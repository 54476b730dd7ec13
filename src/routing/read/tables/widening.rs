//! A column that is not recognised may be the one that keeps its rows narrow. To pass over it would
//! send a whole country's or network's calls to one centre.

use std::collections::HashMap;
use std::hash::Hash;

use super::grid::Row;
use super::sheet::Sheet;
use crate::routing::spelling::plain;

/// Headers of numbers that are no key of any table. One of five letters or more may be a part of a header.
const MEASURES: &str = "lat lon lng latitude longitude x y population población habitantes habitants \
    abitanti einwohner inhabitants inwoners range samples count sites year date created updated tel phone \
    teléfono telefon fax";

/// What a table's reader knows of the finer key that some of its rows lack.
pub(super) struct Finer<'f, Key> {
    /// As `columns` calls it.
    pub key: &'static str,
    /// Headers of other codes that look like it.
    pub lookalikes: &'static str,
    pub resembles: &'f dyn Fn(&Key, &str) -> bool,
}

/// `broad` are the rows that lack the finer key, each with the key that it has.
pub(super) fn check<Key: Hash + Eq>(
    sheet: &Sheet,
    broad: &[(&Row, &Key)],
    finer: &Finer<Key>,
) -> Result<(), String> {
    if broad.is_empty() || sheet.ignores_the_rest() {
        return Ok(());
    }

    for (column, values) in sheet.unexplained() {
        let filled = || broad.iter().filter(|(row, _)| !row.get(Some(column)).is_empty());
        let looks_finer = !is_listed(values.header, finer.lookalikes)
            && filled().all(|(row, key)| (finer.resembles)(key, row.get(Some(column))));

        let sign = match (rows_told_apart(broad, column), filled().next()) {
            (Some((first, second)), _) => format!("only it tells line {second} from line {first}"),
            (None, Some((row, _))) if looks_finer => {
                format!("{:?} on line {} could be a {}", row.get(Some(column)), row.line, finer.key)
            }
            _ => continue,
        };
        return Err(refusal(values.header, column, &sign, finer.key));
    }
    Ok(())
}

/// The lines of two rows with the same key, and different values in `column`.
fn rows_told_apart<Key: Hash + Eq>(
    broad: &[(&Row, &Key)],
    column: usize,
) -> Option<(usize, usize)> {
    let mut first_rows = HashMap::new();
    broad.iter().find_map(|(row, key)| {
        let first = first_rows.entry(key).or_insert(row);
        (first.get(Some(column)) != row.get(Some(column))).then_some((first.line, row.line))
    })
}

fn is_listed(header: &str, lookalikes: &str) -> bool {
    let header = plain(header);
    let mut names = MEASURES.split_whitespace().chain(lookalikes.split_whitespace()).map(plain);
    names.any(|name| header == name || (name.len() >= 5 && header.contains(&name)))
}

fn refusal(header: &str, column: usize, sign: &str, key: &str) -> String {
    let (name, ignored) = match header {
        "" => (format!("column {}, which has no header,", column + 1), "*"),
        _ => (format!("the column {header:?}"), header),
    };
    format!(
        "{name} is not known, and {sign}. Without it the rows would claim too much. \
         Say what it is, as in columns = {{ {key} = {header:?} }}, or columns = {{ ignore = {ignored:?} }}"
    )
}
