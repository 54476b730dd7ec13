//! An EDS on its way through this node.

use std::sync::Arc;

use super::route_log::RouteLog;
use crate::gateway::{Peer, Setup};
use crate::model::Route;
use crate::wire::pemea::Received;

pub(super) struct Arrival<'a> {
    pub setup: &'a Arc<Setup>,
    pub peer: &'a Arc<Peer>,
    pub received: &'a Received,
    /// The message's, with this node's hop appended.
    pub route: &'a Route,
    pub log: RouteLog,
}
