//! A table with its header found: which column holds what, and which rows are data.

use std::collections::HashMap;
use std::hash::Hash;

use super::TableChoices;
use super::grid::Row;
use super::headers::{DESTINATION, GEONAMES, IGNORE, Role, Vocabulary, is_note};
use super::source::{self, Source};
use crate::routing::read::{same_value, some_of};
use crate::routing::spelling::plain;

pub(super) struct Sheet<'s> {
    source: &'s Source,
    choices: &'s TableChoices,
    /// As it is written.
    header: Vec<&'s str>,
    /// The same in plain letters.
    names: Vec<String>,
    pub rows: Vec<Row<'s>>,
    /// The key of each role that has a column, and that column.
    taken: Vec<(&'static str, usize)>,
    destination: Option<usize>,
    /// The headers that `columns` gives for this kind of table, in plain letters.
    named: Vec<String>,
    /// Whether any row has a value in each column.
    is_filled: Vec<bool>,
    remarks: Vec<String>,
}

/// Opens the table in a file that has a column for any of `roles`.
pub(super) fn open(
    bytes: &[u8],
    roles: &[&Role],
    choices: &TableChoices,
) -> Result<Source, String> {
    source::open(bytes, choices, &vocabulary(roles, choices))
}

impl<'s> Sheet<'s> {
    /// The rows that pass the filter, below any titles and the header.
    pub fn new(
        source: &'s Source,
        roles: &[&Role],
        choices: &'s TableChoices,
    ) -> Result<Self, String> {
        let mut rows = source.grid.rows();
        let header = if source.is_geonames {
            GEONAMES.to_vec()
        } else {
            let found = vocabulary(roles, choices).header_of(&source.grid);
            let row = found.and_then(|found| rows.nth(found.place.0));
            row.ok_or_else(|| no_header(roles))?.cells().collect()
        };

        let names = Vec::from_iter(header.iter().map(|name| plain(name)));
        let repeats_header = |row: &Row| {
            row.cells().count() == names.len()
                && row.cells().zip(&names).all(|(a, b)| plain(a) == *b)
        };
        let rows = rows.filter(|row| !row.get(Some(0)).starts_with("# ") && !repeats_header(row));

        let rows = rows.collect();
        let keys = roles.iter().map(|role| role.key).chain([DESTINATION.key, IGNORE]);
        let named = keys.filter_map(|key| choices.columns.get(key)).flatten();
        let mut sheet = Self {
            source,
            choices,
            header,
            names,
            rows,
            taken: Vec::new(),
            destination: None,
            named: named.map(|name| plain(name)).filter(|name| !name.is_empty()).collect(),
            is_filled: Vec::new(),
            remarks: source.remarks.clone(),
        };

        sheet.check_shape(roles)?;
        sheet.keep_filtered()?;
        sheet.find_filled();

        // A column that picks the rows does not also name where they go.
        let is_named = choices.columns.contains_key(DESTINATION.key);
        sheet.destination = sheet.take(&DESTINATION, |_| true)?;
        if sheet.destination.is_some_and(|column| sheet.is_filtered_by(column) && !is_named) {
            sheet.destination = None;
            sheet.taken.clear();
        }
        Ok(sheet)
    }

    /// The column of a role. One whose header is only likely counts if its values `fit`.
    pub fn take(
        &mut self,
        role: &Role,
        fit: impl Fn(&Values) -> bool,
    ) -> Result<Option<usize>, String> {
        let column = match self.choices.columns.get(role.key).and_then(|names| names.first()) {
            Some(name) => Some(self.named(name)?),
            None => role.names().find_map(|(name, is_sure)| {
                let column = self.place_of(name).filter(|it| !self.is_spoken_for(*it))?;
                (is_sure || fit(&self.values(column))).then_some(column)
            }),
        };

        self.taken.extend(column.map(|column| (role.key, column)));
        Ok(column)
    }

    /// The columns that nothing is read from, and that nobody has called notes.
    pub fn unexplained(&self) -> impl Iterator<Item = (usize, Values<'_>)> {
        let is_explained =
            |it| self.is_spoken_for(it) || self.is_filtered_by(it) || is_note(self.header[it]);
        let columns =
            (0..self.header.len()).filter(move |it| self.is_filled[*it] && !is_explained(*it));
        columns.map(|column| (column, self.values(column)))
    }

    pub fn destination(&self, row: &Row) -> Option<String> {
        Some(row.get(self.destination)).filter(|name| !name.is_empty()).map(str::to_owned)
    }

    pub fn has(&self, role: &Role) -> bool {
        self.taken.iter().any(|(key, _)| *key == role.key)
    }

    pub fn has_sure_header(&self, role: &Role, column: Option<usize>) -> bool {
        let header = column.map(|column| self.names[column].as_str());
        role.names().any(|(name, is_sure)| is_sure && Some(name) == header)
    }

    /// The remarks that apply to tables of cells and of addresses alike.
    pub fn remarks(&self) -> Vec<String> {
        let base = |header: &str| plain(header).trim_end_matches(char::is_numeric).to_owned();
        let second_block = |(_, values): (usize, Values)| {
            let is_same = |column: usize| base(self.header[column]) == base(values.header);
            let (key, _) = self.taken.iter().find(|(_, column)| is_same(*column))?;
            Some(format!("only one {key} column is read, and the later {:?} is not", values.header))
        };
        self.remarks.iter().cloned().chain(self.unexplained().find_map(second_block)).collect()
    }

