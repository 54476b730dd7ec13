//! Finds the one table in a file: CSV with any separator, a sheet of a workbook, or either in an archive.

use super::grid::{Grid, Row};
use super::headers::{GEONAMES, TITLE_ROWS, Vocabulary};
use super::{TableChoices, workbook};
use crate::routing::read::archive::{self, Zip};
use crate::routing::read::{CodePage, choose, some_of};

const SEPARATORS: [u8; 4] = *b",;\t|";
const OLD_EXCEL_MARK: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) struct Source {
    pub grid: Grid,
    /// In words, as in "xlsx, sheet Cells".
    pub format: String,
    /// `None` for a workbook.
    pub separator: Option<char>,
    /// The code page that was taken, if it is not Unicode and nobody has said which.
    pub guessed: Option<CodePage>,
    /// It is a list of postcodes from GeoNames, which has no header.
    pub is_geonames: bool,
    pub remarks: Vec<String>,
}

pub(super) fn open(
    bytes: &[u8],
    choices: &TableChoices,
    known: &Vocabulary,
) -> Result<Source, String> {
    let bytes = archive::gunzip(bytes)?;
    let Some(mut zip) = Zip::open(&bytes)? else { return from_text(&bytes, choices, known) };
    if let Some(book) = workbook::read(&bytes)? {
        return from_workbook(book, choices, known);
    }

    let mut members = zip.with_extension(&["csv", "tsv", "txt", "xlsx", "ods"]);
    members.retain(|member| !member.name().to_ascii_lowercase().starts_with("readme"));
    let member = match &members[..] {
        [] => {
            let paths = some_of(zip.members().iter().map(|member| member.path.as_str()));
            return Err(format!(
                "it is a zip archive with no CSV, .xlsx or .ods file, only: {paths}"
            ));
        }
        [only] => only,
        several => archive::choose("sheet", several, choices.sheet.as_deref())?,
    };

    // If `sheet` has chosen the file, it is not for the sheets in it too.
    let sheet = choices.sheet.clone().filter(|it| members.len() == 1 && !member.is_called(it));
    let (bytes, choices) = (zip.read(member)?, TableChoices { sheet, ..choices.clone() });
    let mut source = match workbook::read(&bytes)? {
        Some(book) => from_workbook(book, &choices, known)?,
        None => from_text(&bytes, &choices, known)?,
    };
    source.format = format!("{} in a zip archive, {}", member.path, source.format);
    Ok(source)
}

fn from_workbook(
    mut book: workbook::Workbook,
    choices: &TableChoices,
    known: &Vocabulary,
) -> Result<Source, String> {
    // Sheets with no known header, such as a cover page or a legend, are set aside. If several
    // tables remain, the operator must name one, as taking the first would silently drop the
    // others.
    let has_header = |grid: &Grid| known.header_of(grid).is_some();
    let mut remarks = Vec::new();
    if choices.sheet.is_none() && book.sheets.iter().any(|(_, grid)| has_header(grid)) {
        let passed_over = book.sheets.extract_if(.., |(_, grid)| !has_header(grid));
        let remark = |(name, _)| {
            format!("the sheet {name:?} has no header that is known, so it is not read")
        };
        remarks.extend(passed_over.filter(|(_, grid)| lists_numbers(grid)).map(remark));
    }
    if book.sheets.is_empty() {
        return Err("it has no sheet".into());
    }

    let names = Vec::from_iter(book.sheets.iter().map(|(name, _)| name.as_str()));
    let (name, grid) = book.sheets.swap_remove(choose("sheet", &names, choices.sheet.as_deref())?);
    let format = format!("{}, sheet {name}", book.format);
    Ok(Source { grid, format, separator: None, guessed: None, is_geonames: false, remarks })
}

fn from_text(bytes: &[u8], choices: &TableChoices, known: &Vocabulary) -> Result<Source, String> {
    if let Some(kind) = archive::other_kind(bytes) {
        return Err(format!("it is a {kind} archive. Unpack it"));
    }
    if bytes.starts_with(OLD_EXCEL_MARK) {
        return Err("it is an old .xls workbook, or has a password. Save it as .xlsx or CSV".into());
    }

    if choices.sheet.is_some() {
        return Err("it has no sheets, so `sheet` picks nothing".into());
    }

    let page = choices.code_page.unwrap_or_else(|| CodePage::usual_in(&choices.country));
    let (mut text, is_legacy) = page.unless_unicode(bytes);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }

    let opening = |separator| Grid::from_csv(&text, separator, TITLE_ROWS);
    let is_geonames = is_geonames(&opening(b'\t'));
    let likeness = |separator: &u8| known.header_of(&opening(*separator));
    // The first separator should win a tie. `max_by_key` takes the last of equals, so the order is
    // reversed.
    let best = SEPARATORS.into_iter().rev().max_by_key(likeness).unwrap_or(b',');
    let separator = if is_geonames { b'\t' } else { best };

    let kind = if is_geonames { "a GeoNames list" } else { "CSV" };
    Ok(Source {
        grid: Grid::from_csv(&text, separator, usize::MAX),
        format: if is_legacy { format!("{kind} in {page}") } else { kind.into() },
        separator: Some(separator.into()),
        guessed: (is_legacy && choices.code_page.is_none()).then_some(page),
        is_geonames,
        remarks: Vec::new(),
    })
}

fn lists_numbers(grid: &Grid) -> bool {
    let has_number = |row: &Row| row.cells().any(|cell| cell.parse::<u64>().is_ok());
    2 * grid.rows().filter(has_number).count() > grid.rows().count()
}

fn is_geonames(opening: &Grid) -> bool {
    opening.rows().next().is_some_and(|row| {
        let (country, postcode) = (row.get(Some(0)), row.get(Some(1)));
        row.cells().count() == GEONAMES.len()
            && (country.len() == 2 && country.bytes().all(|byte| byte.is_ascii_uppercase()))
            && postcode.contains(|c: char| c.is_ascii_digit())
    })
}
