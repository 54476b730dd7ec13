//! The sheets of OpenDocument's `.ods` (ODF 1.3 part 3 section 9).
//!
//! The library that reads `.xlsx` is not used here. It loses merged cells and leading zeros, which
//! would widen or move a route, and it lays out every repeated cell without a useful bound.

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::cells::{Cells, DATE, UNCALCULATED};
use super::damaged;
use crate::routing::read::tables::grid::Grid;

/// Takes the `content.xml` of the archive.
pub(super) fn read(content: &[u8]) -> Result<Vec<(String, Grid)>, String> {
    let mut reader = Reader::from_str(str::from_utf8(content).map_err(damaged)?);
    reader.config_mut().expand_empty_elements = true;

    let (mut sheets, mut cells, mut name) = (Vec::new(), Cells::default(), String::new());
    let (mut rows, mut column) = (0..0, 0_u32);
    loop {
        let tag = match reader.read_event().map_err(damaged)? {
            Event::Start(tag) => tag,
            Event::End(tag) if tag.name().as_ref() == "table:table" => {
                sheets.push((std::mem::take(&mut name), cells.take_grid()?));
                continue;
            }
            Event::Eof => return Ok(sheets),
            _ => continue,
        };

        match tag.name().as_ref() {
            "table:table" => {
                (name, rows) = (attribute(&tag, "table:name").unwrap_or_default(), 0..0)
            }
            "table:table-row" => {
                let end = u32::saturating_add(rows.end, count(&tag, "table:number-rows-repeated"));
                (rows, column) = (rows.end..end, 0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let text = text(&tag, shown_text(&mut reader)?);
                let more = |name| count(&tag, name) - 1;
                let last_row =
                    rows.end.saturating_sub(1).saturating_add(more("table:number-rows-spanned"));
                let last_column = column.saturating_add(more("table:number-columns-repeated"));

                // What a merged cell covers may keep its old content, which nobody sees.
                if tag.name().as_ref() == "table:table-cell" {
                    cells.fill(rows.start..=last_row, column..=last_column, &text)?;
                }
                column = last_column.saturating_add(1);
            }
            _ => {}
        }
    }
}

fn text(cell: &BytesStart, shown: String) -> String {
    match (attribute(cell, "office:value-type").as_deref(), attribute(cell, "office:value")) {
        (Some("date" | "time"), _) => DATE.into(),
        // The text that is shown keeps a postcode's leading zeros, but may also be rounded or have
        // thousands separators. So it is used only if it has the same digits as the stored number.
        (_, Some(number)) if shown.replace(['-', ' '], "").trim_start_matches('0') == number => {
            shown
        }
        (Some("float" | "percentage" | "currency"), Some(number)) => number,
        (None, _) if shown.is_empty() && attribute(cell, "table:formula").is_some() => {
            UNCALCULATED.into()
        }
        _ => attribute(cell, "office:string-value").filter(|it| !it.is_empty()).unwrap_or(shown),
    }
}

/// Reads to the end of a cell.
fn shown_text(reader: &mut Reader<&[u8]>) -> Result<String, String> {
    let (mut text, mut depth) = (String::new(), 0_usize);
    loop {
        match reader.read_event().map_err(damaged)? {
            // A comment, or a picture, is no part of it.
            Event::Start(tag) if !tag.name().as_ref().starts_with("text:") => {
                reader.read_to_end(tag.name()).map_err(damaged)?;
            }
            Event::Start(tag) => {
                depth += 1;
                if !["text:span", "text:a"].contains(&tag.name().as_ref()) {
                    text.push(' ');
                }
            }
            Event::Text(piece) if depth > 0 => text += &piece.xml10_content(),
            Event::GeneralRef(name) => {
                text += &unescape(&format!("&{};", name.xml10_content())).map_err(damaged)?;
            }
            Event::End(_) if depth == 0 => return Ok(text.trim().to_owned()),
            Event::End(_) => depth -= 1,
            Event::Eof => return Err(damaged("it ends inside a cell")),
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(unescape(&tag.try_get_attribute(name).ok()??.value).ok()?.into_owned())
}

/// At least 1.
fn count(tag: &BytesStart, name: &str) -> u32 {
    attribute(tag, name).map_or(1, |stated| stated.parse().unwrap_or(u32::MAX).max(1))
}
