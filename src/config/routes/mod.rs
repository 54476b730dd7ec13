//! Reads the routes and their files.

mod choices;
mod draft;
mod files;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;

use super::document::sound;
use super::{Document, Faults, schema};
use crate::model::Service;
use crate::routing::read::{self, LayerChoices, Reading, TableChoices};
use crate::routing::{Routes, Table, misplacement};
use draft::Draft;
use files::Layers;

pub fn table(document: &Document, faults: &mut Faults) -> Routes {
    let mut layers = Layers::default();
    let mut rules = BTreeMap::from([(Service::sos(), Vec::new())]);

    for (entry, number) in document.routes.iter().zip(1..) {
        let Some(route) = &entry.value else { continue };
        let draft = Draft::new(document, route, number);
        let first_psap = sound(&document.psaps).next().map(|(_, psap)| psap.country.code().into());
        let country = draft.country_of(None).or(first_psap).unwrap_or_default();
        let Some((layer, table)) = choices::read(route, &entry.place, country, faults) else {
            continue;
        };

        let mut loader = Loader { place: &entry.place, route, draft, layer, table, faults };
        loader.load(&mut layers);
        let service = route.service.clone().unwrap_or_else(Service::sos);
        rules.entry(service).or_default().extend(loader.draft.into_rules());
    }

    // The features of every file would otherwise be in memory beside the indexes.
    drop(layers);
    let nearest_within = document.routing.nearest_within_metres.into();
    let tables =
        rules.into_iter().map(|(service, rules)| (service, Table::new(rules, nearest_within)));
    Routes(tables.collect())
}

/// Fills the draft of one route.
struct Loader<'l> {
    place: &'l str,
    route: &'l schema::Route,
    draft: Draft<'l>,
    layer: LayerChoices,
    table: TableChoices,
    faults: &'l mut Faults,
}

impl Loader<'_> {
    fn load(&mut self, layers: &mut Layers) {
        let route = self.route;
        let destination = route.to.as_ref().map(|_| self.draft.rule_for(None).map(drop));
        let parts = [
            ("areas", route.areas.as_ref().map(|file| self.add_areas(file, layers))),
            ("cells", route.cells.as_ref().map(|file| self.add_cells(file))),
            ("civic", route.civic.as_ref().map(|file| self.add_addresses(file))),
            ("mcc", (!route.mcc.0.is_empty()).then(|| self.draft.add_countries())),
            ("default", route.default.then(|| self.draft.make_default())),
        ];
        if parts.iter().all(|(_, outcome)| outcome.is_none()) {
            self.faults.add(self.place, "it needs areas, cells, civic, mcc or default = true");
        }

        // A wrong `to` fails every part, and is reported once.
        let mut causes: Vec<String> = Vec::new();
        for (key, outcome) in [("to", destination)].into_iter().chain(parts) {
            let Some(Err(error)) = outcome else { continue };
            let cause = format!("{error:#}");
            if !causes.iter().any(|earlier| cause.ends_with(earlier)) {
                self.faults.add(&format!("{}.{key}", self.place), &cause);
                causes.push(cause);
            }
        }
    }

    fn add_areas(&mut self, file: &Path, layers: &mut Layers) -> Result<()> {
        let mut reading = layers.areas(file, &self.layer, &self.table.filter)?;
        let country = self.draft.country_of(None);
        reading.remarks.extend(misplacement(&reading.items, country.as_deref()));

        let areas = self.report("areas", file, reading);
        self.draft.rule_for(None)?.areas = areas;
        Ok(())
    }

    fn add_cells(&mut self, file: &Path) -> Result<()> {
        let reading = files::table(file, |bytes| read::cells(bytes, &self.table))?;
        let rows = self.report("cells", file, reading);
        self.draft.add_rows(rows, |rule| &mut rule.cells)
    }

    fn add_addresses(&mut self, file: &Path) -> Result<()> {
        let country_of = |listed: Option<&str>| self.draft.country_of(listed);
        let reading = files::table(file, |bytes| read::addresses(bytes, &self.table, &country_of))?;
        let rows = self.report("civic", file, reading);
        self.draft.add_rows(rows, |rule| &mut rule.addresses)
    }

    /// Passes on what the reader has to say, and returns what it has read.
    fn report<Item>(&mut self, key: &str, file: &Path, reading: Reading<Item>) -> Vec<Item> {
        let place = format!("{}.{key}", self.place);
        let name = file.file_name().unwrap_or_default().display();
        self.faults.readings.push(format!("{place}: {name}: {}", reading.summary));

        for remark in &reading.remarks {
            self.faults.notice(&place, files::with_file(remark, file));
        }
        reading.items
    }
}
