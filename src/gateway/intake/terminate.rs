//! Makes a call of an EDS that is for a local PSAP.

use aws_lc_rs::rand;
use tracing::Instrument;

use super::accept::Arrival;
use crate::gateway::provider::errands;
use crate::gateway::route::Routed;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, Outcome, Psap};
use crate::model::{Call, CallId, Delivery, Eds, Identity, NodeKind, Reason, Warning, Warnings};
use crate::store::Inserted;

impl Arrival<'_> {
    /// `None` if the PSAP may not keep the location at all.
    fn new_call(&self, psap: &Psap, routed: &Routed) -> Result<Option<Call>, Error> {
        let eds = &self.received.eds;
        let Some(fix) = psap.retention.admit(eds.fix.clone()) else { return Ok(None) };
        let mut secret = [0; 16];
        rand::fill(&mut secret).map_err(|_| Error::Internal)?;
        let mut warnings = eds.warnings.clone();
        Ok(Some(Call {
            id: CallId::now_v7(),
            secret,
            psap: psap.name.clone(),
            shared_with: Vec::new(),
            routing_step: routed.step.into(),
            routing_reason: routed.reason.clone(),
            delivery: Delivery { kind: NodeKind::Psap, uri: psap.uri.clone() },
            peer: self.peer.name.clone(),
            route: self.route.clone(),
            caller_ids: eds.caller_ids.clone(),
            identities: identities(eds, psap, &mut warnings),
            capabilities: eds.capabilities.clone(),
            on_cap_support_post: eds.on_cap_support_post.clone(),
            namespace: self.received.dialect.namespace.clone(),
            access: eds.access.clone(),
            blocks: eds.blocks.clone(),
            references: eds.references.clone(),
            warnings,
            expires_at: fix.expires_at,
            first_fix: fix,
            acknowledged: None,
            ended: None,
            trace: crate::gateway::signals::trace::current(),
            later_fix: None,
            revision: 1,
        }))
    }
}

impl Gateway {
    pub(in crate::gateway) async fn terminate(
        &self,
        arrival: &Arrival<'_>,
        psap: &Psap,
        routed: &Routed<'_>,
        retry_keys: &[String],
    ) -> Result<Outcome, Error> {
        let Some(call) = arrival.new_call(psap, routed)? else {
            return Ok(Outcome::Refused(
                Reason::BadMessage,
                "the location's retention time has passed".into(),
            ));
        };
        // The second round is for a message that proves to be no retry after all.
        for _ in 0..2 {
            let Inserted::RetryOf(earlier) = self.store_call(arrival, &call, retry_keys).await?
            else {
                return Ok(Outcome::Delivered(call.delivery));
            };
            if let Some(delivery) =
                self.repeat(earlier, &arrival.received.eds.fix, retry_keys).await?
            {
                return Ok(Outcome::Delivered(delivery));
            }
        }
        Err(Error::CONTENDED)
    }

    async fn store_call(
        &self,
        arrival: &Arrival<'_>,
        call: &Call,
        retry_keys: &[String],
    ) -> Result<Inserted, Error> {
        let errands = errands::of_new_call(arrival.setup, call);
        let span = tracing::info_span!("store call", otel.kind = "client", db.system.name = "postgresql", pemea.call.id = %call.id);
        let inserted = self
            .store()?
            .insert(call, arrival.received.source.text(), retry_keys, &errands)
            .instrument(span)
            .await?;
        if let Inserted::New = inserted {
            let warnings: Vec<_> = call.current_warnings().into_iter().map(Warning::code).collect();
            tracing::info!(call = %call.id, psap = call.psap, ?warnings, "call stored");
            self.metrics
                .calls
                .add(1, &[label("psap", &call.psap), label("step", &call.routing_step)]);
            if !errands.is_empty() {
                self.errands_due.notify_one();
            }
        }
        Ok(inserted)
    }
}

fn identities(eds: &Eds, psap: &Psap, warnings: &mut Warnings) -> Vec<Identity> {
    let mut identities = Vec::new();
    for id in &eds.caller_ids {
        let Some(identity) = id.identity(Some(psap.country)) else { continue };
        if id.identity(None).as_ref() != Some(&identity) {
            warnings.insert(Warning::NumberWithoutCountry);
        }
        if !identities.contains(&identity) {
            identities.push(identity);
        }
    }
    if !identities.iter().any(|identity| identity.as_number().is_some()) {
        warnings.insert(Warning::NoCallerNumber);
    }
    identities
}
