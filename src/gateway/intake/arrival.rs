//! An EDS on its way through this node.

use std::sync::Arc;

use super::route_log::RouteLog;
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::{Peer, Setup};
use crate::model::Route;
use crate::rules::which_call::Message;
use crate::store::NameKey;
use crate::wire::pemea::Received;

pub(in crate::gateway) struct Arrival<'a> {
    pub setup: &'a Arc<Setup>,
    pub peer: &'a Arc<Peer>,
    pub received: &'a Received,
    /// The message's, with this node's hop appended.
    pub route: &'a Route,
    pub log: RouteLog,
}

/// The same, as it is compared with the calls here.
pub(in crate::gateway) struct Incoming<'i> {
    pub arrival: &'i Arrival<'i>,
    pub message: Message<'i>,
    /// The keys of its series, and all that its earlier calls are looked for under.
    pub series: Vec<String>,
    pub keys: Vec<String>,
    pub ecrf: Option<&'i EcrfAnswer>,
}

impl<'a> Arrival<'a> {
    pub fn message(&self) -> Message<'a> {
        let came_by = Some((self.route, self.received.dialect.namespace.as_str()));
        Message { came_by, ..Message::new(&self.received.eds, &self.peer.name) }
    }
}

impl Incoming<'_> {
    pub fn name_key(&self) -> NameKey {
        NameKey(self.message.peer.to_owned(), self.message.digest.clone())
    }
}
