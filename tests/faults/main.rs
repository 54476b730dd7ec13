//! The fault suite: two replicas behind HAProxy, on a Patroni cluster, under steady load, while things break.
//!
//! `FAULT_ROUNDS` repeats the whole list of faults, and `FAULTS` picks some by name.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod balancer;
mod cluster;
mod disk;
mod faults;
mod ledger;
mod outages;
mod reading;
mod stage;
#[path = "../support/mod.rs"]
mod support;
mod traffic;

use std::time::Duration;

use faults::Fault;
use ledger::Stored;
use stage::Stage;
use support::*;

/// The time limits are for an optimised build. One that is not has to keep to this many times as much.
const SLOWNESS: u32 = if cfg!(debug_assertions) { 10 } else { 1 };

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs root, and Debian's postgresql, patroni, etcd-server, haproxy and libfaketime"]
async fn no_call_is_lost_made_twice_or_kept_too_long_and_service_returns_after_every_fault() {
    let rounds: usize = std::env::var("FAULT_ROUNDS").map_or(1, |text| text.parse().unwrap());
    let is_picked = |fault: &Fault| {
        std::env::var("FAULTS").map_or(true, |names| names.contains(&format!("{fault:?}")))
    };
    let faults: Vec<_> = Fault::ALL.into_iter().filter(is_picked).collect();

    let mut stage = Stage::set().await;
    let mut worst = vec![Duration::ZERO; faults.len()];
    for round in 1..=rounds {
        for (&fault, worst) in faults.iter().zip(&mut worst) {
            let recovery = stage.suffer(fault).await;
            stage.settle().await;
            println!("round {round}: {fault:?}: service after {recovery:.2?}");
            *worst = recovery.max(*worst);
        }
    }

    let ledger = stage.traffic.finish().await;
    stage.settle_backlogs().await;
    until("the purge", async || stage.site.count("calls WHERE psaps = '{barcelona}'").await == 0)
        .await;

    let mut violations = ledger.violations(&stored(&stage.site).await, SLOWNESS);
    for (fault, worst) in faults.into_iter().zip(worst) {
        let name = format!("{fault:?}");
        println!("{name:<20} {worst:>8.2?}  {}", ledger.outage_figures(&name));
        if worst > fault.recovery_limit() * SLOWNESS {
            violations.push(format!("service took {worst:.2?} to return after {name}"));
        }
    }

    println!("{ledger}");
    assert_eq!(violations, Vec::<String>::new());
}

async fn stored(site: &Site) -> Stored {
    let mut sql = site.sql().await;
    let ids = sqlx::query_scalar("SELECT id::text FROM calls").fetch_all(&mut sql).await.unwrap();

    let audit =
        "SELECT client || ' ' || call_id, count(*) FROM audit WHERE call_id IS NOT NULL GROUP BY 1";
    let reads: Vec<(String, i64)> = sqlx::query_as(audit).fetch_all(&mut sql).await.unwrap();
    Stored {
        calls: ids.into_iter().collect(),
        reads: reads.into_iter().map(|(read, count)| (read, count as usize)).collect(),
    }
}
