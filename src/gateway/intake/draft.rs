//! The call that a message would begin, and how it is stored.

use aws_lc_rs::rand;
use tracing::Instrument;

use super::earlier::Earlier;
use super::keys;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, clock, now};
use crate::model::{Call, Warning};
use crate::rules::showing;
use crate::rules::which_call::{self, WhyNew};
use crate::store::{Name, Start, Tier, Written};

pub(in crate::gateway) struct Draft {
    pub call: Call,
    /// The texts to index it under.
    pub keys: Vec<String>,
}

impl Draft {
    pub fn new(call: Call, series: &[String]) -> Self {
        Self { keys: keys::with_identities(series, &call.identities), call }
    }

    pub fn name(&self) -> Name {
        Name { id: self.call.id, secret: self.call.secret }
    }

    pub fn rename(&mut self, name: Name) {
        self.call.id = name.id;
        self.call.secret = name.secret;
    }
}

pub(in crate::gateway) fn fresh_name() -> Result<Name, Error> {
    let mut secret = [0; 16];
    rand::fill(&mut secret).map_err(|_| Error::Internal)?;
    Ok(Name { id: clock::new_call_id(), secret })
}

impl Gateway {
    /// Stores the call, unless there is one under the `guarded` keys that is not among the `earlier`.
    pub(in crate::gateway) async fn start(
        &self,
        tier: Tier<'_>,
        draft: &Draft,
        original: &str,
        guarded: &[String],
        earlier: &Earlier,
    ) -> Result<Written, Error> {
        let (setup, call) = (self.setup(), &draft.call);
        let at = now();
        let errands = setup.first_errands(call, at);
        let start = Start {
            original,
            profile: &setup.profile_of(call),
            keys: &draft.keys,
            guarded,
            weighed: &earlier.ids,
            relatives: &which_call::relatives(call, &earlier.calls()),
            errands: &errands,
            review_at: showing::first_review(call, &setup.psaps, at),
        };

        let span = match tier {
            Tier::Database => {
                tracing::info_span!("store call", otel.kind = "client", db.system.name = "postgresql", pemea.call.id = %call.id)
            }
            Tier::Memory { .. } => tracing::Span::none(),
        };
        let written = self.store()?.start(tier, call, &start).instrument(span).await?;

        if written == Written::Committed && !errands.is_empty() {
            self.errands_due.notify_one();
        }
        Ok(written)
    }

    /// `why` is `None` for a call that began without the database.
    pub(in crate::gateway) fn count_stored(&self, call: &Call, why: Option<WhyNew>) {
        let warnings: Vec<_> =
            call.warnings.union(&call.first_fix.warnings).copied().map(Warning::code).collect();
        let why = why.map(tracing::field::debug);
        tracing::info!(call = %call.id, psap = call.psap, ?warnings, why, "call stored");
        self.metrics.calls.add(1, &[label("psap", &call.psap), label("step", &call.routing_step)]);
    }
}
