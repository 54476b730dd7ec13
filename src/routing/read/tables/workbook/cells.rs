//! Collects the cells of a workbook, which come in any order and with any space between them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::routing::read::tables::grid::Grid;

/// The most cells in a workbook, counting the empty ones before and between the others. One stray
/// cell far to the right can make a small file take a vast amount of memory.
const MAX_CELLS: u64 = 5_000_000;
/// Longer text is cut off. No key is this long, and a workbook could repeat one huge text in every
/// cell.
pub(super) const MAX_CELL_CHARS: usize = 64;

/// These stand in for a cell that holds neither text nor a number. If it were left empty, its row
/// would match more calls than was meant.
pub(super) const DATE: &str = "#DATE";
pub(super) const UNCALCULATED: &str = "#UNCALCULATED FORMULA";

/// The cells that have text, by row and column from 0, of the sheet that is being read.
#[derive(Default)]
pub(super) struct Cells {
    texts: BTreeMap<(u32, u32), Rc<str>>,
    /// Of all the sheets so far.
    filled: u64,
    spanned: u64,
}

impl Cells {
    /// A cell that repeats, or is merged over several rows, is meant for each of them.
    pub fn fill(
        &mut self,
        rows: RangeInclusive<u32>,
        columns: RangeInclusive<u32>,
        text: &str,
    ) -> Result<(), String> {
        let text: Rc<str> = String::from_iter(text.trim().chars().take(MAX_CELL_CHARS)).into();
        if text.is_empty() {
            return Ok(());
        }

        let length =
            |range: &RangeInclusive<u32>| u64::from(range.end().saturating_sub(*range.start())) + 1;
        count(&mut self.filled, length(&rows).saturating_mul(length(&columns)))?;
        for row in rows {
            self.texts.extend(columns.clone().map(|column| ((row, column), text.clone())));
        }
        Ok(())
    }

    pub fn get(&self, row: u32, column: u32) -> Rc<str> {
        self.texts.get(&(row, column)).cloned().unwrap_or_default()
    }

    /// Ends a sheet.
    pub fn take_grid(&mut self) -> Result<Grid, String> {
        let cells = Vec::from_iter(std::mem::take(&mut self.texts));
        let mut grid = Grid::default();

        for row in cells.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            let Some(((number, last_column), _)) = row.last() else { continue };
            count(&mut self.spanned, u64::from(*last_column) + 1)?;

            let mut texts = vec![""; *last_column as usize + 1];
            for ((_, column), text) in row {
                texts[*column as usize] = text;
            }
            grid.push(*number as usize + 1, texts);
        }
        Ok(grid)
    }
}

fn count(total: &mut u64, more: u64) -> Result<(), String> {
    *total = total.saturating_add(more);
    if *total > MAX_CELLS {
        return Err(format!("its sheets span more than {MAX_CELLS} cells. Save the table as CSV"));
    }
    Ok(())
}
