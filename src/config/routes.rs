//! Reads the routes and their files.

use super::document::{has_name, sound};
use super::{Document, Faults, read_text};
use crate::routing::{Rule, Table, read_geojson};

pub fn table(document: &Document, faults: &mut Faults) -> Table {
    let mut rules = Vec::new();
    for (place, route) in sound(&document.routes) {
        if !has_name(&document.psaps, &route.to) {
            faults.add(&format!("{place}.to"), format!("there is no PSAP {:?}", route.to));
        }
        let filter = route
            .filter
            .iter()
            .map(|(name, value)| (name.clone(), value.as_str().unwrap_or_default().to_owned()))
            .collect();
        let text = route.areas.as_ref().and_then(|file| faults.check(place, read_text(file)));
        let areas = text.and_then(|text| faults.check(place, read_geojson(&text, &filter)));
        rules.push(Rule { to: route.to.clone(), areas: areas.unwrap_or_default() });
    }
    Table::new(rules)
}
