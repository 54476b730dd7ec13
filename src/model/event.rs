//! The things that happen to a call.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum EventKind {
    Created,
    Fix,
    /// Anything else that changes what the call shows, such as its latest fix expiring.
    Updated,
    Acknowledged,
    Transferred,
    Shared,
    Ended,
    Expired,
    /// A line has been added to its chat.
    Message,
}

impl EventKind {
    const ALL: [Self; 9] = [
        Self::Created,
        Self::Fix,
        Self::Updated,
        Self::Acknowledged,
        Self::Transferred,
        Self::Shared,
        Self::Ended,
        Self::Expired,
        Self::Message,
    ];

    /// The name in the event log.
    pub fn name(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Fix => "fix",
            Self::Updated => "updated",
            Self::Acknowledged => "acknowledged",
            Self::Transferred => "transferred",
            Self::Shared => "shared",
            Self::Ended => "ended",
            Self::Expired => "expired",
            Self::Message => "message",
        }
    }

    /// Whether a PSAP may be unable to see the call after this event, and must still be told.
    pub fn takes_call_away(self) -> bool {
        matches!(self, Self::Transferred | Self::Expired)
    }

    /// A kind written by a later version, as in a rolling upgrade, reads as `Updated`.
    pub fn from_name(name: &str) -> Self {
        Self::ALL.into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Updated)
    }
}

impl From<String> for EventKind {
    fn from(name: String) -> Self {
        Self::from_name(&name)
    }
}

impl From<EventKind> for String {
    fn from(kind: EventKind) -> Self {
        kind.name().to_owned()
    }
}
