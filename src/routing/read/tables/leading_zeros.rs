//! Puts back the leading zero that a spreadsheet has taken from a postcode, where there is no doubt.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use crate::routing::{CivicKey, postcode};

/// The digits in a postcode, for the countries where one can start with a zero.
const LENGTHS: [(usize, &str); 3] =
    [(4, "NO LV LU GE"), (5, "ES FR DE IT FI EE LT SK PL TR UA US"), (6, "RO")];
/// In these countries the first two digits name a province, so a single digit has lost its zero.
const PROVINCE_PREFIXES: [&str; 2] = ["ES", "FR"];

/// The countries where a postcode can start with two zeros, each with the highest number that can
/// follow them. Rome's postcodes, for example, run up to 00199.
const WITH_TWO_ZEROS: [(&str, &str); 3] = [("IT", "199"), ("FI", "999"), ("PL", "999")];

/// Takes each key with its line. Returns remarks.
pub(super) fn restore(keys: &mut [(usize, &mut CivicKey)]) -> Result<Vec<String>, String> {
    let mut codes: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (_, key) in keys.iter() {
        codes.entry(&key.country).or_default().extend(digits(key));
    }
    let columns: BTreeMap<_, _> = codes
        .iter()
        .filter_map(|(country, codes)| Some((*country, Postcodes::new(country, codes)?)))
        .collect();

    let (mut mended, mut doubt) = (Vec::new(), None);
    for (place, (line, key)) in keys.iter().enumerate() {
        let Some((column, code)) = columns.get(&*key.country).zip(digits(key)) else { continue };
        if column.lost_its_zero(code).map_err(|cause| format!("line {line}: {cause}"))? {
            mended.push((place, format!("0{code}")));
        } else if doubt.is_none() && column.may_have_lost_two(&key.country, code) {
            doubt = Some(format!(
                "line {line}: {code} is read as the start of a postcode. If 00{code} is meant, write that, or else {code}*"
            ));
        }
    }

    // In a table of whole postcodes, three digits are unlikely to be meant as a prefix, so the
    // doubt becomes an error.
    let has_whole_codes =
        columns.values().any(|it| it.count_by_length.contains_key(&it.full_length));
    if let Some(doubt) = doubt.take_if(|_| has_whole_codes) {
        return Err(doubt);
    }

    let remark = mended.first().map(|(place, code)| {
        let (count, line) = (mended.len(), keys[*place].0);
        format!("{count} postcode(s) had lost a leading zero, which was put back, as in {code} on line {line}")
    });
    for (place, code) in mended {
        keys[place].1.postcode = code;
    }
    Ok(remark.into_iter().chain(doubt).collect())
}

/// A formula such as `="D-"&A1` puts a prefix before a number that has lost its zero.
fn digits(key: &CivicKey) -> Option<&str> {
    let code = postcode::without_country(&key.country, &key.postcode);
    let is_plain_prefix = code.len() < key.postcode.len() && code.len() < 4;
    Some(code).filter(|code| is_digits(code) && !is_plain_prefix)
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
        for code in codes {
            *count_by_length.entry(code.len()).or_default() += 1;
        }

        let kept_zeros = codes.iter().any(|code| code.starts_with('0'));
        Some(Self {
            kept_zeros,
            codes,
            full_length,
            has_provinces: PROVINCE_PREFIXES.contains(&country),
            count_by_length,
        })
    }

    fn may_have_lost_two(&self, country: &str, code: &str) -> bool {
        let is_in_range =
            WITH_TWO_ZEROS.iter().any(|(known, last)| *known == country && code <= *last);
        is_in_range && code.len() == 3 && !self.kept_zeros && !self.has_exceptions(code)
    }

    /// Whether a longer code starts with this one, which is then meant as a prefix.
    fn has_exceptions(&self, code: &str) -> bool {
        let mut later = self.codes.range::<str, _>((Bound::Excluded(code), Bound::Unbounded));
        later.next().is_some_and(|next| next.starts_with(code))
    }

    /// Whether `code` has lost a leading zero. An error if it could as well be a prefix.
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

        let has_exceptions = self.has_exceptions(code);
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
