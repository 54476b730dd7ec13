//! The cells of a table as text, whatever file they came from.

use std::ops::Range;

use csv::{ReaderBuilder, StringRecord};

/// Without its empty rows. All the text is in one buffer, as a table can have millions of cells.
#[derive(Default)]
pub(super) struct Grid {
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
    /// The line of each row in its file, and its cells.
    rows: Vec<(usize, Range<usize>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'g> {
    pub line: usize,
    text: &'g str,
    start: usize,
    ends: &'g [usize],
}

impl Grid {
    /// Reads up to `limit` rows. `text` must have `\n` for its line ends.
    pub fn from_csv(text: &str, separator: u8, limit: usize) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(separator).has_headers(false).flexible(true);
        let mut reader = builder.from_reader(text.as_bytes());

        let (mut grid, mut record) = (Self::default(), StringRecord::new());
        // Text in memory, with rows of any length, cannot fail to be read.
        while grid.rows.len() < limit && reader.read_record(&mut record).unwrap_or(false) {
            let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte()));
            let rest = text.as_bytes().get(byte as usize..).unwrap_or_default();
            let blank_lines = rest.iter().take_while(|byte| **byte == b'\n').count();
            grid.push(line as usize + blank_lines, &record);
        }
        grid
    }

    pub fn push(&mut self, line: usize, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let (first_cell, text_before) = (self.ends.len(), self.text.len());
        for cell in cells {
            self.text += cell.as_ref().trim();
            self.ends.push(self.text.len());
        }

        if self.text.len() > text_before {
            self.rows.push((line, first_cell..self.ends.len()));
        } else {
            self.ends.truncate(first_cell);
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, cells)| Row {
            line: *line,
            text: &self.text,
            start: cells.start.checked_sub(1).map_or(0, |before| self.ends[before]),
            ends: &self.ends[cells.clone()],
        })
    }
}

impl<'g> Row<'g> {
    /// A cell, without the marks that make a spreadsheet treat it as text: `'08` and `="08"`.
    pub fn get(&self, column: Option<usize>) -> &'g str {
        let cell = column.and_then(|column| self.cell(column)).unwrap_or_default();
        cell.strip_prefix('=').unwrap_or(cell).trim_matches(['\'', '"', '\u{200b}', '\u{feff}'])
    }

    pub fn cells(self) -> impl Iterator<Item = &'g str> {
        (0..).map_while(move |column| self.cell(column))
    }

    fn cell(&self, column: usize) -> Option<&'g str> {
        let end = *self.ends.get(column)?;
        let start = column.checked_sub(1).map_or(self.start, |before| self.ends[before]);
        self.text.get(start..end)
    }
}
