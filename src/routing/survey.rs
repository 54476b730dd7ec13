//! What is doubtful in a table that can still be used. This is too slow for every start.

use std::collections::BTreeSet;

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Area as _, BooleanOps, Coord, CoordsIter, Line, MultiPolygon};
use rstar::RTreeObject;

use super::Table;
use super::gaps::{Gap, gaps, square_metres};

/// Neighbours drawn from different sources overlap in slivers, which are not worth a remark.
const MIN_OVERLAP: f64 = 0.001;
const MIN_OVERLAP_SQUARE_METRES: f64 = 1e6;
/// Areas from different sources can leave thousands of gaps. Only the largest are named, and the
/// rest are counted.
const MAX_NAMED_GAPS: usize = 10;
const MAX_NAMED_NEIGHBOURS: usize = 4;

/// A place on the map where the areas are not as they should be.
pub struct Blemish {
    pub kind: BlemishKind,
    /// The number of the route that it is about.
    pub route: usize,
    pub words: String,
    pub near: Coord,
    pub region: MultiPolygon,
    /// Lines across a gap that has no outline.
    pub rungs: Vec<Line>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BlemishKind {
    Gap,
    Overlap,
    Crossing,
}

impl Table {
    /// Remarks, each with the number of the route that it is about.
    pub fn survey(&self) -> Vec<(usize, String)> {
        let mut remarks = Vec::new();
        for (&(holder, loser), count) in &self.shadowed {
            let ((route, to), (own_route, own_to)) = (&self.rules[holder], &self.rules[loser]);
            let words = format!(
                "{count} of its keys for {own_to} go to {to}, as route {route} lists them first"
            );
            remarks.push((*own_route, words));
        }

        let (mut gaps, others): (Vec<_>, Vec<_>) =
            self.blemishes().into_iter().partition(|blemish| blemish.kind == BlemishKind::Gap);
        let unnamed = gaps.split_off(gaps.len().min(MAX_NAMED_GAPS));
        remarks.extend(others.into_iter().chain(gaps).map(|it| (it.route, it.words)));
        remarks.sort_by_key(|(route, _)| *route);

        if let Some(first) = unnamed.first() {
            let words =
                format!("{} smaller gaps are not named. `route --map` draws all", unnamed.len());
            remarks.push((first.route, words));
        }
        remarks
    }

    /// The gaps come last, and the largest of them first.
    pub fn blemishes(&self) -> Vec<Blemish> {
        let crossings = self.crossings().into_iter().map(|(area, at)| self.crossing(area, at));
        let overlaps = self.neighbours().into_iter().filter_map(|(a, b)| self.overlap(a, b));
        let gaps = gaps(&self.areas).into_iter().map(|gap| self.gap(gap));
        crossings.chain(overlaps).chain(gaps).collect()
    }

    fn crossing(&self, area: usize, at: Coord) -> Blemish {
        let label = self.label_of(area);
        let words = format!("the border of {label} crosses itself at {:.5}, {:.5}", at.y, at.x);
        self.blemish(BlemishKind::Crossing, area, words, at)
    }

    fn overlap(&self, earlier: usize, later: usize) -> Option<Blemish> {
        let winner = self.destination_of(earlier);
        if winner == self.destination_of(later) {
            return None;
        }

        let [first, second] = [earlier, later].map(|area| &self.areas.list[area].1);
        let region = first.geometry.intersection(&second.geometry);
        let (common, whole) = (region.unsigned_area(), second.geometry.unsigned_area());
        let is_small = region.iter().map(square_metres).sum::<f64>() < MIN_OVERLAP_SQUARE_METRES;
        if is_small && common <= MIN_OVERLAP * whole.min(first.geometry.unsigned_area()) {
            return None;
        }

        let percent = 100.0 * common / whole;
        let decimals = if percent < 0.1 { 3 } else { 1 };
        let words = format!(
            "{percent:.decimals$}% of {} overlaps {} of route {}, and goes to {winner}",
            second.label,
            first.label,
            self.route_of(earlier)
        );
        let near = region.coords_iter().next()?;
        Some(Blemish { region, ..self.blemish(BlemishKind::Overlap, later, words, near) })
    }

    fn gap(&self, gap: Gap) -> Blemish {
        let mut labels = Vec::from_iter(gap.between.iter().map(|area| self.label_of(*area)));
        if labels.len() > MAX_NAMED_NEIGHBOURS {
            labels.splice(MAX_NAMED_NEIGHBOURS - 1.., ["others"]);
        }
        let last = labels.pop().unwrap_or_default();

        let size = match gap.square_metres {
            ..1e5 => format!("{:.0} m²", gap.square_metres),
            _ => format!("{:.1} km²", gap.square_metres / 1e6),
        };
        let words = format!(
            "a gap of {size}, about {:.0} m wide, lies between {} and {last} near {:.5}, {:.5}",
            gap.width_metres,
            labels.join(", "),
            gap.near.y,
            gap.near.x
        );

        let area = gap.between.last().copied().unwrap_or_default();
        let blemish = self.blemish(BlemishKind::Gap, area, words, gap.near);
        Blemish { region: gap.outline.into_iter().collect(), rungs: gap.rungs, ..blemish }
    }

    fn blemish(&self, kind: BlemishKind, area: usize, words: String, near: Coord) -> Blemish {
        let route = self.route_of(area);
        Blemish { kind, route, words, near, region: MultiPolygon::empty(), rungs: Vec::new() }
    }

    fn label_of(&self, area: usize) -> &str {
        &self.areas.list[area].1.label
    }

    fn route_of(&self, area: usize) -> usize {
        self.rules[self.areas.list[area].0].0
    }

    /// Pairs of areas that may overlap, the earlier first.
    fn neighbours(&self) -> BTreeSet<(usize, usize)> {
        let pairs = self.areas.list.iter().enumerate().flat_map(|(later, (_, area))| {
            self.areas
                .parts
                .locate_in_envelope_intersecting(area.bounds())
                .map(move |part| (part.data.area, later))
        });
        pairs.filter(|(earlier, later)| earlier < later).collect()
    }

    /// For each area whose border crosses itself, one place where it does.
    fn crossings(&self) -> std::collections::BTreeMap<usize, Coord> {
        let borders = &self.areas.borders;
        let crossings = borders.iter().filter_map(|stretch| {
            let nearby = borders
                .locate_in_envelope_intersecting(stretch.envelope())
                .filter(|other| other.data.area == stretch.data.area);
            let mut pairs = nearby
                .flat_map(|other| other.data.edges())
                .flat_map(|edge| stretch.data.edges().map(move |own| (own, edge)));
            pairs.find_map(|(own, edge)| match line_intersection(own, edge)? {
                LineIntersection::SinglePoint { intersection, is_proper: true } => {
                    Some((stretch.data.area, intersection))
                }
                _ => None,
            })
        });
        crossings.collect()
    }
}
