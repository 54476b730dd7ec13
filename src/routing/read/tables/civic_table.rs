//! Countries, regions, cities and postcodes from a table.

use std::collections::BTreeSet;

use super::grid::Row;
use super::headers::{CITY, COUNTRY, POSTCODE, REGION, Role};
use super::sheet::{self, Sheet, Values};
use super::widening::{self, Finer};
use super::{TableChoices, leading_zeros};
use crate::model::Country;
use crate::routing::read::code_page::oddities;
use crate::routing::read::{CodePage, Keyed, Reading};
use crate::routing::spelling::plain;
use crate::routing::{CivicKey, postcode};

const ROLES: [&Role; 4] = [&COUNTRY, &REGION, &CITY, &POSTCODE];
/// Headers of official codes of places, which look like postcodes.
const PLACE_CODES: &str =
    "id fid objectid ine codine codigoine insee istat ags nuts nuts2 nuts3 nutsid lau teryt";
/// In Germany a column "Land" holds these, and some are the codes of countries too.
const GERMAN_STATES: &str = "BB BE BW BY HB HE HH MV NI NW RP SH SL SN ST TH";

/// The country, region, city and postcode.
type Columns = [Option<usize>; 4];
/// Gives the country of a row that has none, from its destination.
type CountryOf<'c> = &'c dyn Fn(Option<&str>) -> Option<String>;

pub fn addresses(
    bytes: &[u8],
    choices: &TableChoices,
    country_of: CountryOf,
) -> Result<Reading<Keyed<CivicKey>>, String> {
    let (reading, guessed) = read(bytes, choices, country_of)?;

    // The rows' own country says more of the code page than the PSAP's does.
    let named =
        reading.items.iter().map(|item| &item.key).find(|key| names(key).any(|it| !it.is_ascii()));
    match named.zip(guessed) {
        Some((key, guessed)) if CodePage::usual_in(&key.country) != guessed => {
            let choices = TableChoices { country: key.country.clone(), ..choices.clone() };
            Ok(read(bytes, &choices, country_of).map_or(reading, |(again, _)| again))
        }
        _ => Ok(reading),
    }
}

/// Also returns the code page, if it was a guess.
fn read(
    bytes: &[u8],
    choices: &TableChoices,
    country_of: CountryOf,
) -> Result<(Reading<Keyed<CivicKey>>, Option<CodePage>), String> {
    let source = sheet::open(bytes, &ROLES, choices)?;
    let mut sheet = Sheet::new(&source, &ROLES, choices)?;
    let columns = [
        sheet.take(&COUNTRY, are_countries)?,
        sheet.take(&REGION, |_| true)?,
        sheet.take(&CITY, |values| values.iter().any(|it| it.contains(char::is_alphabetic)))?,
        sheet.take(&POSTCODE, |_| true)?,
    ];

    let mut items = Vec::with_capacity(sheet.rows.len());
    for row in &sheet.rows {
        let to = sheet.destination(row);
        let key = key(row, columns, || country_of(to.as_deref()));
        items.push(Keyed { key: key.map_err(|cause| format!("line {}: {cause}", row.line))?, to });
    }
    check_width(&sheet, &items)?;

    let lines = sheet.rows.iter().map(|row| row.line);
    let mut keys = Vec::from_iter(lines.zip(items.iter_mut().map(|item| &mut item.key)));
    let mended = leading_zeros::restore(&mut keys)?;
    keys.iter_mut().for_each(|(_, key)| key.postcode.retain(|c| c != '*'));

    let mut remarks = Vec::from_iter(mended.first().map(|(line, code)| {
        let count = mended.len();
        format!("{count} postcode(s) had lost a leading zero, which was put back, as in {code} on line {line}")
    }));
    remarks.extend(doubtful_rows(&sheet, &items, columns, source.guessed));
    remarks.extend(doubtful_columns(&sheet, columns));
    Ok((Reading { summary: sheet.summary(), items, remarks }, source.guessed))
}

