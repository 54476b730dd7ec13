//! What a replica does without its database.

use std::num::NonZeroU16;
use std::time::Duration;

use super::{Document, Faults};
use crate::gateway::Outage;
use crate::outbound::Client;
use crate::store::OutagePolicy;

/// No statement is given longer.
const MAX_PATIENCE: Duration = Duration::from_secs(3);
const MIN_PATIENCE: Duration = Duration::from_millis(100);

pub fn check(document: &Document, faults: &mut Faults) {
    let section = &document.outage;
    if !(MIN_PATIENCE..=MAX_PATIENCE).contains(&section.patience.0) {
        faults.add(
            "outage.patience",
            format!("it must be from {MIN_PATIENCE:?} to {MAX_PATIENCE:?}"),
        );
    }

    for sibling in &section.siblings.0 {
        let has_port = sibling
            .rsplit_once(':')
            .is_some_and(|(host, port)| !host.is_empty() && port.parse::<NonZeroU16>().is_ok());
        if !has_port || sibling.contains('/') {
            faults.add("outage.siblings", format!("{sibling:?} is not a host and its admin port, such as \"gateway-2.example:5982\""));
        }
    }

    if let Some(address) = section.advertise
        && (address.ip().is_unspecified() || address.ip().is_multicast() || address.port() == 0)
    {
        faults.add("outage.advertise", format!("no other replica can connect to {address}"));
    }

    let is_shared = document.database.url.is_some() && !document.esinet.listen.ip().is_loopback();
    if is_shared && section.enabled && document.sibling_address().ip().is_loopback() {
        let remark = "it is on loopback, so a replica on another host cannot hand over calls while the database is away";
        faults.notice("admin.listen", remark);
    }
}

pub fn outage(document: &Document, to_sibling: Client) -> Outage {
    let section = &document.outage;
    let policy = OutagePolicy {
        serves_from_memory: section.enabled,
        max_duration: section.max_duration.0,
        // With nothing to fall back on, a late answer is better than none.
        patience: if section.enabled { section.patience.0 } else { MAX_PATIENCE },
        memory_bytes: usize::from(section.memory_megabytes.get()) * 1_000_000,
    };
    Outage { policy, siblings: section.siblings.0.clone(), to_sibling }
}
