//! A call centre (PSAP), and which of them the other replicas serve.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::{Country, Likeness, Retention, SipUri};

#[derive(Clone)]
pub struct Psap {
    pub name: String,
    pub display_name: String,
    pub uri: String,
    pub country: Country,
    pub retention: Retention,
    /// After this long with no news, its calls are ended for it.
    pub end_after_quiet: Option<Duration>,
    pub withhold_name: bool,
    /// The kinds of capability that it uses.
    pub capabilities: Vec<String>,
    /// For a legacy PSAP, the number that reaches it, and its query keys in order. All in E.164.
    pub routing_number: Option<String>,
    pub query_keys: Vec<String>,
    pub chat: super::chat::Policy,
}

/// What a replica can learn about PSAPs that its own configuration does not have.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Roster {
    /// The PSAPs of each other running replica. `None` for one that does not say.
    pub others: Vec<Option<Vec<String>>>,
    /// The URI that each PSAP had when a replica last served it.
    pub uris: BTreeMap<String, String>,
    /// The PSAPs that a reload has taken from this replica.
    pub dropped: BTreeSet<String>,
}

impl Psap {
    pub fn named<'p>(psaps: &'p [Self], name: &str) -> Option<&'p Self> {
        psaps.iter().find(|psap| psap.name == name)
    }

    /// The one PSAP that `uri` could stand for. Of several, only an identical URI picks one.
    pub fn at<'p>(psaps: &'p [Self], uri: &str) -> Option<&'p Self> {
        let only = |least: Likeness| {
            let mut found = psaps.iter().filter(|psap| Likeness::between(&psap.uri, uri) >= least);
            let first = found.next()?;
            found.next().is_none().then_some(first)
        };
        only(Likeness::SameParty).or_else(|| only(Likeness::Identical))
    }

    /// Where its voice calls go.
    pub fn voice_uri(&self) -> String {
        match (&self.routing_number, SipUri::parse(&self.uri)) {
            (Some(number), Some(uri)) => uri.with_number(number),
            (Some(number), None) => format!("tel:{number}"),
            (None, _) => self.uri.clone(),
        }
    }
}
