//! A database whose synchronous standby is gone.

use std::collections::BTreeSet;

use crate::support::*;

pub async fn lose_standby(site: &Site) {
    site.execute("ALTER SYSTEM SET synchronous_standby_names = 'gone'").await;
    site.execute("SELECT pg_reload_conf()").await;
    until("a commit to wait", async || !waiting_sessions(site).await.is_empty()).await;
}

pub async fn stop_waiting_for_standby(site: &Site) {
    site.execute("ALTER SYSTEM RESET synchronous_standby_names").await;
    site.execute("SELECT pg_reload_conf()").await;
}

async fn waiting_sessions(site: &Site) -> Vec<i32> {
    let query = sqlx::query_scalar("SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'");
    query.fetch_all(&mut site.sql().await).await.unwrap()
}

async fn post(node: &Node, eds: &Eds) -> u16 {
    fetch(node.http("ap").post(node.border("/pemea")).body(eds.to_string())).await.0
}

#[tokio::test]
async fn a_commit_whose_wait_is_cancelled_gets_no_receipt_and_neither_does_its_retry() {
    let site = Site::embedded().await;
    let node = site.start().await;
    site.execute("ALTER SYSTEM SET client_min_messages = error").await;

    let first = Eds::of(1);
    let call = node.place(&first).await;
    lose_standby(&site).await;

    // The retry of an update from outside every area finds it stored, and has nothing to write.
    let (new_call, update) = (Eds::of(2), first.moved_to(PARIS));
    let cancelling = async {
        let cancel =
            "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
        loop {
            site.execute(cancel).await;
        }
    };
    let sending = async {
        for eds in [&new_call, &new_call, &update, &update] {
            assert_eq!(post(&node, eds).await, 503);
        }
        let erasure = site.run(&["erase", &Eds::of(3).number]).await;
        assert_has(&erasure.err, "synchronous standby");
    };
    tokio::select! {
        () = cancelling => {}
        () = sending => {}
    }

    stop_waiting_for_standby(&site).await;
    until("a receipt", async || post(&node, &new_call).await == 200).await;
    assert_has(&node.send(&update).await, "emergencyDataReceived");
    assert_eq!(site.count("calls").await, 2);
    assert_eq!(position(&node.call(&call.id).await), PARIS);
}

#[tokio::test]
async fn sessions_that_wait_for_a_standby_do_not_outlive_the_gateways_patience() {
    let site = Site::embedded().await;
    let node = site.start().await;
    site.execute("ALTER ROLE pemea SET synchronous_commit = off").await;
    site.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'pemea-gateway'").await;
    lose_standby(&site).await;

    assert_eq!(post(&node, &Eds::of(1)).await, 503);
    let abandoned = BTreeSet::from_iter(waiting_sessions(&site).await);
    until("the abandoned sessions to end", async || {
        !waiting_sessions(&site).await.iter().any(|pid| abandoned.contains(pid))
    })
    .await;
    assert!(!node.is_ready().await);

    stop_waiting_for_standby(&site).await;
    until("a receipt", async || post(&node, &Eds::of(1)).await == 200).await;
    assert_eq!(site.count("calls").await, 1);
}
