//! Where a call came from.

use serde::{Deserialize, Serialize};

use super::Route;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Envelope", into = "Envelope")]
pub enum Origin {
    /// An app's provider has sent an EDS, before or after any chat began.
    App(Envelope),
    /// The caller has only written.
    Chat,
}

/// How an EDS came.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Envelope {
    /// The peer that handed it over.
    pub peer: String,
    /// With this node's hop at its end.
    pub route: Route,
    /// The namespace that the sender writes PEMEA in.
    pub namespace: String,
}

impl Origin {
    pub fn envelope(&self) -> Option<&Envelope> {
        match self {
            Self::App(envelope) => Some(envelope),
            Self::Chat => None,
        }
    }
}

/// Storage format 1 has an envelope in every call. One from no peer stands for a chat, so that
/// replicas of the first release can still read that call.
impl From<Envelope> for Origin {
    fn from(stored: Envelope) -> Self {
        if stored == Envelope::default() { Self::Chat } else { Self::App(stored) }
    }
}

impl From<Origin> for Envelope {
    fn from(origin: Origin) -> Self {
        match origin {
            Origin::App(envelope) => envelope,
            Origin::Chat => Self::default(),
        }
    }
}
