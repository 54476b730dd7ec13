//! Knows a message that has been seen before, and takes any new fix in it.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::timeout;

use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{Error, Gateway, Peer, Setup, now};
use crate::model::{Call, CallId, Delivery, Eds, Fix, Identity};
use crate::store::{Change, Stored};

/// For this long after a call is ended, its app may still be sending.
const STRAGGLERS: Duration = Duration::from_secs(60);
/// How long a message for another node waits to learn whether it is a retry.
const TRANSIT_PATIENCE: Duration = Duration::from_millis(500);

/// Two messages share one of these exactly when one is a retry of the other.
pub(in crate::gateway) fn keys(setup: &Setup, peer: &Peer, eds: &Eds) -> Vec<String> {
    // A national number is the same caller as its international form.
    let readings = eds.caller_ids.iter().flat_map(|id| match id.identity(None) {
        Some(identity) => vec![identity],
        None => {
            setup.countries().into_iter().filter_map(|country| id.identity(Some(country))).collect()
        }
    });
    let mut callers: BTreeSet<Identity> = readings.collect();
    if callers.iter().any(|caller| caller.as_number().is_some()) {
        callers.retain(|caller| caller.as_number().is_some());
    }
    let key = |caller| {
        serde_json::json!(["retry", peer.name, eds.route.origin(), eds.route.msg_seq, caller])
            .to_string()
    };
    if callers.is_empty() || eds.route.msg_seq.is_none() {
        // With no caller or no msgSeq to go by, only the same content is the same call.
        return vec![key(serde_json::json!([
            eds.caller_ids,
            eds.fix.locations,
            eds.blocks,
            eds.capabilities
        ]))];
    }
    callers.iter().map(|caller| key(caller.index_text().into())).collect()
}

impl Gateway {
    /// As [`Self::repeat`], for a message that no longer routes to a local PSAP: a caller who has
    /// left every area is still the same call. Forwarding goes on without the database, but a
    /// refusal is final, so it must not.
    pub(in crate::gateway) async fn repeat_from_outside(
        &self,
        fix: &Fix,
        retry_keys: &[String],
        can_forward: bool,
    ) -> Result<Option<Delivery>, Error> {
        let Some(store) = &self.store else { return Ok(None) };
        let earlier = store.earlier_call(retry_keys, now());
        let earlier = match can_forward {
            false => earlier.await?,
            true if store.is_ready() => {
                timeout(TRANSIT_PATIENCE, earlier).await.ok().and_then(Result::ok).flatten()
            }
            true => None,
        };
        let Some(id) = earlier else { return Ok(None) };
        self.repeat(id, fix, retry_keys).await
    }

    /// The delivery of the call that a message repeats. `None` if it is a new call after all.
    pub(in crate::gateway) async fn repeat(
        &self,
        id: CallId,
        fix: &Fix,
        retry_keys: &[String],
    ) -> Result<Option<Delivery>, Error> {
        let Some(stored) = self.store()?.call(id, now()).await? else { return Ok(None) };
        let call = &stored.call;
        let is_over = call.ended.as_ref().is_some_and(|ended| ended.at + STRAGGLERS < now())
            || call.current_fix().received_at + self.setup().match_window < now();
        // A sender whose counter has restarted must not bury an emergency in an old call.
        let times = fix.measured_at().zip(call.current_fix().measured_at());
        let is_old = times.is_some_and(|(new, old)| new <= old)
            && !fix.supersedes(call.current_fix(), &call.first_fix);
        if is_over && !is_old {
            self.store()?.forget_retries(id, retry_keys).await?;
            return Ok(None);
        }
        Ok(self.add_fix(stored, fix).await?.map(|call| call.delivery))
    }

    /// Stores `fix` if it is news, and returns the call as it then is, unless it has expired.
    pub(in crate::gateway) async fn add_fix(
        &self,
        mut stored: Stored,
        fix: &Fix,
    ) -> Result<Option<Call>, Error> {
        let store = self.store()?;
        for _ in 0..MAX_ATTEMPTS {
            let call = &stored.call;
            let admitted =
                self.setup().psap(&call.psap).and_then(|psap| psap.retention.admit(fix.clone()));
            let Some(mut fix) =
                admitted.filter(|fix| fix.supersedes(call.current_fix(), &call.first_fix))
            else {
                return Ok(Some(stored.call));
            };
            fix.expires_at = fix.expires_at.min(call.expires_at);
            if store.update(&mut stored, Change::Fix(&fix), now()).await? {
                return Ok(Some(Call { later_fix: Some(fix), ..stored.call }));
            }
            let Some(changed) = store.call(stored.call.id, now()).await? else { return Ok(None) };
            stored = changed;
        }
        Err(Error::CONTENDED)
    }
}
