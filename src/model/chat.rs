//! A text chat with the caller. All but [`Incoming`] and [`Outgoing`] is sealed in a call's annex.

use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::{Block, CallerName, Cell, Digest, Fix, TextKind, Time};

/// How a PSAP's chats are handled.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// The gateway is the PSAP's end. Otherwise chats are redirected to the PSAP's own equipment.
    pub is_answered: bool,
    /// Empty for none.
    pub greeting: String,
    /// Ready for call takers to send.
    pub phrases: Vec<String>,
    /// The SIP URI at which an app may place its call or chat into the ESInet.
    pub entry_point: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Chat {
    /// An app that starts again opens another session. The conversation goes on across them.
    pub sessions: Vec<Session>,
    /// The session that we write to.
    pub current: usize,
    /// In the order in which they were written.
    pub lines: Vec<Line>,
    /// A message of the caller was refused for want of room.
    pub is_full: bool,
    /// The caller's wait for an answer has been reported as too long.
    pub is_overdue: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Session {
    pub key: Digest,
    pub ends: Ends,
    pub way: Way,
    /// The caller's own claim.
    pub display_name: String,
    #[serde(with = "rfc3339")]
    pub heard_at: Time,
    /// The highest number on the caller's messages.
    pub highest_number: Option<u64>,
    pub has_caller_left: bool,
    /// How many messages we have numbered, heartbeats included, and when the last.
    pub sent_count: u64,
    #[serde(with = "rfc3339")]
    pub sent_at: Time,
}

/// What our messages need to belong to a session.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ends {
    /// The URN of the chat, as the app wrote it. `None` for plain messages.
    pub chat_urn: Option<String>,
    pub caller_uri: String,
    /// Where the caller is to write.
    pub own_uri: String,
}

/// How a client's message reached us. The addresses come from the socket, never from the message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Way {
    pub client: String,
    pub transport: Transport,
    pub source: SocketAddr,
    /// The port at the same address on which the client takes requests.
    pub listening_port: u16,
    /// The address at which it reached us, if the socket tells.
    pub own_address: Option<IpAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    /// From 1, in the order of arrival.
    pub id: u32,
    pub session: usize,
    pub kind: Kind,
    pub author: Author,
    pub text: String,
    #[serde(with = "rfc3339")]
    pub at: Time,
    /// The revision of the call that added it.
    pub revision: i32,
    /// `None` for the caller's lines.
    pub delivery: Option<Delivery>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Start,
    Text,
    Stop,
    /// Never a line.
    Heartbeat,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Author {
    Caller {
        number: Option<u64>,
        transaction: String,
        /// Some of the message is missing: it was too long, or had a part that is no text.
        is_incomplete: bool,
    },
    CallTaker {
        client: String,
        person: Option<String>,
        /// The client's own id for the message.
        request_id: String,
    },
    Gateway,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    pub state: DeliveryState,
    /// Given at the first try, and kept for any other.
    pub number: Option<u64>,
    /// Since when it has been waiting to go.
    #[serde(with = "rfc3339")]
    pub queued_at: Time,
    /// Until then, one replica is sending it and no other may.
    #[serde(with = "rfc3339::option")]
    pub held_until: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum DeliveryState {
    /// Stored and on its way, with no answer yet.
    Sent,
    Delivered,
    Failed,
}

/// One message from a caller.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Incoming {
    /// The same for all the messages of one session.
    pub key: Digest,
    pub ends: Ends,
    pub way: Way,
    pub display_name: String,
    pub kind: Kind,
    pub number: Option<u64>,
    /// The same for a retransmission.
    pub transaction: String,
    pub text: String,
    pub is_incomplete: bool,
    /// With no locations if the message has none.
    pub fix: Fix,
    pub blocks: Vec<Block>,
    pub cells: Vec<Cell>,
}

/// One message to a caller.
#[derive(Clone, Debug, PartialEq)]
pub struct Outgoing {
    pub ends: Ends,
    pub kind: Kind,
    pub number: u64,
    pub text: String,
}

impl Chat {
    pub fn session(&self) -> Option<&Session> {
        self.sessions.get(self.current)
    }

    /// The index of the latest session that `message` could be part of.
    pub fn session_of(&self, message: &Incoming) -> Option<usize> {
        self.sessions.iter().rposition(|session| session.key == message.key)
    }

    /// Takes `name` out of the text. A display name is dropped, as it may be one that no card gives.
    pub fn mask_name(&mut self, name: &CallerName) {
        for session in &mut self.sessions {
            let mut names = name.clone();
            let claimed = std::mem::take(&mut session.display_name);
            if claimed.contains(char::is_alphabetic) {
                names.add(&claimed);
            }
            names.mask_in_place(&mut session.ends.caller_uri, TextKind::Identifier);
        }

        for line in &mut self.lines {
            name.mask_in_place(&mut line.text, TextKind::Prose);
        }
    }
}

impl Ends {
    /// Such messages belong to no chat protocol, so there is no start, stop or heartbeat.
    pub fn is_plain(&self) -> bool {
        self.chat_urn.is_none()
    }
}

impl Line {
    pub fn is_callers(&self) -> bool {
        matches!(self.author, Author::Caller { .. })
    }

    /// The number that the caller's app gave it.
    pub fn number(&self) -> Option<u64> {
        match self.author {
            Author::Caller { number, .. } => number,
            Author::CallTaker { .. } | Author::Gateway => None,
        }
    }

    pub fn state(&self) -> Option<DeliveryState> {
        self.delivery.as_ref().map(|delivery| delivery.state)
    }
}

impl Transport {
    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
            Self::Tls => "TLS",
        }
    }
}
