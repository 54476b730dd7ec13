//! An acknowledged call is never lost.

use std::collections::BTreeSet;
use std::sync::Mutex;

use futures_util::future::join_all;
use nix::sys::signal::Signal;

use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn no_acknowledged_call_is_lost_when_the_gateway_and_its_postgres_are_killed_under_load() {
    let site = Site::embedded().await;
    let mut node = site.start().await;
    let (at, acknowledged) = (node.at.clone(), Mutex::new(BTreeSet::new()));
    let senders = join_all((0..8).map(async |sender| {
        let client = at.http("ap");
        for eds in (sender * 1000..(sender + 1) * 1000).map(Eds::of) {
            let Ok(response) = client.post(at.border("/pemea")).body(eds.to_string()).send().await
            else {
                return;
            };
            if response.text().await.is_ok_and(|body| body.contains("emergencyDataReceived")) {
                acknowledged.lock().unwrap().insert(eds.number);
            }
        }
    }));
    tokio::join!(senders, async {
        until("some calls", async || acknowledged.lock().unwrap().len() >= 150).await;
        node.stop(Signal::SIGKILL).await;
    });
    let socket = site.path("data/socket/.s.PGSQL.5432");
    until("Postgres to follow the gateway", async || {
        std::os::unix::net::UnixStream::connect(&socket).is_err()
    })
    .await;

    let node = site.start().await;
    let mut missing = acknowledged.into_inner().unwrap();
    let mut watcher = node.watch_from("madrid", "").await;
    while let Some(call) = watcher.next().await.call {
        missing.remove(&number(&call));
    }
    assert_eq!(missing, BTreeSet::new());
    assert_has(&site.read("data/postgres.log"), "not properly shut down");
}

#[tokio::test]
async fn with_no_database_the_sender_is_told_to_retry_and_the_node_is_alive_but_not_ready() {
    let mut site = Site::embedded().await;
    site.database = Some(format!("postgres://pemea@127.0.0.1:{}/pemea", site.base_port + 19));
    let node = site.spawn_replica(site.base_port, &[]);
    until("liveness", async || node.admin("/livez").await.is_some_and(|(status, _)| status == 200))
        .await;
    assert_eq!(
        node.admin("/readyz").await.unwrap(),
        (503, "not ready: the database is unavailable\n".into())
    );
    let response = node
        .http("ap")
        .post(node.border("/pemea"))
        .body(Eds::of(1).to_string())
        .send()
        .await
        .unwrap();
    assert!(response.status() == 503 && response.headers().contains_key("retry-after"));
    // It could be a known caller who has left the area, so it must not be refused for good.
    assert_eq!(
        fetch(node.http("ap").post(node.border("/pemea")).body(Eds::of(1).at(PARIS).to_string()))
            .await
            .0,
        503
    );
}

#[tokio::test]
async fn calls_and_streams_carry_on_when_the_database_drops_every_connection() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    site.execute("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()").await;
    let call = node.place(&Eds::of(1)).await;
    assert_eq!(watcher.next().await.call_id, call.id);
}

#[tokio::test]
async fn a_gateway_with_the_wrong_keyring_refuses_to_start() {
    let site = Site::new().await;
    site.start().await.send(Eds::of(1)).await;
    site.ok(&["init", "other"]).await;
    site.write("keyring.toml", site.read("other/keyring.toml"));
    let ran = site.run(&["serve"]).await;
    assert_eq!(ran.code, 1);
    assert_has(&ran.err, "wrong keyring: 1 unexpired call");
}

#[tokio::test]
async fn a_damaged_fix_keeps_no_later_call_from_a_stream_and_a_newer_format_ends_it() {
    let site = Site::new().await;
    let node = site.start().await;
    let cursor = node.watch_from("madrid", "").await.next().await.cursor;
    let eds = Eds::of(1);
    for message in [eds.clone(), eds.moved_to((40.5, -3.7)), Eds::of(2)] {
        node.send(message).await;
    }
    site.execute("UPDATE fixes SET sealed = sealed || 'x'").await;
    let replica = site.replica().await;
    let resumed = replica.watch_from("madrid", &cursor).await.next().await;
    assert_eq!(number(&resumed.call.unwrap()), Eds::of(2).number);
    site.execute("UPDATE call_data SET sealed = set_byte(sealed, 0, 3)").await;
    node.watch_from("madrid", "").await.breaks().await;
}
