//! Answers a routing proxy from the routing table.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::gateway::{Psap, Setup};
use crate::model::{Call, Place, Service};
use crate::routing::{Query, Step};

/// The steps that give an answer for want of a better one.
const DEFAULTS: [Step; 2] = [Step::Nearest, Step::Default];
static SOS: LazyLock<Service> = LazyLock::new(Service::sos);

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
            is_default: DEFAULTS.contains(&decision.step),
            region,
        })
    }

    /// Where the voice of a call should go.
    pub fn map_call(&self, call: &Call, service: &Service) -> Option<Mapping<'_>> {
        let (service, psap) =
            self.specialist(call, service).or(self.psap(&call.psap).map(|psap| (&*SOS, psap)))?;
        let is_default =
            psap.name == call.psap && DEFAULTS.iter().any(|step| step.name() == call.routing_step);
        Some(Mapping { psap, service, is_default, region: None })
    }

    /// The PSAP that has routes of its own for a sub-service where the caller is, and that service.
    pub(in crate::gateway) fn specialist(
        &self,
        call: &Call,
        service: &Service,
    ) -> Option<(&Service, &Psap)> {
        let (served, decision) =
            self.routes.decide(service, &Query::new(call.current_fix(), &call.access.cells))?;
        Some((served, self.psap(decision.to).filter(|_| *served != *SOS)?))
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
