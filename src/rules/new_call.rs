//! Makes a call of its first message.

use super::custody::Routed;
use super::which_call::Message;
use super::{caller, retention};
use crate::model::{Annex, Call, CallId, Delivery, Envelope, NodeKind, Origin, Psap, Route};

/// What a new call needs that its message does not say.
pub struct Beginning {
    pub id: CallId,
    pub secret: [u8; 16],
    /// The message's route, with this node's hop appended.
    pub route: Route,
    pub namespace: String,
    pub trace: Option<String>,
}

/// `None` if `psap` may not keep the location at all.
pub fn begin(
    message: &Message,
    beginning: Beginning,
    psap: &Psap,
    routed: &Routed,
) -> Option<Call> {
    let eds = message.eds;
    let fix = retention::admit(&psap.retention, eds.fix.clone())?;
    let annex = Annex {
        messages: vec![message.as_seen()],
        expiry_is_inferred: !fix.expiry_is_stated,
        area: Some(routed.area.clone()),
        ..Annex::default()
    };

    Some(Call {
        id: beginning.id,
        secret: beginning.secret,
        psap: psap.name.clone(),
        shared_with: Vec::new(),
        routing_step: routed.step.into(),
        routing_reason: routed.reason.clone(),
        delivery: Delivery { kind: NodeKind::Psap, uri: psap.uri.clone() },
        origin: Origin::App(Envelope {
            peer: message.peer.to_owned(),
            route: beginning.route,
            namespace: beginning.namespace,
        }),
        caller_ids: eds.caller_ids.clone(),
        identities: caller::identities(&eds.caller_ids, psap.country),
        capabilities: eds.capabilities.clone(),
        on_cap_support_post: eds.on_cap_support_post.clone(),
        access: eds.access.clone(),
        blocks: eds.blocks.clone(),
        references: eds.references.clone(),
        warnings: &eds.warnings | &caller::warnings(&eds.caller_ids, psap.country),
        expires_at: fix.expires_at,
        active_at: fix.received_at,
        first_fix: fix,
        acknowledged: None,
        ended: None,
        trace: beginning.trace,
        annex,
        later_fixes: Vec::new(),
        relatives: Vec::new(),
        is_superseded: false,
        revision: 1,
        is_from_memory: false,
    })
}
