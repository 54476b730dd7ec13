//! Puts back the leading zero that a spreadsheet has taken from a postcode, where there is no doubt.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use crate::routing::CivicKey;

/// The digits in a postcode, for the countries where one can start with a zero.
const LENGTHS: [(usize, &str); 3] =
    [(4, "NO LV LU GE"), (5, "ES FR DE IT FI EE LT SK PL TR UA US"), (6, "RO")];
/// Here the first two digits name a province, and one digit alone names nothing.
const PROVINCE_PREFIXES: [&str; 2] = ["ES", "FR"];

/// Takes each key with its line. Returns the line and the postcode of each that was mended.
pub(super) fn restore(keys: &mut [(usize, &mut CivicKey)]) -> Result<Vec<(usize, String)>, String> {
    let mut codes: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (_, key) in keys.iter().filter(|(_, key)| is_digits(&key.postcode)) {
        codes.entry(&key.country).or_default().insert(&key.postcode);
    }
    let columns: BTreeMap<_, _> = codes
        .iter()
        .filter_map(|(country, codes)| Some((*country, Postcodes::new(country, codes)?)))
        .collect();

    let mut short = Vec::new();
    for (place, (line, key)) in keys.iter().enumerate() {
        if let Some(column) = columns.get(&*key.country).filter(|_| is_digits(&key.postcode))
            && column.lost_its_zero(&key.postcode).map_err(|it| format!("line {line}: {it}"))?
        {
            short.push(place);
        }
    }

    let mut mended = Vec::new();
    for place in short {
        let (line, key) = &mut keys[place];
        key.postcode.insert(0, '0');
        mended.push((*line, key.postcode.clone()));
    }
    Ok(mended)
}

/// The numeric postcodes of one country, in a table that may have lost their leading zeros.
struct Postcodes<'c> {
    codes: &'c BTreeSet<&'c str>,
    full_length: usize,
    has_provinces: bool,
    /// Some code starts with a zero, so the column as a whole has not lost them.
    kept_zeros: bool,
    count_by_length: BTreeMap<usize, usize>,
}

impl<'c> Postcodes<'c> {
    fn new(country: &str, codes: &'c BTreeSet<&'c str>) -> Option<Self> {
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
            .range::<str, _>((Bound::Excluded(code), Bound::Unbounded))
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
