//! What is doubtful in a table of addresses, and does not stop it from being used.

use std::collections::BTreeSet;

use super::grid::Row;
use super::headers::{COUNTRY, POSTCODE};
use super::sheet::{Sheet, Values};
use crate::routing::read::code_page::oddities;
use crate::routing::read::{CodePage, Keyed};
use crate::routing::spelling::plain;
use crate::routing::{CivicKey, postcode};

/// In Germany and Austria a column "Land" may hold these. Some are the codes of countries too.
const GERMAN_STATES: &str = "bb be bw by hb he hh mv ni nw nrw rp sh sl sn st th badenwurttemberg bayern berlin \
    brandenburg bremen hamburg hessen mecklenburgvorpommern niedersachsen nordrheinwestfalen rheinlandpfalz \
    saarland sachsen sachsenanhalt schleswigholstein thuringen burgenland karnten niederosterreich \
    oberosterreich salzburg steiermark tirol vorarlberg wien";
/// What a header ends with if its column ends a range.
const RANGE_ENDS: [&str; 9] = ["to", "bis", "hasta", "end", "max", "fin", "upto", "last", "tot"];

/// The country, region, city and postcode.
pub(super) type Columns = [Option<usize>; 4];

pub(super) fn are_german_states(values: &Values) -> bool {
    let is_state = |value| GERMAN_STATES.split_whitespace().any(|state| state == plain(value));
    plain(values.header) == "land" && values.iter().all(is_state)
}

/// A column that names countries in words is not read, so its rows get the PSAP's country. With one
/// country that is worth a remark. With several it is an error, because foreign rows would be taken
/// for local ones.
pub(super) fn check_unread_countries(sheet: &Sheet) -> Result<Vec<String>, String> {
    let names_countries = |values: &Values| {
        COUNTRY.names().any(|(name, _)| name == plain(values.header)) && !are_german_states(values)
    };
    let found = sheet.unexplained().find(|(_, values)| names_countries(values));
    let Some((_, values)) = found.filter(|_| !sheet.has(&COUNTRY) && !sheet.ignores_the_rest())
    else {
        return Ok(Vec::new());
    };

    let words = format!("the column {:?} does not hold two-letter country codes", values.header);
    match BTreeSet::from_iter(values.iter().map(plain)).len() {
        1 => Ok(vec![format!("{words}, so the PSAP's country is used")]),
        _ => Err(format!("{words}. Write them so, or pick one country's rows with `where`")),
    }
}

/// One remark for each kind of doubt, with its first row.
pub(super) fn doubtful_rows(
    sheet: &Sheet,
    items: &[Keyed<CivicKey>],
    columns: Columns,
    guessed: Option<CodePage>,
) -> Vec<String> {
    let remark = |words: &str, is_doubtful: &dyn Fn(&Row, &CivicKey) -> bool| {
        let mut rows = sheet.rows.iter().zip(items).filter(|(row, it)| is_doubtful(row, &it.key));
        let (row, item) = rows.next()?;
        Some(format!("{} row(s) {words}, as on line {}: {}", 1 + rows.count(), row.line, item.key))
    };
    let is_garbled = |name: &str| oddities(name) > 0 || name.contains(['?', '#']);

    let has_more_columns = columns[1..].iter().any(Option::is_some);
    let countries = BTreeSet::from_iter(items.iter().map(|item| &item.key.country));
    let guess = guessed.map(|page| {
        format!("are not Unicode, and are read in {page} unless `encoding` names another")
    });

    let remarks = [
        remark(
            "can match no postcode of their country. Ranges and lists are not read",
            &|_, key| !postcode::may_start_one(&key.country, &key.postcode),
        ),
        remark("have a garbled name. Set `encoding`, or save the table as UTF-8", &|_, key| {
            names(key).any(is_garbled)
        }),
        guess.and_then(|words| remark(&words, &|_, key| names(key).any(|name| !name.is_ascii()))),
        remark("give nothing but a country, and so take all its addresses", &|_, key| {
            has_more_columns && is_whole_country(key)
        }),
        remark("leave the postcode empty, and so take their whole region or city", &|_, key| {
            columns[3].is_some() && key.postcode.is_empty() && !is_whole_country(key)
        }),
        remark("leave the city empty, and so take their whole region", &|_, key| {
            columns[2].is_some()
                && columns[3].is_none()
                && key.city.is_empty()
                && !key.region.is_empty()
        }),
        remark("leave the country empty, and so have their PSAP's", &|row, _| {
            columns[0].is_some() && countries.len() > 1 && row.get(columns[0]).is_empty()
        }),
    ];
    remarks.into_iter().flatten().collect()
}

pub(super) fn doubtful_columns(sheet: &Sheet) -> impl Iterator<Item = String> {
    let is_about_postcodes =
        |start: &str| start.is_empty() || POSTCODE.names().any(|it| it.0 == start);
    let ends_a_range = move |header: &&str| {
        RANGE_ENDS.iter().any(|end| plain(header).strip_suffix(end).is_some_and(is_about_postcodes))
    };

    let headers = sheet.unexplained().map(|(_, values)| values.header).filter(ends_a_range);
    headers.map(|header| {
        format!("the column {header:?} seems to end a range, and ranges are not read")
    })
}

pub(super) fn names(key: &CivicKey) -> impl Iterator<Item = &str> {
    [&*key.region, &*key.city].into_iter()
}

pub(super) fn is_whole_country(key: &CivicKey) -> bool {
    names(key).chain([&*key.postcode]).all(|part| !part.contains(char::is_alphanumeric))
}
