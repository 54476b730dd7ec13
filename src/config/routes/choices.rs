//! Checks the keys of a route that say how to read its files.

use std::collections::BTreeMap;

use crate::config::{Faults, schema};
use crate::routing::read::{CodePage, LayerChoices, System, TableChoices, column_keys};

/// `country` is that of the route's PSAP. `None` if a key is faulty.
pub fn read(
    route: &schema::Route,
    place: &str,
    country: String,
    faults: &mut Faults,
) -> Option<(LayerChoices, TableChoices)> {
    let found = faulty_keys(route);
    for (key, cause) in &found {
        faults.add(&format!("{place}.{key}"), cause);
    }

    let lists = |table: &BTreeMap<String, schema::Values>| {
        table.iter().map(|(name, values)| (name.clone(), values.0.clone())).collect()
    };
    let code_page = text(&route.encoding).and_then(|label| CodePage::named(&label));
    let layer = LayerChoices { layer: text(&route.layer), system: text(&route.crs), code_page };
    let table = TableChoices {
        filter: lists(&route.filter),
        sheet: text(&route.sheet),
        columns: lists(&route.columns),
        code_page,
        country,
    };
    found.is_empty().then_some((layer, table))
}

fn faulty_keys(route: &schema::Route) -> Vec<(&'static str, String)> {
    let mut found = Vec::new();

    let has_table = route.cells.is_some() || route.civic.is_some();
    for (key, is_given, is_used, needs) in [
        ("layer", text(&route.layer).is_some(), route.areas.is_some(), "areas"),
        ("crs", text(&route.crs).is_some(), route.areas.is_some(), "areas"),
        ("sheet", text(&route.sheet).is_some(), has_table, "cells or civic"),
        ("columns", !route.columns.is_empty(), has_table, "cells or civic"),
    ] {
        if is_given && !is_used {
            found.push((key, format!("it is only for a route with {needs}")));
        }
    }

    if let Some(Err(cause)) = text(&route.crs).map(|system| System::read(&system)) {
        let file = route.areas.clone().unwrap_or_default();
        found.push(("crs", super::files::with_file(&cause, &file)));
    }
    if let Some(label) = text(&route.encoding).filter(|label| CodePage::named(label).is_none()) {
        found.push((
            "encoding",
            format!("{label:?} is not a code page, such as windows-1250 or cp850"),
        ));
    }

    let known = column_keys(route.cells.is_some(), route.civic.is_some());
    for (key, headers) in &route.columns {
        if !known.contains(&key.as_str()) {
            found.push(("columns", format!("{key:?} is none of: {}", known.join(", "))));
        } else if headers.0.len() != 1 && key != "ignore" {
            found.push(("columns", format!("{key} takes one header")));
        }
    }
    found
}

/// A number is as good as its digits in quotes.
fn text(value: &schema::Values) -> Option<String> {
    Some(value.0.join(",")).filter(|text| !text.is_empty())
}
