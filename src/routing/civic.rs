//! Routes by country, region, city and the start of the postcode.

use std::collections::HashMap;
use std::fmt;

use crate::model::{Civic, fold};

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

/// Each key as it was written, and the index of its rule, under its folded form.
#[derive(Default)]
pub(super) struct Addresses {
    keys: HashMap<CivicKey, (CivicKey, usize)>,
    countries: Vec<String>,
}

impl Addresses {
    /// Returns the rule that has the key, which is an earlier one if it was listed before.
    pub fn insert(&mut self, key: CivicKey, rule: usize) -> usize {
        let [country, region, city, postcode] =
            [&key.country, &key.region, &key.city, &key.postcode].map(|part| plain(part));
        if !self.countries.contains(&country) {
            self.countries.push(country.clone());
        }
        self.keys.entry(CivicKey { country, region, city, postcode }).or_insert((key, rule)).1
    }

    pub fn by_address(&self, address: &Civic) -> Option<&(CivicKey, usize)> {
        self.in_country(&plain(address.get("country")?), address)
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
        found.next().filter(|_| {
            address.get("country").is_none_or(|country| country.len() != 2)
                && found.next().is_none()
        })
    }

    /// The longest postcode wins, then a city, then a region.
    fn in_country(&self, country: &str, address: &Civic) -> Option<&(CivicKey, usize)> {
        let choices = |fields: &[&str]| {
            fields
                .iter()
                .filter_map(|field| address.get(field))
                .map(plain)
                .chain([String::new()])
                .collect::<Vec<_>>()
        };
        let (regions, cities) = (choices(&["A2", "A1"]), choices(&["A3"]));
        let mut key = CivicKey { country: country.to_owned(), ..CivicKey::default() };
        key.postcode =
            plain(address.get("PC").unwrap_or_default()).chars().take(MAX_POSTCODE_CHARS).collect();
        loop {
            for (city, region) in
                cities.iter().flat_map(|city| regions.iter().map(move |region| (city, region)))
            {
                key.city.clone_from(city);
                key.region.clone_from(region);
                if let Some(found) = self.keys.get(&key) {
                    return Some(found);
                }
            }
            key.postcode.pop()?;
        }
    }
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

/// Letters and digits alone, without case or accents.
pub(super) fn plain(text: &str) -> String {
    fold(text).chars().filter(|c| c.is_alphanumeric()).collect()
}
