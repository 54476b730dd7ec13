//! The sheets of an `.xlsx` or `.ods` workbook, as text.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Dimensions, Ods, Reader, SheetType, Xlsx, XlsxError};
use quick_xml::events::{BytesStart, Event};

use super::grid::Grid;
use crate::routing::read::archive::Zip;

/// Counting the empty ones before and between. One stray cell far out can make a small file vast.
const MAX_CELLS: u64 = 10_000_000;
/// No key is this long, and a workbook can repeat one text in every cell.
const MAX_CELL_CHARS: usize = 100;

pub(super) struct Workbook {
    pub format: &'static str,
    pub sheets: Vec<(String, Grid)>,
}

/// The text of each cell that has any, by row and column.
type Cells = BTreeMap<(u32, u32), String>;

/// `None` for any other file.
pub(super) fn read(bytes: &[u8]) -> Result<Option<Workbook>, String> {
    let Some(mut zip) = Zip::open(bytes)? else { return Ok(None) };

    if zip.find("xl/workbook.xml").is_some() {
        zip.check_size()?;
        Ok(Some(Workbook { format: "xlsx", sheets: xlsx(bytes)? }))
    } else if let Some(content) = zip.find("content.xml") {
        check_extent(&zip.read(&content)?)?;
        zip.check_size()?;
        Ok(Some(Workbook { format: "ods", sheets: ods(bytes)? }))
    } else {
        Ok(None)
    }
}

fn xlsx(bytes: &[u8]) -> Result<Vec<(String, Grid)>, String> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged::<XlsxError>)?;
    let tables = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = Vec::from_iter(tables.map(|sheet| sheet.name.clone()));

    let (mut sheets, mut room) = (Vec::new(), MAX_CELLS);
    for name in names {
        let mut cells = Cells::new();
        let mut reader = book.worksheet_cells_reader(&name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let text = text(&cell.get_value().clone().into());
            cells.extend((!text.is_empty()).then(|| (cell.get_position(), text)));
        }
        drop(reader);

        for merged in book.merge_cells_by_sheet_name(&name).map_err(damaged)? {
            fill_down(&mut cells, merged, &mut room)?;
        }
        sheets.push((name, grid(cells, &mut room)?));
    }
    Ok(sheets)
}

fn ods(bytes: &[u8]) -> Result<Vec<(String, Grid)>, String> {
    let mut book: Ods<_> = Ods::new(Cursor::new(bytes)).map_err(damaged)?;

    let mut sheets = Vec::new();
    for (name, range) in book.worksheets() {
        let first_line = range.start().map_or(0, |(row, _)| row as usize) + 1;
        let mut grid = Grid::default();
        for (row, line) in range.rows().zip(first_line..) {
            grid.push(line, row.iter().map(text));
        }
        sheets.push((name, grid));
    }
    Ok(sheets)
}

/// A cell that is merged over several rows is meant for each of them.
fn fill_down(cells: &mut Cells, merged: Dimensions, room: &mut u64) -> Result<(), String> {
    let Some(text) = cells.get(&merged.start).cloned() else { return Ok(()) };
    spend(room, merged.end.0.saturating_sub(merged.start.0).into())?;

    cells.extend((merged.start.0..=merged.end.0).map(|row| ((row, merged.start.1), text.clone())));
    Ok(())
}

fn grid(cells: Cells, room: &mut u64) -> Result<Grid, String> {
    let cells = Vec::from_iter(cells);
    let mut grid = Grid::default();

    for row in cells.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
        let Some(((number, last_column), _)) = row.last() else { continue };
        spend(room, u64::from(*last_column) + 1)?;

        let mut texts = vec![""; *last_column as usize + 1];
        for ((_, column), text) in row {
            texts[*column as usize] = text;
        }
        grid.push(*number as usize + 1, texts);
    }
    Ok(grid)
}

/// What is neither text nor a number is marked, so that it cannot pass for a key.
fn text(value: &Data) -> String {
    match value {
        Data::Empty => String::new(),
        Data::String(text) => text.trim().chars().take(MAX_CELL_CHARS).collect(),
        Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => "#DATE".into(),
        Data::Int(_) | Data::Float(_) | Data::Bool(_) | Data::Error(_) => value.to_string(),
    }
}

/// An `.ods` file can say that a row or a cell repeats, and the library lays all of them out.
fn check_extent(content: &[u8]) -> Result<(), String> {
    let repeats = |tag: &BytesStart, name| {
        let stated = tag.try_get_attribute(name).ok().flatten();
        stated.and_then(|it| it.value.parse::<u32>().ok()).map_or(1, u64::from)
    };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    let (mut rows, mut columns, mut used_rows, mut used_columns) = (0, 0, 0, 0);
    let mut room = MAX_CELLS;

    loop {
        buffer.clear();
        let (tag, has_content) = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => (tag, true),
            Event::Empty(tag) => (tag, false),
            Event::Eof => return spend(&mut room, u64::saturating_mul(used_rows, used_columns)),
            _ => continue,
        };

        match tag.name().as_ref() {
            "table:table" => {
                spend(&mut room, u64::saturating_mul(used_rows, used_columns))?;
                (rows, used_rows, used_columns) = (0, 0, 0);
            }
            "table:table-row" => {
                (rows, columns) = (rows + repeats(&tag, "table:number-rows-repeated"), 0)
            }
            "table:table-cell" | "table:covered-table-cell" => {
                columns += repeats(&tag, "table:number-columns-repeated");
                if has_content || tag.contains("value") || tag.contains("formula") {
                    (used_rows, used_columns) = (rows, used_columns.max(columns));
                }
            }
            _ => {}
        }
    }
}

fn spend(room: &mut u64, cells: u64) -> Result<(), String> {
    let refusal = || format!("its sheets span more than {MAX_CELLS} cells. Save the table as CSV");
    *room = room.checked_sub(cells).ok_or_else(refusal)?;
    Ok(())
}

fn damaged<E: std::fmt::Display>(cause: E) -> String {
    format!("it is not a sound workbook: {cause}")
}
