//! Picks a destination: the ECRF's, where there is one, or else the local table's.

use super::{Setup, now};
use crate::model::{Eds, Fix, Place, Service};
use crate::routing::Query;

pub(super) struct Routed<'s> {
    /// A PSAP or a peer.
    pub to: &'s str,
    pub step: &'static str,
    pub reason: String,
}

impl Setup {
    pub(super) async fn route(&self, eds: &Eds) -> Option<Routed<'_>> {
        let service = Service::sos();
        if let Some(psap) =
            self.ask_ecrf(&eds.fix, &service).await.and_then(|uri| self.psap_at(&uri))
        {
            return Some(Routed {
                to: &psap.name,
                step: "ecrf",
                reason: "the ECRF maps the location to it".into(),
            });
        }
        let (_, decision) =
            self.routes.decide(&service, &Query::new(&eds.fix, &eds.access.cells))?;
        Some(Routed { to: decision.to, step: decision.step.name(), reason: decision.to_string() })
    }

    pub(super) async fn ask_ecrf(&self, fix: &Fix, service: &Service) -> Option<String> {
        let ecrf = self.ecrf.as_ref()?;
        let place = fix
            .shape()
            .cloned()
            .map(Place::Geodetic)
            .or_else(|| fix.address().cloned().map(Place::Civic))?;
        ecrf.find(&place, service, now()).await
    }
}
