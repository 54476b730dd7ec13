//! Countries, regions, cities and postcodes from a table.

use std::collections::{BTreeMap, BTreeSet};

use super::sheet::{Column, Row, Sheet};
use super::{Filter, Keyed};
use crate::routing::CivicKey;

const COUNTRY: Column = &["country", "countrycode", "pais"];
const REGION: Column = &["region", "province", "provincia", "a1", "a2"];
const CITY: Column = &["city", "town", "municipio", "a3"];
const POSTCODE: Column = &[
    "postcode",
    "postcodeprefix",
    "postalcode",
    "prefix",
    "zip",
    "pc",
    "cp",
    "codigopostal",
    "plz",
];

/// The digits in a postcode, for the countries where one can start with a zero.
const LENGTHS: [(usize, &str); 3] =
    [(4, "NO LV LU GE"), (5, "ES FR DE IT FI EE LT SK PL TR UA US"), (6, "RO")];
/// Here the first two digits name a province, and one digit alone names nothing.
const PROVINCE_PREFIXES: [&str; 2] = ["ES", "FR"];

/// `country_of` gives the country of a row that has none, from its destination.
/// Remarks on what was mended go to `remarks`.
pub fn addresses(
    text: &str,
    filter: &Filter,
    country_of: impl Fn(Option<&str>) -> Option<String>,
    remarks: &mut Vec<String>,
) -> Result<Vec<Keyed<CivicKey>>, String> {
    let sheet = Sheet::read(text, &[COUNTRY, REGION, CITY, POSTCODE], filter)?;
    let columns = [COUNTRY, REGION, CITY, POSTCODE].map(|names| sheet.column(names));
    let keyed = |row: &Row| {
        let ([country, region, city, postcode], to) =
            (columns.map(|column| row.get(column).to_owned()), sheet.destination(row));
        if [&country, &region, &city, &postcode].iter().all(|part| part.is_empty()) {
            return Err("it gives no place".to_owned());
        }
        let country = Some(country.to_ascii_uppercase())
            .filter(|code| !code.is_empty())
            .or_else(|| country_of(to.as_deref()));
        let country = country
            .filter(|code| code.len() == 2 && code.bytes().all(|byte| byte.is_ascii_uppercase()));
        let country = country.ok_or("it needs a country, as two letters such as ES")?;
        let postcode = postcode.strip_suffix(".0").unwrap_or(&postcode).to_owned();
        if !postcode
            .trim_end_matches('*')
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || " -".contains(c))
        {
            return Err(format!("{postcode:?} is not a postcode or the start of one"));
        }
        // Beside a postcode, a name is a note for people, and phones spell it in many ways.
        let (region, city) = if postcode.is_empty() { (region, city) } else { Default::default() };
        Ok(Keyed { key: CivicKey { country, region, city, postcode }, to })
    };
    let rows = sheet
        .rows
        .iter()
        .map(|row| keyed(row).map_err(|cause| format!("line {}: {cause}", row.line)));
    let mut rows: Vec<_> = rows.collect::<Result<_, _>>()?;
    let mut codes: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for Keyed { key, .. } in rows.iter().filter(|row| is_digits(&row.key.postcode)) {
        codes.entry(key.country.clone()).or_default().insert(key.postcode.clone());
    }
    let columns: BTreeMap<_, _> = codes
        .iter()
        .filter_map(|(country, codes)| Some((country, Postcodes::new(country, codes)?)))
        .collect();
    let mut mended = Vec::new();
    for (Keyed { key, .. }, row) in rows.iter_mut().zip(&sheet.rows) {
        let column = columns.get(&key.country).filter(|_| is_digits(&key.postcode));
        if column
            .map_or(Ok(false), |column| column.lost_its_zero(&key.postcode))
            .map_err(|cause| format!("line {}: {cause}", row.line))?
        {
            key.postcode.insert(0, '0');
            mended.push((row.line, key.postcode.clone()));
        }
        key.postcode.retain(|c| c != '*');
    }
    if let Some((line, code)) = mended.first() {
        remarks.push(format!("{} postcode(s) had lost a leading zero, which was put back, as in {code} on line {line}", mended.len()));
    }
    Ok(rows)
}

/// The numeric postcodes of one country, in a table that may have lost their leading zeros.
struct Postcodes<'c> {
    codes: &'c BTreeSet<String>,
    full_length: usize,
    has_provinces: bool,
    /// Some code starts with a zero, so the column as a whole has not lost them.
    kept_zeros: bool,
    count_by_length: BTreeMap<usize, usize>,
}

impl<'c> Postcodes<'c> {
    fn new(country: &str, codes: &'c BTreeSet<String>) -> Option<Self> {
        let (full_length, _) =
            LENGTHS.into_iter().find(|(_, countries)| countries.contains(country))?;
        let mut count_by_length = BTreeMap::new();
        codes.iter().for_each(|code| *count_by_length.entry(code.len()).or_default() += 1);
        let kept_zeros = codes.iter().any(|code| code.starts_with('0'));
        Some(Self {
            kept_zeros,
            codes,
            full_length,
            has_provinces: PROVINCE_PREFIXES.contains(&country),
            count_by_length,
        })
    }

    /// An error if that cannot be told.
    fn lost_its_zero(&self, code: &str) -> Result<bool, String> {
        let count = |length| self.count_by_length.get(&length).copied().unwrap_or(0);
        let (length, one_short) = (code.len(), code.len() + 1 == self.full_length);
        if code.starts_with('0') || length >= self.full_length {
            return Ok(false);
        }
        if (one_short && count(length + 1) > 0 && !self.kept_zeros)
            || (length == 1 && self.has_provinces)
        {
            return Ok(true);
        }
        let has_exceptions = self
            .codes
            .range(format!("{code}0")..)
            .next()
            .is_some_and(|next| next.starts_with(code));
        let stands_out = |usual| {
            count(usual) >= count(length) && !has_exceptions && !(length == 2 && self.has_provinces)
        };
        if stands_out(self.full_length)
            || (!self.kept_zeros && (one_short || length == 1 || stands_out(length + 1)))
        {
            return Err(format!(
                "the postcode {code} may have lost a leading zero in a spreadsheet. Write it with its zeros, or as {code}* if it is the start of a postcode"
            ));
        }
        Ok(false)
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
