//! Cells, location areas and networks from a table.

use super::TableChoices;
use super::grid::Row;
use super::headers::{AREA, CELL, MCC, MNC, Role};
use super::sheet::{self, Sheet, Values};
use super::widening::{self, Finer};
use crate::routing::CellKey;
use crate::routing::read::{Keyed, Reading};
use crate::routing::spelling::plain;

const ROLES: [&Role; 4] = [&MCC, &MNC, &AREA, &CELL];
const MAX_CODE: u64 = 999;
/// Within one base station of LTE, a cell's number is at most this.
const MAX_LOCAL_CELL: u64 = 255;

pub fn cells(bytes: &[u8], choices: &TableChoices) -> Result<Reading<Keyed<CellKey>>, String> {
    let source = sheet::open(bytes, &ROLES, choices)?;
    let mut sheet = Sheet::new(&source, &ROLES, choices)?;

    let are_numbers = |values: &Values| values.iter().all(is_number);
    let mut columns = [None; 4];
    for (column, role) in columns.iter_mut().zip(ROLES) {
        *column = sheet.take(role, are_numbers)?;
    }

    let mut items = Vec::with_capacity(sheet.rows.len());
    for row in &sheet.rows {
        let key = key(row, columns).map_err(|cause| format!("line {}: {cause}", row.line))?;
        items.push(Keyed { key, to: sheet.destination(row) });
    }

    let keys = items.iter().map(|item| &item.key);
    let broad = Vec::from_iter(sheet.rows.iter().zip(keys).filter(|(_, key)| key.id.is_none()));
    let could_be = &|_: &Row, key: &CellKey, value: &str| {
        let starts_as_one = key.area.is_none() && value.starts_with(|c: char| c.is_ascii_digit());
        (starts_as_one || is_number(value)).then_some(CELL.key)
    };
    // In a table with a column of location areas, these headers mean a row's number or a count of
    // cells, and not a cell's id.
    let lookalikes = if columns[2].is_some() { "id fid cells" } else { "" };
    let finer = Finer { lookalikes, could_be, otherwise: CELL.key, is_wide: |_| true };

    let mut remarks = widening::check(&sheet, &broad, &finer)?;
    remarks.extend(sheet.remarks().into_iter().chain(local_numbers(&sheet, &items)));
    Ok(Reading { summary: sheet.summary(), items, remarks })
}

fn key(row: &Row, [mcc, mnc, area, id]: [Option<usize>; 4]) -> Result<CellKey, String> {
    let code = |column, name| match number(row.get(column), name)? {
        Some(code) if code > MAX_CODE => {
            Err(format!("the {name} {code} is too long: it has at most three digits"))
        }
        code => Ok(code.map(|code| code as u16)),
    };
    let key = CellKey {
        mcc: code(mcc, "mcc")?.ok_or("the mcc is missing")?,
        mnc: code(mnc, "mnc")?,
        area: number(row.get(area), "area")?,
        id: number(row.get(id), "cell")?,
    };

    match (key.area.or(key.id), key.mnc) {
        // The table has a column for cells or areas, and this row leaves it empty. Read as it
        // stands, the row would take every call of the network.
        (None, _) if area.or(id).is_some() => Err("it gives no cell and no area".into()),
        (Some(_), None) => Err("the mnc is missing".into()),
        _ => Ok(key),
    }
}

/// Planning tools list a base station and a cell's number within it. A phone reports the two as one.
fn local_numbers(sheet: &Sheet, items: &[Keyed<CellKey>]) -> Option<String> {
    let is_station = |header| ["enb", "enodeb", "gnb"].iter().any(|it| plain(header).contains(it));
    let (_, stations) = sheet.unexplained().find(|(_, values)| is_station(values.header))?;

    items.iter().all(|item| item.key.id.is_some_and(|id| id <= MAX_LOCAL_CELL)).then(|| {
        format!(
            "its cells seem to be numbered within {:?}, so none will match. Phones report the whole ECI or NCI",
            stations.header
        )
    })
}

fn is_number(cell: &str) -> bool {
    number(cell, "").is_ok()
}

fn number(cell: &str, name: &str) -> Result<Option<u64>, String> {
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
        Ok(value) => Ok(Some(value)),
        _ if lower.contains("e+") => Err(format!(
            "the {name} {cell} has been rounded by a spreadsheet. Format the column as text and export it again"
        )),
        _ => Err(format!("{cell:?} is not a valid {name}: it takes digits alone")),
    }
}
