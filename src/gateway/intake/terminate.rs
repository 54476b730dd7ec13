//! Makes a call of an EDS that is for a local PSAP, unless it belongs to one already.

use aws_lc_rs::rand;
use tracing::Instrument;

use super::arrival::Arrival;
use super::join::{ARRIVED_EXPIRED, Earlier, Joined};
use super::keys;
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, Outcome, now, trace};
use crate::model::{Call, CallId, Psap, Warning};
use crate::rules::custody::Routed;
use crate::rules::new_call::{self, Beginning};
use crate::rules::showing;
use crate::rules::which_call::{self, Message, WhyNew};
use crate::store::{Start, Written};

/// A call that a message would make.
struct Draft {
    call: Call,
    /// The texts to index it under.
    keys: Vec<String>,
}

impl Gateway {
    pub(super) async fn terminate(
        &self,
        arrival: &Arrival<'_>,
        psap: &Psap,
        routed: &Routed,
        ecrf: Option<&EcrfAnswer>,
    ) -> Result<Outcome, Error> {
        let message = Message::new(&arrival.received.eds, &arrival.peer.name);
        let series = keys::of_series(arrival);
        let draft = new_call::begin(&message, beginning(arrival)?, psap, routed)
            .map(|call| Draft { keys: keys::with_identities(&series, &call.identities), call });

        // Most messages are the first from their caller. One write then checks that and stores the call.
        if let Some(draft) = &draft
            && self.start(arrival, draft, &draft.keys, &Earlier::default()).await?
                == Written::Committed
        {
            return Ok(self.started(&draft.call, WhyNew::NoEarlierCall));
        }

        for _ in 0..MAX_ATTEMPTS {
            let mut earlier =
                self.earlier_calls(draft.as_ref().map_or(&series, |draft| &draft.keys)).await?;
            let why = match self.join(arrival, &message, &mut earlier, &series, ecrf).await? {
                Joined::Answered(outcome) => return Ok(outcome),
                Joined::Overtaken => continue,
                Joined::IsNewCall(why) => why,
            };

            // Only a message of the same series, arriving meanwhile, can make that decision wrong.
            let Some(draft) = &draft else { return Ok(ARRIVED_EXPIRED) };
            if self.start(arrival, draft, &series, &earlier).await? == Written::Committed {
                return Ok(self.started(&draft.call, why));
            }
        }
        Err(Error::CONTENDED)
    }

    /// Stores the call, unless there is one under the `guarded` keys that is not among the `earlier`.
    async fn start(
        &self,
        arrival: &Arrival<'_>,
        draft: &Draft,
        guarded: &[String],
        earlier: &Earlier,
    ) -> Result<Written, Error> {
        let (setup, call) = (arrival.setup, &draft.call);
        let at = now();
        let errands = setup.first_errands(call, at);
        let start = Start {
            original: arrival.received.source.text(),
            keys: &draft.keys,
            guarded,
            weighed: &earlier.ids,
            relatives: &which_call::relatives(call, &earlier.calls()),
            errands: &errands,
            review_at: showing::next_review(call, &setup.psaps, at),
        };

        let span = tracing::info_span!("store call", otel.kind = "client", db.system.name = "postgresql", pemea.call.id = %call.id);
        let written = self.store()?.start(call, &start).instrument(span).await?;

        if written == Written::Committed && !errands.is_empty() {
            self.errands_due.notify_one();
        }
        Ok(written)
    }

    fn started(&self, call: &Call, why: WhyNew) -> Outcome {
        let warnings: Vec<_> =
            call.warnings.union(&call.first_fix.warnings).copied().map(Warning::code).collect();
        tracing::info!(call = %call.id, psap = call.psap, ?warnings, ?why, "call stored");
        self.metrics.calls.add(1, &[label("psap", &call.psap), label("step", &call.routing_step)]);
        Outcome::Delivered(call.delivery.clone())
    }
}

fn beginning(arrival: &Arrival) -> Result<Beginning, Error> {
    let mut secret = [0; 16];
    rand::fill(&mut secret).map_err(|_| Error::Internal)?;

    Ok(Beginning {
        id: CallId::now_v7(),
        secret,
        route: arrival.route.clone(),
        namespace: arrival.received.dialect.namespace.clone(),
        trace: trace::current(),
    })
}
