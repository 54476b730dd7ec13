//! Answers a routing proxy from the routing table.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::gateway::Setup;
use crate::model::{Call, Cell, Fix, Place, Psap, Service};
use crate::routing::{Query, Step};

/// The steps that give an answer for want of a better one.
const DEFAULTS: [Step; 2] = [Step::Nearest, Step::Default];
static SOS: LazyLock<Service> = LazyLock::new(Service::sos);

#[derive(Clone, Copy)]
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
        let (service, decision) = self.routes.decide(service, &Query::of_place(place))?;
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

    /// The PSAP with a route for a cell, or for its network.
    pub(super) fn map_cells(&self, cells: &[Cell], service: &Service) -> Option<&Psap> {
        if cells.is_empty() {
            return None;
        }

        let query = Query { cells, ..Query::default() };
        let (service, decision) = self.routes.decide(service, &query)?;

        // For `urn:service:sos` itself, voice calls have a default of their own.
        self.psap(decision.to).filter(|_| decision.step != Step::Default || *service != *SOS)
    }

    /// Where the voice of a call should go, when `shown` is its location.
    ///
    /// A proxy that asks HELD and then LoST gets the mapping of that location alone. So that comes
    /// before all else that the call knows, and every way of asking names the same PSAP.
    pub fn map_call(&self, call: &Call, shown: &Fix, service: &Service) -> Option<Mapping<'_>> {
        let by_location = shown.place().and_then(|place| self.map(&place.for_routing(), service));
        let specialist = match &by_location {
            Some(mapping) => (*mapping.service != *SOS).then_some(*mapping),
            None => self.specialist_by_network(call, shown, service),
        };

        let in_charge = self.psap(&call.psap).map(|psap| {
            let is_default = DEFAULTS.iter().any(|step| step.name() == call.routing_step);
            Mapping { psap, service: &SOS, is_default, region: None }
        });
        specialist.or(self.as_the_ecrf_said(call)).or(by_location).or(in_charge)
    }

    fn as_the_ecrf_said(&self, call: &Call) -> Option<Mapping<'_>> {
        let name = match &call.annex.area {
            Some(area) => area.psap.as_ref().filter(|_| area.by_ecrf)?,
            None => Some(&call.psap).filter(|_| call.routing_step == "ecrf")?,
        };
        Some(Mapping { psap: self.psap(name)?, service: &SOS, is_default: false, region: None })
    }

    /// The PSAP with routes of its own for a sub-service, such as police, by the call's cell or by default.
    fn specialist_by_network(
        &self,
        call: &Call,
        shown: &Fix,
        service: &Service,
    ) -> Option<Mapping<'_>> {
        let (service, decision) = self.decide(shown, &call.access.cells, service)?;
        let psap = self.psap(decision.to).filter(|_| *service != *SOS)?;
        Some(Mapping { psap, service, is_default: decision.step == Step::Default, region: None })
    }

    /// The PSAPs that the routes of any sub-service give for a place.
    pub(super) fn specialists(&self, place: &Place) -> Vec<&Psap> {
        // No caller dials one of NENA's own services, so those get no voice call by LoST alone.
        let dialled = self.routes.0.keys().filter(|service| !service.is_nenas_own());
        let mappings = dialled.filter_map(|service| self.map(place, service));
        mappings.filter(|mapping| *mapping.service != *SOS).map(|mapping| mapping.psap).collect()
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
