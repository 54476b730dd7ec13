//! What is doubtful in a table that can still be used. This is too slow for every start.

use std::collections::BTreeSet;

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Area as _, BooleanOps, Coord};
use rstar::RTreeObject;

use super::Table;

/// Neighbours drawn from different sources overlap in slivers, which are not worth a remark.
const MIN_OVERLAP: f64 = 0.001;

impl Table {
    /// Remarks, each with the number of the route that it is about.
    pub fn survey(&self) -> Vec<(usize, String)> {
        let mut remarks = Vec::new();
        for (&(holder, loser), count) in &self.shadowed {
            let (route, to) = &self.rules[holder];
            remarks.push((
                self.rules[loser].0,
                format!(
                    "{count} of its keys for {} go to {to}, as route {route} lists them first",
                    self.rules[loser].1
                ),
            ));
        }
        for (area, at) in self.crossings() {
            let (rule, area) = &self.areas.list[area];
            remarks.push((
                self.rules[*rule].0,
                format!("the border of {} crosses itself at {:.5}, {:.5}", area.label, at.y, at.x),
            ));
        }
        for (earlier, later) in self.neighbours() {
            let ((first_rule, first), (rule, second)) =
                (&self.areas.list[earlier], &self.areas.list[later]);
            let ((first_route, first_to), (route, to)) =
                (&self.rules[*first_rule], &self.rules[*rule]);
            if first_to == to {
                continue;
            }
            let common = first.geometry.intersection(&second.geometry).unsigned_area();
            if common
                > MIN_OVERLAP * first.geometry.unsigned_area().min(second.geometry.unsigned_area())
            {
                let percent = 100.0 * common / second.geometry.unsigned_area();
                remarks.push((*route, format!("{percent:.1}% of {} overlaps {} of route {first_route}, and goes to {first_to}", second.label, first.label)));
            }
        }
        remarks.sort_by_key(|(route, _)| *route);
        remarks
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