    pub fn summary(&self) -> String {
        let roles =
            self.taken.iter().map(|(key, column)| format!("{key} is {:?}", self.header[*column]));
        let roles = Vec::from_iter(roles).join(", ");
        let mut summary =
            format!("{}. Rows: {}. Columns: {roles}", self.source.format, self.rows.len());

        let is_taken = |column| self.taken.iter().any(|(_, taken)| *taken == column);
        let others =
            self.header.iter().enumerate().filter(|(it, name)| !is_taken(*it) && !name.is_empty());
        let others = some_of(others.map(|(_, name)| *name));
        if !others.is_empty() {
            summary += &format!(". Not keys: {others}");
        }
        summary
    }

    fn check_shape(&self, roles: &[&Role]) -> Result<(), String> {
        // Only in CSV can a stray separator or quote shift cells, so a workbook is not checked for
        // that.
        if let Some(separator) = self.source.separator {
            for row in &self.rows {
                if row.cells().skip(self.header.len()).any(|cell| !cell.is_empty()) {
                    return Err(format!("line {} has more cells than the header", row.line));
                }
                if row.cells().any(|cell| cell.contains('\n') && cell.contains(separator)) {
                    return Err(format!(
                        "line {} opens a quote that takes in the rows below it",
                        row.line
                    ));
                }
            }
        }

        let count = |key| self.names.iter().filter(|name| *name == key).count();
        match roles.iter().find(|role| count(role.key) > 1) {
            Some(role) => Err(format!("it has two columns called {}", role.key)),
            None => Ok(()),
        }
    }

    fn keep_filtered(&mut self) -> Result<(), String> {
        for (name, values) in &self.choices.filter {
            let column = Some(self.named(name)?);
            let is_found =
                |value: &&String| self.rows.iter().any(|it| same_value(it.get(column), value));
            let missing = values.iter().filter(|value| !is_found(value));
            self.remarks.extend(missing.map(|value| format!("no row has {name} = {value:?}")));

            self.rows.retain(|row| values.iter().any(|value| same_value(row.get(column), value)));
        }

        match self.rows.is_empty() {
            true if self.choices.filter.is_empty() => Err("it has no row below its header".into()),
            true => Err("no row matches `where`".into()),
            false => Ok(()),
        }
    }

    /// A workbook can have values to the right of its last header.
    fn find_filled(&mut self) {
        let widest = self.rows.iter().map(|row| row.cells().count()).max().unwrap_or(0);
        self.header.resize(widest.max(self.header.len()), "");
        self.names.resize(self.header.len(), String::new());

        self.is_filled = vec![false; self.header.len()];
        for (column, cell) in self.rows.iter().flat_map(|row| row.cells().enumerate()) {
            self.is_filled[column] |= !cell.is_empty();
        }
    }

    fn values(&self, column: usize) -> Values<'_> {
        Values { header: self.header[column], column, rows: &self.rows }
    }

    fn place_of(&self, plain_name: &str) -> Option<usize> {
        self.names.iter().position(|name| name == plain_name)
    }

    fn named(&self, name: &str) -> Result<usize, String> {
        let exact = self.header.iter().position(|found| *found == name);
        exact.or_else(|| self.place_of(&plain(name))).ok_or_else(|| {
            format!(
                "it has no column {name:?}. There are: {}",
                some_of(self.header.iter().copied())
            )
        })
    }

    /// Whether a role has the column, or `columns` names it.
    fn is_spoken_for(&self, column: usize) -> bool {
        self.taken.iter().any(|(_, taken)| *taken == column)
            || self.named.contains(&self.names[column])
    }

    fn is_filtered_by(&self, column: usize) -> bool {
        self.choices.filter.keys().any(|name| plain(name) == self.names[column])
    }

    /// Whether the operator has said that all other columns are notes.
    pub fn ignores_the_rest(&self) -> bool {
        self.choices.columns.get(IGNORE).is_some_and(|names| names.iter().any(|name| name == "*"))
    }
}

/// One column.
pub(super) struct Values<'s> {
    pub header: &'s str,
    column: usize,
    rows: &'s [Row<'s>],
}

impl<'s> Values<'s> {
    /// Whether it tells apart two rows that have the same in `other`.
    pub fn divides(&self, other: Option<usize>) -> bool {
        let keyed = self.rows.iter().map(|row| (row, plain(row.get(other))));
        rows_told_apart(keyed, self.column).is_some()
    }

    /// Those that are not empty.
    pub fn iter(&self) -> impl Iterator<Item = &'s str> + use<'s> {
        let column = Some(self.column);
        self.rows.iter().map(move |row| row.get(column)).filter(|value| !value.is_empty())
    }
}

/// The lines of two rows with the same key, and different values in `column`.
pub(super) fn rows_told_apart<'r, Key: Hash + Eq>(
    rows: impl Iterator<Item = (&'r Row<'r>, Key)>,
    column: usize,
) -> Option<(usize, usize)> {
    let mut first_rows = HashMap::new();
    rows.into_iter().find_map(|(row, key)| {
        let first = first_rows.entry(key).or_insert(row);
        (first.get(Some(column)) != row.get(Some(column))).then_some((first.line, row.line))
    })
}

fn vocabulary(roles: &[&Role], choices: &TableChoices) -> Vocabulary {
    let named = roles.iter().filter_map(|role| choices.columns.get(role.key));
    Vocabulary::new(roles, named.flatten())
}

fn no_header(roles: &[&Role]) -> String {
    let keys = Vec::from_iter(roles.iter().map(|role| role.key));
    format!(
        "it has no header row with any of the columns {}. Name yours, as in columns = {{ {} = \"Its header\" }}",
        keys.join(", "),
        keys.last().unwrap_or(&"")
    )
}
