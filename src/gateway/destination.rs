//! Asks the routes where a location belongs: the ECRF's, where there is one, or else the local table's.

use serde::{Deserialize, Serialize};

use super::{Setup, now};
use crate::model::{Area, Call, Cell, Fix, Phrase, Place, Service, Time};
use crate::routing::{Decision, Query, Step};
use crate::rules::custody::Routed;
use crate::rules::location;

pub(super) struct Destination<'s> {
    /// A PSAP or a peer.
    pub to: &'s str,
    pub routed: Routed,
}

/// What the ESInet's own route server (ECRF) said.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct EcrfAnswer {
    place: Place,
    pub uri: String,
}

impl Setup {
    /// Asks about the location that `fix` shows. `None` if there is no ECRF, or it does not know.
    pub(super) async fn ask_ecrf(&self, fix: &Fix, service: &Service) -> Option<EcrfAnswer> {
        let ecrf = self.ecrf.as_ref()?;
        let place = location::shown_alone(fix).place()?;
        let uris = ecrf.find(&place, service, now()).await?;

        let of_local_psap = uris.iter().find(|uri| self.psap_at(uri).is_some());
        let uri = of_local_psap.or(uris.first())?.clone();
        Some(EcrfAnswer { place, uri })
    }

    /// Where a call goes, by all that it says of the caller's whereabouts.
    pub(super) fn route(
        &self,
        fix: &Fix,
        cells: &[Cell],
        ecrf: Option<&EcrfAnswer>,
    ) -> Option<Destination<'_>> {
        if let Some(destination) = ecrf.and_then(|answer| self.by_ecrf(answer)) {
            return Some(destination);
        }

        let (_, decision) = self.decide(fix, cells, &Service::sos())?;
        Some(Destination {
            to: decision.to,
            routed: self.routed(Some(decision), fix.shape().is_some()),
        })
    }

    /// The local table's decision, and the service whose routes made it.
    pub(super) fn decide(
        &self,
        fix: &Fix,
        cells: &[Cell],
        service: &Service,
    ) -> Option<(&Service, Decision<'_>)> {
        let mut query = Query::new(fix, cells);

        // Of several positions, the one that the call taker will see counts first.
        if query.shapes.len() > 1 {
            let shown = location::shown_alone(fix);
            query.shapes.sort_by_key(|shape| Some(*shape) != shown.shape());
        }
        self.routes.decide(service, &query)
    }

    /// Whose area a location is in, as LoST would answer for it.
    pub(super) fn route_place(&self, place: &Place, ecrf: Option<&EcrfAnswer>) -> Routed {
        let answer = ecrf.filter(|answer| answer.place == *place);
        if let Some(destination) = answer.and_then(|answer| self.by_ecrf(answer)) {
            return destination.routed;
        }

        let decided = self.routes.decide(&Service::sos(), &Query::of_place(&place.for_routing()));
        self.routed(decided.map(|(_, decision)| decision), matches!(place, Place::Geodetic(_)))
    }

    /// The call's area by today's routes, if it was found before they were loaded.
    pub(super) fn area_since_reload(&self, call: &Call, now: Time) -> Option<Area> {
        let is_by_local_routes = call.annex.area.as_ref().is_some_and(|area| !area.by_ecrf);
        if !is_by_local_routes || call.received_at() >= self.loaded_at {
            return None;
        }

        let shown = location::shown(call, now).fix;
        shown.shape()?;

        // The first fix is routed as its message was, with the cells that came with it.
        let is_first_fix = shown.received_at == call.received_at();
        if is_first_fix
            && let Some(destination) = self.route(&call.first_fix, &call.access.cells, None)
        {
            return Some(destination.routed.area);
        }
        Some(self.route_place(&shown.place()?, None).area)
    }

    fn by_ecrf(&self, answer: &EcrfAnswer) -> Option<Destination<'_>> {
        let psap = self.psap_at(&answer.uri)?;
        let area = Area { psap: Some(psap.name.clone()), by_ecrf: true, is_outside: false };
        let reason = Phrase::Ecrf.with(&[]);
        Some(Destination { to: &psap.name, routed: Routed { area, step: "ecrf", reason } })
    }

    fn routed(&self, decision: Option<Decision>, has_position: bool) -> Routed {
        let local = decision
            .filter(|decision| decision.step != Step::Default && self.psap(decision.to).is_some());
        let is_inside = local.is_some_and(|decision| decision.step == Step::Area);
        let area = Area {
            psap: local.map(|decision| decision.to.to_owned()),
            by_ecrf: false,
            is_outside: has_position
                && !is_inside
                && self.areas().any(|(to, ..)| self.psap(to).is_some()),
        };

        Routed {
            area,
            step: decision.map_or("", |decision| decision.step.name()),
            reason: decision.map(|decision| decision.to_string()).unwrap_or_default(),
        }
    }
}