fn key(
    row: &Row,
    columns: Columns,
    usual_country: impl Fn() -> Option<String>,
) -> Result<CivicKey, String> {
    let [country, region, city, postcode] = columns.map(|column| row.get(column));
    if [country, region, city, postcode].iter().all(|part| part.is_empty()) {
        return Err("it gives no place".into());
    }

    let country = if country.is_empty() { usual_country() } else { Some(country.into()) };
    let country = country.filter(|it| it.len() == 2 && it.bytes().all(|c| c.is_ascii_alphabetic()));
    let country =
        postcode::country_code(&country.ok_or("it needs a country, as two letters such as ES")?);

    let postcode = postcode.strip_suffix(".0").unwrap_or(postcode).replace('\u{a0}', " ");
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || " -".contains(c);
    if !postcode.trim_end_matches('*').chars().all(is_allowed) {
        return Err(format!("{postcode:?} is not a postcode or the start of one"));
    }

    // Beside a postcode, a name is a note for people, and phones spell it in many ways.
    let (region, city) = if plain(&postcode).is_empty() { (region, city) } else { ("", "") };
    Ok(CivicKey { country, region: region.into(), city: city.into(), postcode })
}

fn are_countries(values: &Values) -> bool {
    let is_country = |code: &str| Country::try_from(postcode::country_code(code)).is_ok();
    let is_state = |code: &str| GERMAN_STATES.split(' ').any(|it| it.eq_ignore_ascii_case(code));
    // A Dutch or German list of Belgium's places is likelier than one that has only Berlin's.
    let are_states = plain(values.header) == "land"
        && values.iter().all(is_state)
        && values.iter().any(|code| !code.eq_ignore_ascii_case("BE"));

    values.iter().all(|code| code.len() == 2 && is_country(code)) && !are_states
}

fn check_width(sheet: &Sheet, items: &[Keyed<CivicKey>]) -> Result<(), String> {
    let keys = items.iter().map(|item| &item.key);
    let broad = sheet.rows.iter().zip(keys).filter(|(_, key)| plain(&key.postcode).is_empty());

    let resembles = &|key: &CivicKey, value: &str| {
        postcode::looks_like_one(&key.country, value)
            || (is_whole_country(key) && value.contains(|c: char| c.is_ascii_digit()))
    };
    let finer = Finer { key: POSTCODE.key, lookalikes: PLACE_CODES, resembles };
    widening::check(sheet, &Vec::from_iter(broad), &finer)
}

/// One remark for each kind of doubt, with its first row.
fn doubtful_rows(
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

    let has_more_columns = columns[1..].iter().any(Option::is_some)
        || (sheet.unexplained().next().is_some() && !sheet.ignores_the_rest());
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
        remark("leave the country empty, and so have their PSAP's", &|row, _| {
            columns[0].is_some() && countries.len() > 1 && row.get(columns[0]).is_empty()
        }),
    ];
    remarks.into_iter().flatten().collect()
}

/// Columns that seem to be about a key, and are not read.
fn doubtful_columns(sheet: &Sheet, columns: Columns) -> Vec<String> {
    let range_ends = ["bis", "hasta", "end", "max", "fin", "upto", "last", "tot"];
    let is_range_end = |name: &str| {
        let about_postcodes =
            |start: &str| start.is_empty() || POSTCODE.names().any(|it| it.0 == start);
        range_ends
            .iter()
            .chain(&["to"])
            .any(|end| name.strip_suffix(end).is_some_and(about_postcodes))
    };

    let remark = |(_, values): (usize, Values)| {
        let (header, name) = (values.header, plain(values.header));
        if columns[0].is_none() && COUNTRY.names().any(|(known, _)| known == name) {
            Some(format!(
                "the column {header:?} does not hold two-letter country codes, so the PSAP's country is used"
            ))
        } else {
            is_range_end(&name).then(|| {
                format!("the column {header:?} seems to end a range, and ranges are not read")
            })
        }
    };
    sheet.unexplained().filter_map(remark).collect()
}

fn names(key: &CivicKey) -> impl Iterator<Item = &str> {
    [&*key.region, &*key.city].into_iter()
}

fn is_whole_country(key: &CivicKey) -> bool {
    names(key).chain([&*key.postcode]).all(|part| !part.contains(char::is_alphanumeric))
}
