//! Reads the routes and their files.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::document::{has_name, sound};
use super::file_set::file_set;
use super::{Document, Faults, read_text, schema};
use crate::model::Service;
use crate::routing::read::{self, Feature, Filter};
use crate::routing::{Area, CellKey, Routes, Rule, Table};

pub fn table(document: &Document, faults: &mut Faults) -> Routes {
    let mut reader = Reader { features: HashMap::new() };
    let mut rules = BTreeMap::from([(Service::sos(), Vec::new())]);
    for (entry, number) in document.routes.iter().zip(1..) {
        let Some(route) = &entry.value else { continue };
        let mut draft = Draft { document, route, number, rules: BTreeMap::new() };
        let filter: Filter =
            route.filter.iter().map(|(name, values)| (name.clone(), values.0.clone())).collect();
        let mut remarks = Vec::new();
        let parts = [
            ("to", route.to.as_ref().map(|_| draft.rule_for(None).map(drop))),
            (
                "areas",
                route.areas.as_ref().map(|file| draft.add_areas(reader.areas(file, &filter))),
            ),
            ("cells", route.cells.as_ref().map(|file| draft.add_cells(file, &filter))),
            (
                "civic",
                route.civic.as_ref().map(|file| draft.add_addresses(file, &filter, &mut remarks)),
            ),
            ("mcc", (!route.mcc.0.is_empty()).then(|| draft.add_countries())),
            (
                "default",
                route.default.then(|| draft.rule_for(None).map(|rule| rule.default = true)),
            ),
        ];
        if parts[1..].iter().all(|(_, outcome)| outcome.is_none()) {
            faults.add(&entry.place, "it needs areas, cells, civic, mcc or default = true");
        }
        let mut causes: Vec<String> = Vec::new();
        for (key, cause) in parts
            .into_iter()
            .filter_map(|(key, outcome)| Some((key, format!("{:#}", outcome?.err()?))))
        {
            if !causes.iter().any(|earlier| cause.ends_with(earlier)) {
                faults.add(&format!("{}.{key}", entry.place), &cause);
                causes.push(cause);
            }
        }
        remarks.iter().for_each(|remark| faults.notice(&format!("{}.civic", entry.place), remark));
        rules
            .entry(route.service.clone().unwrap_or_else(Service::sos))
            .or_default()
            .extend(draft.rules.into_values());
    }
    let nearest_within = document.routing.nearest_within_metres.into();
    Routes(
        rules
            .into_iter()
            .map(|(service, rules)| (service, Table::new(rules, nearest_within)))
            .collect(),
    )
}

/// Reads each boundary file once, however many routes name it.
struct Reader<'d> {
    features: HashMap<&'d Path, Result<Vec<Feature>, String>>,
}

impl<'d> Reader<'d> {
    fn areas(&mut self, file: &'d Path, filter: &Filter) -> Result<Vec<Area>> {
        let features = self
            .features
            .entry(file)
            .or_insert_with(|| features(file).map_err(|error| format!("{error:#}")));
        in_file(file, read::select(features.as_ref().map_err(|cause| anyhow!("{cause}"))?, filter))
    }
}

fn features(file: &Path) -> Result<Vec<Feature>> {
    let [shp, dbf, prj, cpg] = &file_set(file)[..] else {
        return in_file(file, read::geojson(&read_text(file)?));
    };
    let bytes = |file: &PathBuf| {
        std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))
    };
    let text = |file: &PathBuf| if file.exists() { read_text(file) } else { Ok(String::new()) };
    in_file(
        file,
        read::shapefile(&read::Shapefile {
            shp: &bytes(shp)?,
            dbf: &bytes(dbf)?,
            prj: &text(prj)?,
            cpg: &text(cpg)?,
        }),
    )
}

fn in_file<T>(file: &Path, outcome: Result<T, String>) -> Result<T> {
    outcome.map_err(|cause| anyhow!("{}: {cause}", file.display()))
}

/// The rules of one route: one for each destination that it or its tables name.
struct Draft<'d> {
    document: &'d Document,
    route: &'d schema::Route,
    number: usize,
    rules: BTreeMap<String, Rule>,
}

impl Draft<'_> {
    fn add_areas(&mut self, areas: Result<Vec<Area>>) -> Result<()> {
        let areas = areas?;
        self.rule_for(None).map(|rule| rule.areas = areas)
    }

    fn add_cells(&mut self, file: &Path, filter: &Filter) -> Result<()> {
        let rows = in_file(file, read::cells(&read_text(file)?, filter))?;
        rows.into_iter().try_for_each(|row| {
            self.rule_for(row.to.as_deref()).map(|rule| rule.cells.push(row.key))
        })
    }

    fn add_addresses(
        &mut self,
        file: &Path,
        filter: &Filter,
        remarks: &mut Vec<String>,
    ) -> Result<()> {
        let country_of = |listed: Option<&str>| {
            let name = listed.or(self.route.to.as_deref())?;
            sound(&self.document.psaps)
                .find(|(_, psap)| psap.name.eq_ignore_ascii_case(name))
                .map(|(_, psap)| psap.country.code().to_owned())
        };
        let rows = in_file(file, read::addresses(&read_text(file)?, filter, country_of, remarks))?;
        rows.into_iter().try_for_each(|row| {
            self.rule_for(row.to.as_deref()).map(|rule| rule.addresses.push(row.key))
        })
    }

    fn add_countries(&mut self) -> Result<()> {
        self.route.mcc.0.iter().try_for_each(|code| {
            let mcc = code
                .parse()
                .ok()
                .filter(|mcc| *mcc <= 999)
                .with_context(|| format!("{code:?} is not a mobile country code"))?;
            self.rule_for(None).map(|rule| rule.cells.push(CellKey { mcc, ..CellKey::default() }))
        })
    }

    /// `listed` is the destination that a row of a table names.
    fn rule_for(&mut self, listed: Option<&str>) -> Result<&mut Rule> {
        let name = match (self.route.to.as_deref(), listed) {
            (Some(own), Some(listed)) if !own.eq_ignore_ascii_case(listed) => {
                bail!(
                    "its table sends a row to {listed:?}, and `to` says {own:?}. Leave `to` out, or pick rows with `where`"
                )
            }
            (own, listed) => own
                .or(listed)
                .context("it needs `to`, or a table that names a destination in each row")?,
        };
        if !self.rules.contains_key(name) {
            self.rules.insert(
                name.to_owned(),
                Rule { route: self.number, to: self.destination(name)?, ..Rule::default() },
            );
        }
        self.rules.get_mut(name).context("a rule has gone")
    }

    /// The PSAP or peer called `name`, as the configuration spells it.
    fn destination(&self, name: &str) -> Result<String> {
        let Document { psaps, peers, .. } = self.document;
        let mut names = psaps
            .iter()
            .map(|psap| &psap.name)
            .chain(peers.iter().map(|peer| &peer.name))
            .flatten();
        let exact = (has_name(psaps, name) || has_name(peers, name)).then(|| name.to_owned());
        let name = exact
            .or_else(|| names.find(|known| known.eq_ignore_ascii_case(name)).cloned())
            .with_context(|| format!("there is no PSAP or peer {name:?}"))?;
        let takes_calls = sound(peers).all(|(_, peer)| peer.name != name || peer.takes_calls());
        ensure!(takes_calls, "the peer {name:?} must be a PSP or an ASP with a `node`");
        Ok(name)
    }
}
