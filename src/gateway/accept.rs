//! Takes an EDS from a peer.

use aws_lc_rs::rand;

use super::act::MAX_ATTEMPTS;
use super::{Error, Gateway, Peer, Psap, now};
use crate::model::{Call, CallId, Delivery, Eds, Fix, Identity, NodeKind, Reason, Route, Warning};
use crate::routing::Decision;
use crate::store::{Change, Inserted};
use crate::wire::pemea::{Received, names};

/// What to tell the sender.
pub enum Outcome {
    /// The call is committed.
    Delivered(Delivery),
    Refused(Reason, &'static str),
}

impl Gateway {
    /// `route` is the message's, with this node's hop appended.
    pub async fn accept(
        &self,
        peer: &Peer,
        received: Received,
        route: &Route,
    ) -> Result<Outcome, Error> {
        let setup = self.setup();
        let logged = LoggedRoute::new(route, &received.eds);
        let retry_key = retry_key(peer, &received.eds);
        let decision = setup.routes.decide(&received.eds.fix);
        let outcome = match decision
            .and_then(|decision| Some((setup.psap(&decision.to)?, decision)))
        {
            Some((psap, decision)) => {
                self.terminate(peer, received, route, psap, &decision, &retry_key).await
            }
            // A caller who has moved out of every area is still the same call.
            None => match self.earlier_call(&retry_key).await {
                Some(id) => self.repeat(id, received.eds.fix).await,
                None => {
                    Ok(Outcome::Refused(Reason::NoAvailableRoute, "no route covers this location"))
                }
            },
        };
        logged.with(peer, &outcome);
        outcome
    }

    async fn terminate(
        &self,
        peer: &Peer,
        received: Received,
        route: &Route,
        psap: &Psap,
        decision: &Decision,
        retry_key: &str,
    ) -> Result<Outcome, Error> {
        let Received { eds, source, .. } = received;
        let Some(fix) = psap.retention.admit(eds.fix.clone()) else {
            return Ok(Outcome::Refused(
                Reason::BadMessage,
                "the location's retention time has passed",
            ));
        };
        let as_sent = eds.fix.clone();
        let call = new_call(peer, Eds { fix, route: route.clone(), ..eds }, psap, decision)?;
        match self.store()?.insert(&call, source.text(), retry_key).await? {
            Inserted::New => {
                let warnings: Vec<_> =
                    call.current_warnings().into_iter().map(Warning::code).collect();
                tracing::info!(call = %call.id, psap = psap.name, ?warnings, "call stored");
                Ok(Outcome::Delivered(call.delivery))
            }
            Inserted::RetryOf(id) => self.repeat(id, as_sent).await,
        }
    }

    async fn earlier_call(&self, retry_key: &str) -> Option<CallId> {
        self.store
            .as_ref()
            .filter(|store| store.is_ready())?
            .earlier_call(retry_key, now())
            .await
            .ok()?
    }

    async fn repeat(&self, id: CallId, fix: Fix) -> Result<Outcome, Error> {
        let call = self.add_fix(id, fix).await?;
        // If it expired just now, the sender's next try makes a new call.
        Ok(Outcome::Delivered(
            call.ok_or(Error::Unavailable("the call has just expired"))?.delivery,
        ))
    }

    /// Stores `fix` if it is news, and returns the call as it then is.
    pub(super) async fn add_fix(&self, id: CallId, fix: Fix) -> Result<Option<Call>, Error> {
        let store = self.store()?;
        for _ in 0..MAX_ATTEMPTS {
            let Some(mut stored) = store.call(id, now()).await? else { return Ok(None) };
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
        }
        Err(Error::CONTENDED)
    }
}

fn new_call(peer: &Peer, eds: Eds, psap: &Psap, decision: &Decision) -> Result<Call, Error> {
    let mut secret = [0; 16];
    rand::fill(&mut secret).map_err(|_| Error::Internal)?;
    let mut warnings = eds.warnings;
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
    Ok(Call {
        id: CallId::now_v7(),
        secret,
        psap: psap.name.clone(),
        routing: decision.to_string(),
        delivery: Delivery { kind: NodeKind::Psap, uri: psap.uri.clone() },
        peer: peer.name.clone(),
        route: eds.route,
        caller_ids: eds.caller_ids,
        identities,
        capabilities: eds.capabilities,
        access: eds.access,
        blocks: eds.blocks,
        references: eds.references,
        warnings,
        expires_at: eds.fix.expires_at,
        first_fix: eds.fix,
        acknowledged: None,
        ended: None,
        later_fix: None,
        revision: 1,
    })
}

/// Equal for two messages exactly when one is a retry of the other.
fn retry_key(peer: &Peer, eds: &Eds) -> String {
    let mut callers: Vec<_> = eds.caller_ids.iter().filter_map(|id| id.comparable()).collect();
    if callers.iter().any(|caller| caller.as_number().is_some()) {
        callers.retain(|caller| caller.as_number().is_some());
    }
    callers.sort();
    callers.dedup();
    let callers: Vec<_> = callers.iter().map(Identity::index_text).collect();
    // With no caller or no msgSeq to go by, only the same content is the same call.
    let content = (callers.is_empty() || eds.route.msg_seq.is_none()).then_some((
        &eds.caller_ids,
        &eds.fix.locations,
        &eds.blocks,
        &eds.capabilities,
    ));
    serde_json::json!(["retry", peer.name, eds.route.origin(), eds.route.msg_seq, callers, content])
        .to_string()
}

/// The route, which PEMEA has a node log, with nothing of the caller in it.
struct LoggedRoute {
    msg_seq: String,
    hops: Vec<String>,
}

impl LoggedRoute {
    fn new(route: &Route, eds: &Eds) -> Self {
        const MAX_CHARS: usize = 128;
        // These are the sender's own words, and some senders build them from the caller's number.
        let clean = |text: &str| {
            let tainted = eds.caller_ids.iter().any(|id| id.appears_in(text));
            if tainted {
                "(holds a caller id)".into()
            } else {
                text.chars().take(MAX_CHARS).collect()
            }
        };
        Self {
            msg_seq: clean(route.msg_seq.as_deref().unwrap_or_default()),
            hops: route.hops.iter().map(|hop| clean(&hop.node)).collect(),
        }
    }

    fn with(&self, peer: &Peer, outcome: &Result<Outcome, Error>) {
        let (Self { msg_seq, hops }, role, peer) = (self, peer.role, peer.name.as_str());
        match outcome {
            Ok(Outcome::Delivered(to)) => {
                tracing::info!(peer, %role, msg_seq, route = ?hops, delivery = to.uri, "EDS accepted")
            }
            Ok(Outcome::Refused(reason, _)) => {
                tracing::warn!(peer, %role, msg_seq, route = ?hops, reason = names::reason(*reason), "EDS refused");
            }
            Err(error) => {
                tracing::warn!(peer, %role, msg_seq, route = ?hops, %error, "EDS not taken, for the sender to retry")
            }
        }
    }
}
