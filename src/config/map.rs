//! Opens the street map.

use std::sync::Arc;

use super::{Document, Faults};
use crate::gateway::StreetMap;
use crate::map::Map;

pub fn map(document: &Document, faults: &mut Faults) -> Option<Arc<StreetMap>> {
    const PLACE: &str = "map.file";
    let file = document.map.file.as_ref()?;
    let opened = Map::open(file).map_err(|cause| format!("cannot use {}: {cause}", file.display()));
    let mut map = faults.check(PLACE, opened)?;

    faults.readings.push(format!("{PLACE}: {}", map.summary()));
    if let Some(shortcoming) = map.shortcoming() {
        faults.notice(PLACE, shortcoming);
    }

    if let Some(credit) = &document.map.credit {
        map.credit.clone_from(credit);
    } else if map.credit.is_empty() {
        faults.notice(PLACE, "it credits nobody. If its licence asks for credit, set map.credit");
    }
    Some(Arc::new(StreetMap::new(map)))
}
