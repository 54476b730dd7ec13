//! A table as a spreadsheet saves it: any separator, titles above the header, empty rows.

use csv::{ReaderBuilder, StringRecord};

use super::{Filter, plain, same_value};

/// The header is looked for in this many rows.
const TITLE_ROWS: usize = 30;
const DESTINATION: Column = &["to", "psap", "destination", "destino"];

/// A column's name, and the others that it goes by, in plain letters.
pub(super) type Column = &'static [&'static str];

pub(super) struct Sheet {
    header: Vec<String>,
    pub rows: Vec<Row>,
    destination: Option<usize>,
}

pub(super) struct Row {
    pub line: usize,
    cells: StringRecord,
}

impl Sheet {
    /// The rows that pass `filter`, below a header that has at least one of `columns`.
    pub fn read(text: &str, columns: &[Column], filter: &Filter) -> Result<Self, String> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let is_known = |cell: &&str| {
            columns.iter().chain([&DESTINATION]).any(|names| names.contains(&plain(cell).as_str()))
        };
        let is_key = |cell: &str| columns.iter().any(|names| names.contains(&plain(cell).as_str()));
        let candidates = [b',', b';', b'\t', b'|'].into_iter().flat_map(|separator| {
            let headers = rows(&text, separator)
                .take(TITLE_ROWS)
                .enumerate()
                .filter(|(_, row)| row.cells.iter().any(is_key));
            headers.map(move |(index, row)| {
                (row.cells.iter().filter(is_known).count(), index, separator)
            })
        });
        let (_, index, separator) = candidates
            .min_by_key(|(known, index, _)| (std::cmp::Reverse(*known), *index))
            .ok_or_else(|| {
                format!(
                    "it has no header row with any of the columns {}",
                    Vec::from_iter(columns.iter().map(|names| names[0])).join(", ")
                )
            })?;
        let mut rows = rows(&text, separator).skip(index);
        let names = |row: &Row| row.cells.iter().map(plain).collect::<Vec<_>>();
        let mut sheet = Self {
            header: rows.next().as_ref().map(names).unwrap_or_default(),
            rows: Vec::new(),
            destination: None,
        };
        let is_data = |row: &Row| !row.get(Some(0)).starts_with("# ") && names(row) != sheet.header;
        sheet.rows = rows.filter(is_data).collect();
        if let Some(row) = sheet
            .rows
            .iter()
            .find(|row| row.cells.iter().skip(sheet.header.len()).any(|cell| !cell.is_empty()))
        {
            return Err(format!("line {} has more cells than the header", row.line));
        }
        if let Some(row) = sheet.rows.iter().find(|row| {
            row.cells.iter().any(|cell| cell.contains('\n') && cell.contains(char::from(separator)))
        }) {
            return Err(format!("line {} opens a quote that takes in the rows below it", row.line));
        }
        if let Some(names) = columns
            .iter()
            .find(|names| sheet.header.iter().filter(|name| *name == names[0]).count() > 1)
        {
            return Err(format!("it has two columns called {}", names[0]));
        }
        sheet.destination = sheet
            .column(DESTINATION)
            .filter(|column| !filter.keys().any(|name| plain(name) == sheet.header[*column]));
        sheet.keep(filter)?;
        Ok(sheet)
    }

    pub fn column(&self, names: Column) -> Option<usize> {
        names.iter().find_map(|name| self.header.iter().position(|found| found == name))
    }

    /// A column of numbers that is none of `known`.
    pub fn other_numbers(&self, known: &[Option<usize>], filter: &Filter) -> Option<&str> {
        let is_used = |column| {
            known.contains(&Some(column))
                || self.destination == Some(column)
                || filter.keys().any(|name| plain(name) == self.header[column])
        };
        let is_numeric = |column| {
            self.rows
                .iter()
                .all(|row| row.get(Some(column)).starts_with(|c: char| c.is_ascii_digit()))
        };
        (0..self.header.len())
            .find(|column| !is_used(*column) && is_numeric(*column))
            .map(|column| self.header[column].as_str())
    }

    pub fn destination(&self, row: &Row) -> Option<String> {
        Some(row.get(self.destination).to_owned()).filter(|name| !name.is_empty())
    }

    fn keep(&mut self, filter: &Filter) -> Result<(), String> {
        for (name, values) in filter {
            let column = self
                .header
                .iter()
                .position(|found| *found == plain(name))
                .ok_or(format!("it has no column {name:?}"))?;
            self.rows
                .retain(|row| values.iter().any(|value| same_value(row.get(Some(column)), value)));
        }
        match self.rows.is_empty() {
            true if filter.is_empty() => Err("it has no row below its header".into()),
            true => Err("no row matches `where`".into()),
            false => Ok(()),
        }
    }
}

impl Row {
    /// A cell, without the marks that make a spreadsheet treat it as text: `'08` and `="08"`.
    pub fn get(&self, column: Option<usize>) -> &str {
        let cell = column.and_then(|column| self.cells.get(column)).unwrap_or_default().trim();
        cell.strip_prefix('=').unwrap_or(cell).trim_matches(['\'', '"', '\u{200b}', '\u{feff}'])
    }
}

/// The rows that are not empty.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    // Text in memory, with rows of any length, cannot fail to be read.
    reader.into_records().flatten().filter(|cells| cells.iter().any(|cell| !cell.is_empty())).map(
        move |cells| {
            let (line, byte) =
                cells.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
            let blank_lines = text.bytes().skip(byte).take_while(|byte| *byte == b'\n').count();
            Row { line: line + blank_lines, cells }
        },
    )
}
