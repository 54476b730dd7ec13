//! The routes of one service. It tries the routing steps in order, and the first answer decides.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::areas::Areas;
use super::cells::Cells;
use super::civic::Addresses;
use super::decision::Ground;
use super::shares::shares;
use super::{Area, Boundary, CellKey, CivicKey, Decision, Query, Step};
use crate::model::Shape;

/// A point exactly on a border lies inside no area. Within this distance it counts as inside.
const ON_THE_BORDER_METRES: f64 = 0.001;

/// What one `[[route]]` sends to one destination, with its files read.
#[derive(Clone, Default)]
pub struct Rule {
    /// The number of the route in the configuration, from 1.
    pub route: usize,
    /// The name of a PSAP or a peer.
    pub to: String,
    pub areas: Vec<Area>,
    pub cells: Vec<CellKey>,
    pub addresses: Vec<CivicKey>,
    pub default: bool,
}

pub struct Table {
    /// The route number and the destination of each rule.
    pub(super) rules: Vec<(usize, String)>,
    pub(super) areas: Areas,
    /// For each area, worked out when first asked for.
    pub(super) boundaries: Vec<OnceLock<Vec<Boundary>>>,
    cells: Cells,
    addresses: Addresses,
    default: Option<usize>,
    nearest_within: f64,
    /// For pairs of rules with different destinations, how many keys the earlier takes from the later.
    pub(super) shadowed: BTreeMap<(usize, usize), usize>,
}

/// The destination that holds most of a shape.
struct LargestShare<'t> {
    rule: usize,
    ground: Ground<'t>,
    /// The fraction of the shape that all areas hold together, whatever their destination.
    covered: f64,
}

impl Table {
    /// A position in no area goes to the nearest one that is `nearest_within` metres away or less.
    pub fn new(rules: Vec<Rule>, nearest_within: f64) -> Self {
        let names: Vec<_> = rules.iter().map(|rule| (rule.route, rule.to.clone())).collect();
        let (mut areas, mut cells, mut addresses) =
            (Vec::new(), Cells::default(), Addresses::default());
        let (mut default, mut shadowed) = (None, BTreeMap::new());
        addresses.reserve(rules.iter().map(|rule| rule.addresses.len()).sum());

        for (index, rule) in rules.into_iter().enumerate() {
            areas.extend(rule.areas.into_iter().map(|area| (index, area)));
            let holders = (rule.cells.into_iter().map(|key| cells.insert(key, index)))
                .chain(rule.addresses.into_iter().map(|key| addresses.insert(key, index)))
                .chain(rule.default.then(|| *default.get_or_insert(index)));
            for holder in holders.filter(|holder| names[*holder].1 != rule.to) {
                *shadowed.entry((holder, index)).or_default() += 1;
            }
        }

        let nearest_within = nearest_within.max(ON_THE_BORDER_METRES);
        let boundaries = areas.iter().map(|_| OnceLock::new()).collect();
        Self {
            boundaries,
            rules: names,
            areas: Areas::new(areas),
            cells,
            addresses,
            default,
            nearest_within,
            shadowed,
        }
    }

