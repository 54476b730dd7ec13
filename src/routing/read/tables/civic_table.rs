//! Countries, regions, cities and postcodes from a table.

use super::civic_doubts::{
    self, Columns, doubtful_columns, doubtful_rows, is_whole_country, names,
};
use super::grid::Row;
use super::headers::{CITY, COUNTRY, POSTCODE, REGION, Role};
use super::sheet::{self, Sheet, Values};
use super::widening::{self, Finer};
use super::{TableChoices, leading_zeros};
use crate::model::Country;
use crate::routing::read::{CodePage, Keyed, Reading};
use crate::routing::spelling::plain;
use crate::routing::{CivicKey, postcode};

const ROLES: [&Role; 4] = [&COUNTRY, &REGION, &CITY, &POSTCODE];
/// Headers of official codes of places, which look like postcodes.
const PLACE_CODES: &str =
    "id fid objectid ine codine codigoine insee istat ags nuts nuts2 nuts3 nutsid lau teryt";

/// Gives the country of a row that has none, from its destination.
type CountryOf<'c> = &'c dyn Fn(Option<&str>) -> Option<String>;

pub fn addresses(
    bytes: &[u8],
    choices: &TableChoices,
    country_of: CountryOf,
) -> Result<Reading<Keyed<CivicKey>>, String> {
    let (reading, guessed) = read(bytes, choices, country_of)?;

    // The code page was guessed from the PSAP's country. The rows' own country is a better guide,
    // so the table is read again if that suggests another.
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
    let columns = take_columns(&mut sheet, choices)?;

    let mut items = Vec::with_capacity(sheet.rows.len());
    for row in &sheet.rows {
        let to = sheet.destination(row);
        let key = key(row, columns, || country_of(to.as_deref()));
        items.push(Keyed { key: key.map_err(|cause| format!("line {}: {cause}", row.line))?, to });
    }
    let mut remarks = check_width(&sheet, &items, country_of)?;

    let lines = sheet.rows.iter().map(|row| row.line);
    let mut keys = Vec::from_iter(lines.zip(items.iter_mut().map(|item| &mut item.key)));
    remarks.extend(leading_zeros::restore(&mut keys)?);

    // A star marks a prefix, so that no leading zero is put back. After that step it matters only
    // in British postcodes, where BT4* covers BT48 and BT4 does not.
    for (_, key) in keys.into_iter().filter(|(_, key)| !postcode::is_british(&key.country)) {
        key.postcode.retain(|c| c != '*');
    }

    remarks.extend(doubtful_rows(&sheet, &items, columns, source.guessed));
    remarks.extend(doubtful_columns(&sheet).chain(sheet.remarks()));
    Ok((Reading { summary: sheet.summary(), items, remarks }, source.guessed))
}

fn take_columns(sheet: &mut Sheet, choices: &TableChoices) -> Result<Columns, String> {
    let country = sheet.take(&COUNTRY, |values| are_countries(values, &choices.country))?;
    let has_letters = |values: &Values| values.iter().any(|it| it.contains(char::is_alphabetic));
    let city = sheet.take(&CITY, has_letters)?;

    // Next to a column that is surely the city, one such as "county" or "state" is only a note,
    // because phones often leave the region out. It is a key only if it tells two rows of one city
    // apart.
    let is_note = sheet.has_sure_header(&CITY, city);
    let region = sheet.take(&REGION, |values| !is_note || values.divides(city))?;

    Ok([country, region, city, sheet.take(&POSTCODE, |_| true)?])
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
    let country = postcode::country_code(
        &country
            .ok_or("it needs a country, as two letters such as ES, or a PSAP to take it from")?,
    );

    let postcode = postcode.strip_suffix(".0").unwrap_or(postcode).replace('\u{a0}', " ");
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || " -".contains(c);
    let stem = postcode.trim_end_matches('*');
    // A dash, or a country's prefix alone, would be the start of every postcode.
    let is_hollow = !stem.is_empty() && postcode::comparable(&country, stem).is_empty();
    if is_hollow || !stem.chars().all(is_allowed) {
        return Err(format!("{postcode:?} is not a postcode or the start of one"));
    }

    // Beside a postcode, a name is a note for people, and phones spell it in many ways.
    let (region, city) = if plain(&postcode).is_empty() { (region, city) } else { ("", "") };
    Ok(CivicKey { country, region: region.into(), city: city.into(), postcode })
}

/// `home` is the country of the route's PSAP.
fn are_countries(values: &Values, home: &str) -> bool {
    let is_country = |code: &str| Country::try_from(postcode::country_code(code)).is_ok();
    // BE is Berlin in Germany, and Belgium anywhere else.
    let are_states = civic_doubts::are_german_states(values)
        && (home == "DE" || values.iter().any(|code| !code.eq_ignore_ascii_case("BE")));

    values.iter().all(|code| code.len() == 2 && is_country(code)) && !are_states
}

/// Checks that no row claims more than was meant because a column was not recognised. Returns
/// remarks.
fn check_width(
    sheet: &Sheet,
    items: &[Keyed<CivicKey>],
    country_of: CountryOf,
) -> Result<Vec<String>, String> {
    let mut remarks = civic_doubts::check_unread_countries(sheet)?;

    // A peer is often given a whole country. But if a PSAP's row gives only a country and has a
    // value in an unknown column, that value is probably a city.
    let could_be = &|row: &Row, key: &CivicKey, value: &str| {
        let has_digit = value.contains(|c: char| c.is_ascii_digit());
        if postcode::looks_like_one(&key.country, value) || (is_whole_country(key) && has_digit) {
            return Some(POSTCODE.key);
        }
        let is_for_psap = || country_of(sheet.destination(row).as_deref()).is_some();
        (is_whole_country(key) && is_for_psap()).then_some(CITY.key)
    };
    let is_wide = |key: &CivicKey| key.city.is_empty();
    let finer = Finer { lookalikes: PLACE_CODES, could_be, otherwise: CITY.key, is_wide };

    let keys = items.iter().map(|item| &item.key);
    let broad = sheet.rows.iter().zip(keys).filter(|(_, key)| plain(&key.postcode).is_empty());
    remarks.extend(widening::check(sheet, &Vec::from_iter(broad), &finer)?);
    Ok(remarks)
}
