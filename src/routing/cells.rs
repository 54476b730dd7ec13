//! Routes by serving cell and by mobile network.

use std::collections::BTreeMap;

use crate::model::Cell;

/// A cell, a location area, a network or a country. What is `None` matches anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CellKey {
    pub mcc: u16,
    /// The network code. It is compared as a number, because a spreadsheet turns 07 into 7.
    pub mnc: Option<u16>,
    pub area: Option<u64>,
    pub id: Option<u64>,
}

/// The index of the rule for each key. Cell lists usually come sorted, so a tree fills faster than
/// a large hash map would.
#[derive(Default)]
pub(super) struct Cells {
    exact: BTreeMap<CellKey, usize>,
    /// Cells that are listed with an area, for a phone that reports none.
    /// `None` where two routes have a cell of that id.
    by_id_alone: BTreeMap<CellKey, Option<usize>>,
}

impl Cells {
    /// Returns the rule that has the key, which is an earlier one if it was listed before.
    pub fn insert(&mut self, key: CellKey, rule: usize) -> usize {
        if key.area.is_some() && key.id.is_some() {
            let known = self.by_id_alone.entry(CellKey { area: None, ..key }).or_insert(Some(rule));
            known.take_if(|known| *known != rule);
        }
        *self.exact.entry(key).or_insert(rule)
    }

    pub fn by_cell(&self, cell: &Cell) -> Option<usize> {
        let key = CellKey::of(cell).filter(|_| cell.serving)?;
        let listed = |key: CellKey| {
            self.exact.get(&key).copied().filter(|_| key.area.is_some() || key.id.is_some())
        };

        // The cell itself is tried first, with and without its area, and then its whole area.
        listed(key)
            .or_else(|| listed(CellKey { area: None, ..key }))
            .or_else(|| *self.by_id_alone.get(&key)?)
            .or_else(|| listed(CellKey { id: None, ..key }))
    }

    /// The rule, and the country code that chose it.
    pub fn by_network(&self, cell: &Cell) -> Option<(usize, u16)> {
        let network = CellKey { area: None, id: None, ..CellKey::of(cell)? };
        let rule = self
            .exact
            .get(&network)
            .or_else(|| self.exact.get(&CellKey { mnc: None, ..network }))?;
        Some((*rule, network.mcc))
    }
}

impl CellKey {
    fn of(cell: &Cell) -> Option<Self> {
        let mnc = cell.mnc.as_ref().and_then(|mnc| mnc.parse().ok());
        Some(Self { mcc: cell.mcc.parse().ok()?, mnc, area: cell.area, id: cell.id })
    }
}
