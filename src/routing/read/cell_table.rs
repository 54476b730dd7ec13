//! Cells, location areas and networks from a table.

use super::sheet::{Column, Row, Sheet};
use super::{Filter, Keyed};
use crate::routing::CellKey;

const MCC: Column = &["mcc", "mobilecountrycode"];
const MNC: Column = &["mnc", "net", "mobilenetworkcode"];
const AREA: Column = &["area", "lac", "tac", "lactac"];
const CELL: Column = &["cell", "cellid", "cid", "ci", "eci", "eucid", "nci"];

pub fn cells(text: &str, filter: &Filter) -> Result<Vec<Keyed<CellKey>>, String> {
    let sheet = Sheet::read(text, &[MCC, MNC, AREA, CELL], filter)?;
    let [mcc, mnc, area, id] = [MCC, MNC, AREA, CELL].map(|names| sheet.column(names));
    // Under a name that is not known, a list of cells would route their whole network.
    if let Some(name) = sheet.other_numbers(&[mcc, mnc], filter).filter(|_| area.or(id).is_none()) {
        return Err(format!(
            "it has no column cell or area, and it is unclear what the column {name} holds"
        ));
    }
    let key = |row: &Row| {
        let code = |column, name| {
            Ok::<_, String>(number(row.get(column), name, 999)?.map(|code| code as u16))
        };
        let key = CellKey {
            mcc: code(mcc, "mcc")?.ok_or("the mcc is missing")?,
            mnc: code(mnc, "mnc")?,
            area: number(row.get(area), "area", u64::MAX)?,
            id: number(row.get(id), "cell", u64::MAX)?,
        };
        match (key.area.or(key.id), key.mnc) {
            // It would take every call of the network.
            (None, _) if area.or(id).is_some() => Err("it gives no cell and no area".to_owned()),
            (Some(_), None) => Err("the mnc is missing".to_owned()),
            _ => Ok(key),
        }
    };
    let keyed = |row| {
        Ok(Keyed {
            key: key(row).map_err(|cause| format!("line {}: {cause}", row.line))?,
            to: sheet.destination(row),
        })
    };
    sheet.rows.iter().map(keyed).collect()
}

fn number(cell: &str, name: &str, most: u64) -> Result<Option<u64>, String> {
    if cell.is_empty() {
        return Ok(None);
    }
    let lower = cell.to_ascii_lowercase();
    let whole = [".0", ",0", ".00", ",00"]
        .iter()
        .find_map(|zeros| lower.strip_suffix(zeros))
        .unwrap_or(&lower);
    let value = whole
        .strip_prefix("0x")
        .map_or_else(|| whole.parse(), |digits| u64::from_str_radix(digits, 16));
    match value {
        Ok(value) if value <= most => Ok(Some(value)),
        _ if lower.contains("e+") => Err(format!(
            "the {name} {cell} has been rounded by a spreadsheet. Format the column as text and export it again"
        )),
        _ => Err(format!("{cell:?} is not a valid {name}: it takes digits alone")),
    }
}
