//! The rules of one route: one for each destination that it or its tables name.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

use crate::config::document::{has_name, sound};
use crate::config::{Document, schema};
use crate::routing::read::Keyed;
use crate::routing::{CellKey, Rule};

pub struct Draft<'d> {
    document: &'d Document,
    route: &'d schema::Route,
    number: usize,
    rules: BTreeMap<String, Rule>,
}

impl<'d> Draft<'d> {
    pub fn new(document: &'d Document, route: &'d schema::Route, number: usize) -> Self {
        Self { document, route, number, rules: BTreeMap::new() }
    }

    pub fn into_rules(self) -> impl Iterator<Item = Rule> {
        self.rules.into_values()
    }

    /// The country of the PSAP that a row names, or else of the route's. `None` for a peer.
    pub fn country_of(&self, listed: Option<&str>) -> Option<String> {
        let name = listed.or(self.route.to.as_deref())?;
        let mut psaps = sound(&self.document.psaps).map(|(_, psap)| psap);
        let psap = psaps.find(|psap| psap.name.eq_ignore_ascii_case(name))?;
        Some(psap.country.code().to_owned())
    }

    pub fn add_rows<Key>(
        &mut self,
        rows: Vec<Keyed<Key>>,
        keys_of: fn(&mut Rule) -> &mut Vec<Key>,
    ) -> Result<()> {
        for row in rows {
            keys_of(self.rule_for(row.to.as_deref())?).push(row.key);
        }
        Ok(())
    }

    pub fn add_countries(&mut self) -> Result<()> {
        let route = self.route;
        for code in &route.mcc.0 {
            let mcc = code
                .parse()
                .ok()
                .filter(|mcc| *mcc <= 999)
                .with_context(|| format!("{code:?} is not a mobile country code"))?;
            self.rule_for(None)?.cells.push(CellKey { mcc, ..CellKey::default() });
        }
        Ok(())
    }

    pub fn make_default(&mut self) -> Result<()> {
        self.rule_for(None)?.default = true;
        Ok(())
    }

    /// `listed` is the destination that a row of a table names.
    pub fn rule_for(&mut self, listed: Option<&str>) -> Result<&mut Rule> {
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
            let rule = Rule { route: self.number, to: self.destination(name)?, ..Rule::default() };
            self.rules.insert(name.to_owned(), rule);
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
