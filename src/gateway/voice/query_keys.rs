//! Query keys: the numbers that stand for a call at a legacy PSAP, which can be given nothing else.

use tokio::time::{Instant, timeout_at};

use super::look_up::Located;
use crate::gateway::signals::metrics::label;
use crate::gateway::{Error, Gateway, Reader, now};
use crate::model::Psap;
use crate::model::voice::{Progress, VoiceCall};
use crate::store::Lease;
use crate::wire::sip::subscription_id;

impl Gateway {
    /// Whether a query key is held for one of the reader's dialog subscriptions.
    pub async fn holds_key(&self, reader: &Reader, subscription: &str) -> Result<bool, Error> {
        Ok(self.store()?.holds_key(&owned_by(reader, subscription), now()).await?)
    }

    /// Frees the key of a voice call that has ended. False if the subscription is of no more use.
    pub async fn note_progress(
        &self,
        reader: &Reader,
        subscription: &str,
        progress: Progress,
    ) -> Result<bool, Error> {
        let store = self.store()?;
        let subscription = owned_by(reader, subscription);

        let is_noted = store.note_progress(&subscription, progress, now()).await?;
        Ok((is_noted && progress.has_ended) || store.holds_key(&subscription, now()).await?)
    }

    /// If no key of the PSAP's pool can be had by `deadline`, the error is the text of a SIP warning.
    pub(super) async fn take_key(
        &self,
        reader: &Reader,
        voice: &VoiceCall,
        found: &Located,
        psap: &Psap,
        deadline: Instant,
    ) -> Result<String, &'static str> {
        let setup = self.setup();
        let call = &found.view.call;
        let lease = Lease {
            call_id: call.id,
            calling: found.calling,
            psap: &psap.name,
            pool: &psap.query_keys,
            subscription: &owned_by(reader, &subscription_id(&voice.sip_call_id)),
            until: call.expires_at.min(now() + setup.voice.key_guard),
            rest: setup.voice.key_rest,
        };

        let taking = async { Ok::<_, Error>(self.store()?.take_query_key(&lease, now()).await?) };
        let why = match timeout_at(deadline, taking).await {
            Ok(Ok(Some(key))) => return Ok(key),
            Ok(Ok(None)) => "no query key is free, so the caller's number is sent",
            Ok(Err(_)) | Err(_) => {
                "no query key can be given without the database, so the caller's number is sent"
            }
        };

        self.metrics.keys_exhausted.add(1, &[label("psap", &psap.name)]);
        tracing::warn!(psap = psap.name, call = %call.id, "{why}");
        Err(why)
    }
}

/// One client must not be able to free another's keys.
fn owned_by(reader: &Reader, subscription: &str) -> String {
    format!("{} {subscription}", reader.name())
}
