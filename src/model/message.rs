//! The information in PEMEA messages, apart from how they are spelt.

use std::fmt;

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::{Block, BlockReference, CallerId, Fix, Time, Warnings};

/// An `emergencyDataSend`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Eds {
    pub ttl: Option<u32>,
    pub on_error_post: Option<String>,
    pub on_cap_support_post: Option<String>,
    pub route: Route,
    pub caller_ids: Vec<CallerId>,
    pub capabilities: Vec<Capability>,
    pub access: AccessData,
    pub fix: Fix,
    pub blocks: Vec<Block>,
    pub references: Vec<BlockReference>,
    /// About the message. The fix has its own.
    pub warnings: Warnings,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Route {
    pub msg_seq: Option<String>,
    /// From the application provider onwards.
    pub hops: Vec<Hop>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hop {
    pub node: String,
    pub position: u32,
    #[serde(with = "rfc3339::option")]
    pub time: Option<Time>,
}

impl Route {
    pub const MAX_HOPS: usize = 32;

    /// The node of the application provider.
    pub fn origin(&self) -> Option<&str> {
        self.hops.first().map(|hop| hop.node.as_str())
    }

    /// When the application provider sent the message, by its own clock.
    pub fn sent_at(&self) -> Option<Time> {
        self.hops.first()?.time
    }

    /// Whether the message has been at `node`.
    pub fn has_visited(&self, node: &str) -> bool {
        let plain = |uri: &str| {
            format!("{}/", uri.trim_end_matches('/')).replace(":443/", "/").to_ascii_lowercase()
        };
        self.hops.iter().any(|hop| plain(&hop.node) == plain(node))
    }

    /// This route with `node` appended.
    pub fn through(&self, node: &str, time: Time) -> Self {
        let position = self.hops.last().map_or(0, |last| last.position.saturating_add(1));
        let mut route = self.clone();
        route.hops.push(Hop { node: node.to_owned(), position, time: Some(time) });
        route
    }
}

/// A service that the application provider offers for one call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Capability {
    pub kind: String,
    pub protocol: String,
    pub uri: String,
}

impl Capability {
    pub fn is(&self, kind: &str) -> bool {
        self.kind.eq_ignore_ascii_case(kind)
    }
}

/// How the phone reaches the network.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AccessData {
    /// Serving cells first.
    pub cells: Vec<Cell>,
    pub wifi_bssids: Vec<String>,
}

/// A mobile network, and the cell in it where that is known.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub mcc: String,
    pub mnc: Option<String>,
    /// The location area, tracking area or radio network controller.
    pub area: Option<u64>,
    pub id: Option<u64>,
    /// False for a neighbouring cell that the phone only hears.
    pub serving: bool,
}

/// Where an EDR says that the data goes next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    pub kind: NodeKind,
    pub uri: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum NodeKind {
    #[serde(alias = "ap")]
    Ap,
    #[serde(alias = "psp")]
    Psp,
    #[serde(alias = "asp")]
    Asp,
    #[serde(alias = "psap")]
    Psap,
}

impl fmt::Display for NodeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ap => "AP",
            Self::Psp => "PSP",
            Self::Asp => "ASP",
            Self::Psap => "PSAP",
        })
    }
}

/// Why an EDS goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    BadMessage,
    NoAvailableRoute,
    TtlExhausted,
    CircularRouting,
    HttpError,
}
