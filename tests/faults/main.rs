//! The fault suite: two replicas behind HAProxy, on a Patroni cluster, under steady load, while things break.
//!
//! `FAULT_ROUNDS` repeats the whole list of faults.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod balancer;
mod cluster;
mod faults;
mod ledger;
#[path = "../support/mod.rs"]
mod support;
mod traffic;

use std::time::Duration;

use faults::{Fault, Stage};
use support::*;

/// From a writable database, or from the fault if it spares the database.
const RECOVERY_LIMIT: Duration = Duration::from_secs(5 * SLOWNESS);
/// The limits are for an optimised build. One that is not has to keep to this many times as much.
const SLOWNESS: u64 = if cfg!(debug_assertions) { 5 } else { 1 };

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Debian's postgresql, patroni, etcd-server and haproxy"]
async fn no_call_is_lost_made_twice_or_kept_too_long_and_service_returns_after_every_fault() {
    let rounds: usize = std::env::var("FAULT_ROUNDS").map_or(1, |text| text.parse().unwrap());
    let mut stage = Stage::set().await;
    let mut worst = [Duration::ZERO; Fault::ALL.len()];
    for round in 1..=rounds {
        for (fault, worst) in Fault::ALL.into_iter().zip(&mut worst) {
            let recovery = stage.suffer(fault).await;
            stage.traffic.settle().await;
            println!("round {round}: {fault:?}: service after {recovery:.2?}");
            *worst = recovery.max(*worst);
        }
    }
    let ledger = stage.traffic.finish().await;
    until("the purge", async || stage.site.count("calls WHERE psaps = '{barcelona}'").await == 0)
        .await;
    let stored = stage.site.count("calls").await;

    for (fault, worst) in Fault::ALL.into_iter().zip(worst) {
        println!("{:<20} {worst:.2?}", format!("{fault:?}"));
    }
    println!("{ledger}");
    assert_eq!(ledger.violations(stored as usize), Vec::<String>::new());
    assert!(worst.iter().all(|recovery| *recovery <= RECOVERY_LIMIT));
}
