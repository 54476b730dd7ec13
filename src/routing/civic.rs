//! Routes by country, region, city and the start of the postcode.

use std::collections::HashMap;
use std::fmt;

use super::postcode::{self, country_code};
use super::spelling::{plain, written_out};
use crate::model::Civic;

/// Longer than any postcode.
const MAX_POSTCODE_CHARS: usize = 12;

/// An empty part matches anything.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CivicKey {
    pub country: String,
    pub region: String,
    pub city: String,
    pub postcode: String,
}

#[derive(Default)]
pub(super) struct Addresses {
    /// Each key as it was written, and the index of its rule.
    listed: Vec<(CivicKey, usize)>,
    /// The place in `listed` of each key, by its comparable form.
    places: HashMap<Box<str>, usize>,
    /// The same for names with their umlauts written out. These are kept apart and tried second,
    /// because another town may really be spelt that way.
    respelt: HashMap<Box<str>, usize>,
    countries: Vec<String>,
}

impl Addresses {
    pub fn reserve(&mut self, keys: usize) {
        self.listed.reserve(keys);
        self.places.reserve(keys);
    }

    /// Returns the rule that has the key, which is an earlier one if it was listed before.
    pub fn insert(&mut self, key: CivicKey, rule: usize) -> usize {
        let country = country_code(&key.country);
        let postcode = postcode::comparable(&country, &key.postcode);
        let (region, city) = (plain(&key.region), plain(&key.city));

        let next = self.listed.len();
        let place = *self.places.entry(joined(&country, &region, &city, &postcode)).or_insert(next);
        if place < next {
            return self.listed[place].1;
        }

        let long_region = written_out(&key.region);
        let long_city = written_out(&key.city);
        if long_region.is_some() || long_city.is_some() {
            let region = long_region.unwrap_or(region);
            let city = long_city.unwrap_or(city);
            self.respelt.entry(joined(&country, &region, &city, &postcode)).or_insert(next);
        }

        if !self.countries.contains(&country) {
            self.countries.push(country);
        }
        self.listed.push((key, rule));
        rule
    }

    pub fn by_address(&self, address: &Civic) -> Option<&(CivicKey, usize)> {
        self.in_country(&country_code(address.get("country")?), address)
    }

    /// For an address that gives no country, and fits the keys of only one.
    pub fn in_any_country(&self, address: &Civic) -> Option<&(CivicKey, usize)> {
        let is_local = |(key, _): &&(CivicKey, usize)| {
            [&key.region, &key.city, &key.postcode].iter().any(|part| !part.is_empty())
        };
        let mut found = self
            .countries
            .iter()
            .filter_map(|country| self.in_country(country, address))
            .filter(is_local);

        let first = found.next()?;
        let lacks_country = address.get("country").is_none_or(|country| country.len() != 2);
        (lacks_country && found.next().is_none()).then_some(first)
    }

    /// The longest postcode wins, then a city, then a region.
    fn in_country(&self, country: &str, address: &Civic) -> Option<&(CivicKey, usize)> {
        let choices = |fields: &[&str]| {
            let names = fields.iter().filter_map(|field| address.get(field));
            let spellings = names.flat_map(|name| [Some(plain(name)), written_out(name)]).flatten();
            Vec::from_iter(spellings.chain([String::new()]))
        };
        let (regions, cities) = (choices(&["A2", "A1"]), choices(&["A3"]));
        let postcode = postcode::comparable(country, address.get("PC").unwrap_or_default());
        let mut postcode = String::from_iter(postcode.chars().take(MAX_POSTCODE_CHARS));

        loop {
            for city in &cities {
                for region in &regions {
                    let key = joined(country, region, city, &postcode);
                    if let Some(place) = self.places.get(&key).or_else(|| self.respelt.get(&key)) {
                        return self.listed.get(*place);
                    }
                }
            }
            postcode.pop()?;
        }
    }
}

fn joined(country: &str, region: &str, city: &str, postcode: &str) -> Box<str> {
    [country, region, city, postcode].join("/").into()
}

impl fmt::Display for CivicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "country {}", self.country)?;
        let parts = [("region", &self.region), ("city", &self.city), ("postcode", &self.postcode)];
        parts
            .iter()
            .filter(|(_, value)| !value.is_empty())
            .try_for_each(|(name, value)| write!(f, ", {name} {value}"))
    }
}
