//! What a rule has done to a call, for the store to commit and announce.

use super::{Action, EventKind};

/// The changed call holds the new state. This says who must hear of it, and what must follow.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Change {
    /// For subscribers, in order. Empty if nothing that they see has changed.
    pub events: Vec<EventKind>,
    pub audit: Option<Audited>,
    /// The provider must be told what is supported, and asked for locations, afresh.
    pub has_new_offers: bool,
    /// There is more additional data to fetch.
    pub has_new_references: bool,
    /// Its chat may have something to send.
    pub has_chat_work: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Audited {
    pub action: Action,
    /// The PSAP that it concerns.
    pub psap: String,
}

impl Change {
    pub fn announced(kind: EventKind) -> Self {
        Self { events: vec![kind], ..Self::default() }
    }

    pub fn audited(kind: EventKind, action: Action, psap: &str) -> Self {
        Self { audit: Some(Audited { action, psap: psap.to_owned() }), ..Self::announced(kind) }
    }

    /// Adds a handover that this change has led to. Its events go first, so that a PSAP that gains the
    /// call hears of that before anything else.
    pub fn follow(&mut self, handover: Self) {
        self.events.splice(0..0, handover.events);
        self.audit = handover.audit;
        self.has_new_offers |= handover.has_new_offers;
    }

    pub fn announce(&mut self, kind: EventKind) {
        if !self.events.contains(&kind) {
            self.events.push(kind);
        }
    }
}
