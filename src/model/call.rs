//! A call: one accepted EDS or chat, the PSAP it went to, and what has happened since.

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::{
    AccessData, Annex, Block, BlockReference, CallerId, CallerName, Capability, Delivery, Fix,
    Identity, Origin, People, Signature, TextKind, Time, Token, Warnings,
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
    #[serde(flatten)]
    pub origin: Origin,
    pub caller_ids: Vec<CallerId>,
    /// The caller ids that can be looked up, in the order given.
    pub identities: Vec<Identity>,
    pub capabilities: Vec<Capability>,
    pub on_cap_support_post: Option<String>,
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
    /// This and the fields below are stored apart from the rest.
    #[serde(skip)]
    pub annex: Annex,
    /// Those of the later fixes that are shown or may yet be, oldest first. The track has them all.
    #[serde(skip)]
    pub later_fixes: Vec<LaterFix>,
    /// Other calls from the same caller, oldest first.
    #[serde(skip)]
    pub relatives: Vec<Relative>,
    /// The caller has made a newer call, which may be at any PSAP, or have expired.
    #[serde(skip)]
    pub is_superseded: bool,
    /// When it began, or last had news from the caller.
    #[serde(skip, default = "never")]
    pub active_at: Time,
    /// Rises with every change.
    #[serde(skip)]
    pub revision: i32,
    /// It was read without the database, or has news that is not stored yet.
    #[serde(skip)]
    pub is_from_memory: bool,
}

#[derive(Clone, Debug)]
pub struct LaterFix {
    /// The revision of the call that added it.
    pub number: i32,
    pub fix: Fix,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Relative {
    pub id: CallId,
    /// The PSAPs that may see it.
    pub audience: Vec<String>,
}

fn never() -> Time {
    Time::UNIX_EPOCH
}

/// Who did something, and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    /// The client.
    pub by: String,
    /// The call taker, if the client named one. It is stored in the annex.
    #[serde(skip)]
    pub person: Option<String>,
    #[serde(with = "rfc3339")]
    pub at: Time,
}

impl Mark {
    fn signature(&self) -> Option<Signature> {
        Some(Signature { person: self.person.clone()?, at: self.at })
    }

    fn sign(&mut self, signature: Option<&Signature>) {
        let own = signature.filter(|signature| signature.at == self.at);
        self.person = own.map(|signature| signature.person.clone());
    }
}

impl Call {
    pub fn received_at(&self) -> Time {
        self.first_fix.received_at
    }

    pub fn is_live(&self) -> bool {
        self.ended.is_none()
    }

    pub fn token(&self) -> Token {
        Token { secret: self.secret, call: self.id }
    }

    /// The PSAPs that may see the call.
    pub fn audience(&self) -> Vec<String> {
        [&self.psap].into_iter().chain(&self.shared_with).cloned().collect()
    }

    pub fn is_seen_by(&self, psap: &str) -> bool {
        self.psap == psap || self.shared_with.iter().any(|name| name == psap)
    }

    /// Brings the expiry forward to `limit`, if that is earlier.
    pub fn expire_by(&mut self, limit: Time) {
        self.expires_at = self.expires_at.min(limit);
        let expires_at = self.expires_at;
        for fix in self.fixes_mut() {
            fix.expires_at = fix.expires_at.min(expires_at);
        }
    }

    /// Copies the people of its marks into its annex, to be stored there.
    pub fn put_people_in_annex(&mut self) {
        self.annex.people = People {
            acknowledged: self.acknowledged.as_ref().and_then(Mark::signature),
            ended: self.ended.as_ref().and_then(Mark::signature),
        };
    }

    /// The reverse, for a call that has just been opened.
    pub fn take_people_from_annex(&mut self) {
        if let Some(mark) = &mut self.acknowledged {
            mark.sign(self.annex.people.acknowledged.as_ref());
        }
        if let Some(mark) = &mut self.ended {
            mark.sign(self.annex.people.ended.as_ref());
        }
    }

    /// The caller's numbers in E.164. The first is the one to call back.
    pub fn numbers(&self) -> impl Iterator<Item = &str> {
        self.identities.iter().filter_map(Identity::as_number)
    }

    /// Masks `name` in the sender's free text. The blocks are XML, which is masked elsewhere.
    pub fn mask_name(&mut self, name: &CallerName) {
        let msg_seq = match &mut self.origin {
            Origin::App(envelope) => envelope.route.msg_seq.as_mut(),
            Origin::Chat => None,
        };
        let identifiers = (self.caller_ids.iter_mut().map(|id| &mut id.value))
            .chain(msg_seq)
            .chain(self.references.iter_mut().map(|reference| &mut reference.uri));
        for text in identifiers {
            name.mask_in_place(text, TextKind::Identifier);
        }

        for fix in self.fixes_mut() {
            fix.mask_name(name);
        }
        if let Some(chat) = &mut self.annex.chat {
            chat.mask_name(name);
        }
    }

    fn fixes_mut(&mut self) -> impl Iterator<Item = &mut Fix> {
        let later = self.later_fixes.iter_mut().map(|later| &mut later.fix);
        [&mut self.first_fix].into_iter().chain(later)
    }
}