    pub fn decide(&self, query: &Query) -> Option<Decision<'_>> {
        Step::ALL.into_iter().find_map(|step| self.attempt(step, query))
    }

    /// What one step says, whether or not an earlier one has decided.
    pub fn attempt(&self, step: Step, query: &Query) -> Option<Decision<'_>> {
        // The position that the call taker will see.
        let shown = query.shapes.first();
        let mut addresses = query.addresses.iter();

        let (rule, ground) = match step {
            Step::Area => shown.and_then(|shape| self.by_area(shape)),
            Step::Nearest => shown.and_then(|shape| self.by_nearest(shape)),
            Step::Cell => {
                query.cells.iter().find_map(|cell| Some((self.cells.by_cell(cell)?, Ground::Cell)))
            }
            Step::Address => addresses
                .find_map(|address| self.addresses.by_address(address))
                .map(|(key, rule)| (*rule, Ground::Address(key))),
            Step::Country => {
                // A neighbouring cell may be across a border, so it counts only if none is serving.
                let serving = query.cells.iter().any(|cell| cell.serving);
                let mut cells = query.cells.iter().filter(|cell| cell.serving == serving);
                cells
                    .find_map(|cell| self.cells.by_network(cell))
                    .map(|(rule, mcc)| (rule, Ground::Network(mcc)))
            }
            Step::AddressWithoutCountry => addresses
                .find_map(|address| self.addresses.in_any_country(address))
                .map(|(key, rule)| (*rule, Ground::Address(key))),
            Step::Fringe => shown
                .and_then(|shape| self.by_share(shape))
                .map(|largest| (largest.rule, largest.ground)),
            Step::OtherPosition => query.shapes.iter().skip(1).find_map(|shape| {
                let (rule, area) =
                    &self.areas.list[self.areas.holding(shape.centroid().point().0)?];
                Some((*rule, Ground::OtherPosition(area)))
            }),
            Step::Default => self.default.map(|rule| (rule, Ground::Nothing)),
        }?;

        let (route, to) = &self.rules[rule];
        Some(Decision { to, step, route: *route, ground })
    }

    /// Every area, with its destination.
    pub fn areas(&self) -> impl Iterator<Item = (&str, &Area)> {
        self.areas.list.iter().map(|(rule, area)| (self.rules[*rule].1.as_str(), area))
    }

    pub(super) fn destination_of(&self, area: usize) -> &str {
        &self.rules[self.areas.list[area].0].1
    }

    /// For a shape whose centre is in an area, or that is mostly within the areas.
    fn by_area(&self, shape: &Shape) -> Option<(usize, Ground<'_>)> {
        let (centre, radius) = shape.enclosing_circle();
        let holding = self.areas.holding(centre.point().0).map(|area| &self.areas.list[area]);
        let may_cross_border =
            radius.is_some_and(|radius| self.areas.may_have_border_within(centre, radius.get()));

        if may_cross_border
            && let Some(largest) = self.by_share(shape)
            && (holding.is_some() || largest.covered >= 0.5)
        {
            return Some((largest.rule, largest.ground));
        }
        holding.map(|(rule, area)| (*rule, Ground::Inside(area)))
    }

    /// For a shape whose centre is near an area. If areas hold part of the shape, the largest share
    /// decides. Otherwise the nearest border does.
    fn by_nearest(&self, shape: &Shape) -> Option<(usize, Ground<'_>)> {
        let (area, metres) = self.areas.nearest(shape.centroid(), self.nearest_within)?;
        if let Some(largest) = self.by_share(shape) {
            return Some((largest.rule, largest.ground));
        }

        let (rule, area) = &self.areas.list[area];
        let ground = if metres <= ON_THE_BORDER_METRES {
            Ground::Inside(area)
        } else {
            Ground::Near(area, metres)
        };
        Some((*rule, ground))
    }

    /// `None` if no area holds any of the shape.
    fn by_share(&self, shape: &Shape) -> Option<LargestShare<'_>> {
        let shares = shares(&self.areas, shape);
        let to = |area| self.destination_of(area);

        let mut totals: BTreeMap<&str, f64> = BTreeMap::new();
        for (area, share) in &shares {
            *totals.entry(to(*area)).or_default() += share;
        }

        let weights = |(area, share): &(&usize, &f64)| (totals[to(**area)], **share);
        // The first route should win a tie. `max_by` takes the last of equals, so the order is reversed.
        let (&best, _) = shares.iter().rev().max_by(|a, b| {
            weights(a).partial_cmp(&weights(b)).unwrap_or(std::cmp::Ordering::Equal)
        })?;

        let (rule, area) = &self.areas.list[best];
        let share = totals[to(best)];
        let ground = if shares.len() == 1 && share > 0.999 {
            Ground::Inside(area)
        } else {
            Ground::Share(area, share)
        };
        Some(LargestShare { rule: *rule, ground, covered: totals.values().sum() })
    }
}
