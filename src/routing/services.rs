//! A table for each service. A service with no answer falls back to its parent (RFC 5031).

use std::collections::BTreeMap;

use super::{Boundary, Decision, Query, Step, Table};
use crate::model::Service;

pub struct Routes(pub BTreeMap<Service, Table>);

impl Routes {
    /// The decision, and the service whose routes made it.
    pub fn decide(&self, service: &Service, query: &Query) -> Option<(&Service, Decision<'_>)> {
        let decisions = self
            .tables_for(service)
            .filter_map(|(service, table)| Some((service, table.decide(query)?)));
        // Being near a sub-service's area counts for less than being inside the parent's.
        decisions.min_by_key(|(_, decision)| {
            matches!(decision.step, Step::Nearest | Step::Fringe | Step::OtherPosition)
        })
    }

    /// The tables of `service` and of its ancestors, nearest first.
    pub fn tables_for<'r>(
        &'r self,
        service: &Service,
    ) -> impl Iterator<Item = (&'r Service, &'r Table)> {
        self.0.iter().rev().filter(|(candidate, _)| candidate.covers(service))
    }

    pub fn boundary(&self, key: &str) -> Option<&Boundary> {
        self.0.values().find_map(|table| table.boundary_by_key(key))
    }
}
