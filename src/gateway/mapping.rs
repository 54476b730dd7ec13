//! Answers a routing proxy from the routing table. No call is involved.

use std::collections::BTreeSet;

use super::{Psap, Setup};
use crate::model::{Place, Service};
use crate::routing::{Query, Step};

pub struct Mapping<'s> {
    pub psap: &'s Psap,
    /// The one asked for, or an ancestor of it.
    pub service: &'s Service,
    pub is_default: bool,
    /// The region around the place with the same mapping, and its key.
    pub region: Option<(&'s str, &'s geo::Polygon)>,
}

impl Setup {
    /// `None` too for a place that is routed to a peer, which takes no voice calls.
    pub fn map(&self, place: &Place, service: &Service) -> Option<Mapping<'_>> {
        let (service, decision) = self.routes.decide(service, &query(place))?;
        let boundary = match place {
            Place::Geodetic(shape) => {
                self.routes.0.get(service)?.boundary_around(shape.centroid(), decision.to)
            }
            Place::Civic(_) => None,
        };
        let region = boundary.map(|boundary| (boundary.key.as_str(), &boundary.polygon));
        Some(Mapping {
            psap: self.psap(decision.to)?,
            service,
            is_default: matches!(decision.step, Step::Nearest | Step::Default),
            region,
        })
    }

    /// The routing areas of emergency calls, each with its destination and its label.
    pub fn areas(&self) -> impl Iterator<Item = (&str, &str, &geo::MultiPolygon)> {
        let areas = self.routes.0.get(&Service::sos()).into_iter().flat_map(|table| table.areas());
        areas.map(|(to, area)| (to, area.label.as_str(), &area.geometry))
    }

    pub fn offers(&self, service: &Service) -> bool {
        self.routes.tables_for(service).next().is_some()
    }

    pub fn region(&self, key: &str) -> Option<&geo::Polygon> {
        self.routes.boundary(key).map(|boundary| &boundary.polygon)
    }

    /// The services just below `parent` that have routes, at `place` or anywhere (RFC 5222 section 11).
    pub fn services(&self, parent: Option<&Service>, place: Option<&Place>) -> Vec<Service> {
        let is_there = |service: &&Service| {
            place.is_none_or(|place| {
                self.map(place, service).is_some_and(|mapping| mapping.service == *service)
            })
        };
        let routed = self.routes.0.keys().filter(is_there).flat_map(Service::lineage);
        let is_wanted = |service: &Service| {
            service.parent().as_ref() == parent || (place.is_none() && Some(service) == parent)
        };
        routed.filter(is_wanted).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

fn query(place: &Place) -> Query<'_> {
    match place {
        Place::Geodetic(shape) => Query { shapes: vec![shape], ..Query::default() },
        Place::Civic(address) => Query { addresses: vec![address], ..Query::default() },
    }
}
