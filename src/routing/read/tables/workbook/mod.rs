//! The sheets of an `.xlsx` or `.ods` workbook, as text.

mod cells;
mod ods;
mod xlsx;

use super::grid::Grid;
use crate::routing::read::archive::Zip;

pub(super) struct Workbook {
    pub format: &'static str,
    pub sheets: Vec<(String, Grid)>,
}

/// `None` for any other file.
pub(super) fn read(bytes: &[u8]) -> Result<Option<Workbook>, String> {
    let Some(mut zip) = Zip::open(bytes)? else { return Ok(None) };

    if zip.find("xl/workbook.xml").is_some() {
        zip.check_size()?;
        Ok(Some(Workbook { format: "xlsx", sheets: xlsx::read(bytes)? }))
    } else if let Some(content) = zip.find("content.xml") {
        Ok(Some(Workbook { format: "ods", sheets: ods::read(&zip.read(&content)?)? }))
    } else {
        Ok(None)
    }
}

fn damaged<E: std::fmt::Display>(cause: E) -> String {
    format!("it is not a sound workbook: {cause}")
}
