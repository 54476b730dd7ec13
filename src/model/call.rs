//! A call: one accepted EDS, the PSAP it went to, and what has happened since.

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::{
    AccessData, Block, BlockReference, CallerId, CallerName, Capability, Delivery, Fix, Identity,
    Route, TextKind, Time, Token, Warnings,
};

pub type CallId = uuid::Uuid;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    pub id: CallId,
    pub secret: [u8; 16],
    /// The PSAP in charge.
    pub psap: String,
    /// Other PSAPs that may see it.
    pub shared_with: Vec<String>,
    /// Why the call went there: the name of the step that decided, and the reason in words.
    pub routing_step: String,
    pub routing_reason: String,
    /// What the EDR said, and what every retry is told.
    pub delivery: Delivery,
    /// The peer that handed the EDS over.
    pub peer: String,
    /// With this node's hop at its end.
    pub route: Route,
    pub caller_ids: Vec<CallerId>,
    /// The caller ids that can be looked up, in the order given.
    pub identities: Vec<Identity>,
    pub capabilities: Vec<Capability>,
    pub on_cap_support_post: Option<String>,
    /// The namespace that the sender writes PEMEA in.
    pub namespace: String,
    pub access: AccessData,
    pub blocks: Vec<Block>,
    /// The blocks given by reference that have not been fetched.
    pub references: Vec<BlockReference>,
    pub warnings: Warnings,
    pub first_fix: Fix,
    #[serde(with = "rfc3339")]
    pub expires_at: Time,
    pub acknowledged: Option<Mark>,
    pub ended: Option<Mark>,
    /// The W3C `traceparent` of its EDS.
    pub trace: Option<String>,
    /// The newest later fix that has not expired. It is stored apart, as it may expire first.
    #[serde(skip)]
    pub later_fix: Option<Fix>,
    /// Rises with every change.
    #[serde(skip)]
    pub revision: i32,
}

/// Who did something, and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    pub by: String,
    #[serde(with = "rfc3339")]
    pub at: Time,
}

impl Call {
    pub fn received_at(&self) -> Time {
        self.first_fix.received_at
    }

    pub fn current_fix(&self) -> &Fix {
        self.later_fix.as_ref().unwrap_or(&self.first_fix)
    }

    pub fn token(&self) -> Token {
        Token { secret: self.secret, call: self.id }
    }

    /// The PSAPs that may see the call.
    pub fn audience(&self) -> Vec<String> {
        [&self.psap].into_iter().chain(&self.shared_with).cloned().collect()
    }

    /// Brings the expiry forward to `limit`, if that is earlier.
    pub fn expire_by(&mut self, limit: Time) {
        self.expires_at = self.expires_at.min(limit);
        for fix in [&mut self.first_fix].into_iter().chain(&mut self.later_fix) {
            fix.expires_at = fix.expires_at.min(self.expires_at);
        }
    }

    /// The caller's numbers in E.164. The first is the one to call back.
    pub fn numbers(&self) -> impl Iterator<Item = &str> {
        self.identities.iter().filter_map(Identity::as_number)
    }

    /// The warnings about the message and about the fix on show.
    pub fn current_warnings(&self) -> Warnings {
        &self.warnings | &self.current_fix().warnings
    }

    /// Masks `name` in the sender's free text. The blocks are XML, which is masked elsewhere.
    pub fn mask_name(&mut self, name: &CallerName) {
        let identifiers = (self.caller_ids.iter_mut().map(|id| &mut id.value))
            .chain(self.route.msg_seq.as_mut())
            .chain(self.references.iter_mut().map(|reference| &mut reference.uri));
        for text in identifiers {
            name.mask_in_place(text, TextKind::Identifier);
        }

        self.first_fix.mask_name(name);
        if let Some(fix) = &mut self.later_fix {
            fix.mask_name(name);
        }
    }
}
