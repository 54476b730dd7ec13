//! The sheets of Excel's `.xlsx`.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};

use super::cells::{Cells, DATE, MAX_CELL_CHARS, UNCALCULATED};
use super::damaged;
use crate::routing::read::tables::grid::Grid;

type Book<'b> = Xlsx<Cursor<&'b [u8]>>;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<(String, Grid)>, String> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged::<XlsxError>)?;
    let tables = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = Vec::from_iter(tables.map(|sheet| sheet.name.clone()));

    let (mut sheets, mut cells) = (Vec::new(), Cells::default());
    for name in names {
        let valueless = read_values(&mut book, &name, &mut cells)?;
        if !valueless.is_empty() {
            mark_formulas(&mut book, &name, &valueless, &mut cells)?;
        }

        for merged in book.merge_cells_by_sheet_name(&name).map_err(damaged)? {
            let (row, column) = merged.start;
            cells.fill(row..=merged.end.0, column..=column, &cells.get(row, column))?;
        }
        sheets.push((name, cells.take_grid()?));
    }
    Ok(sheets)
}

/// Returns the places of the cells that are there, and have no value.
fn read_values(
    book: &mut Book,
    sheet: &str,
    cells: &mut Cells,
) -> Result<HashSet<(u32, u32)>, String> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut valueless = HashSet::new();

    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let (row, column) = cell.get_position();
        let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
        let format = format.map_or("", |format| &format.format_code);

        match cell.get_value() {
            DataRef::Empty => {
                valueless.insert((row, column));
            }
            value => cells.fill(row..=row, column..=column, &text(value, format))?,
        }
    }
    Ok(valueless)
}

/// Marks the cells that have a formula but no value. Some programs save a formula without working
/// it out.
fn mark_formulas(
    book: &mut Book,
    sheet: &str,
    valueless: &HashSet<(u32, u32)>,
    cells: &mut Cells,
) -> Result<(), String> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    while let Some(cell) = reader.next_formula().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if !cell.get_value().is_empty() && valueless.contains(&(row, column)) {
            cells.fill(row..=row, column..=column, UNCALCULATED)?;
        }
    }
    Ok(())
}

/// A `format` such as `00000` or `00-000` shows the leading zeros of a postcode.
fn text(value: &DataRef, format: &str) -> String {
    let is_zeros = format.chars().all(|c| "0-\\ \"".contains(c));
    let width = if is_zeros { format.matches('0').count().min(MAX_CELL_CHARS) } else { 0 };

    match value {
        DataRef::Int(number) => format!("{number:0width$}"),
        DataRef::Float(number) => format!("{number:0width$}"),
        DataRef::String(text) => text.clone(),
        DataRef::SharedString(text) => text.trim().chars().take(MAX_CELL_CHARS).collect(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => DATE.into(),
        DataRef::Empty => String::new(),
    }
}
