//! The keyring's life, and erasure on request.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::*;

/// For each key, oldest first: its calls, and the replicas that hold it and that seal with it.
async fn keys(site: &Site) -> Vec<[i64; 3]> {
    let row = |line| {
        let key: Value = serde_json::from_str(line).unwrap();
        ["calls", "replicas_holding", "replicas_sealing"].map(|field| key[field].as_i64().unwrap())
    };
    site.ok(&["keys", "--json"]).await.lines().map(row).collect()
}

#[tokio::test]
async fn a_new_key_seals_once_every_replica_holds_it_and_look_ups_and_retries_span_the_rotation() {
    let site = Site::new().await;
    site.write("copy.toml", site.read("keyring.toml"));
    let node = site.start().await;
    let late =
        site.spawn_replica(free_ports(), &[("PEMEA_DATABASE__KEYRING", "copy.toml")]).ready().await;
    let before = Eds::of(1);
    let old = node.place(&before).await;

    site.ok(&["keys", "rotate"]).await;
    until("one replica to hold the key", async || keys(&site).await[1][1] == 1).await;
    node.send(Eds::of(2)).await;
    assert_eq!(keys(&site).await, [[2, 2, 2], [0, 1, 0]]);

    // The replica that lacks the new key still finds where a chat was sent.
    let mut app = App::new(&node, 3).await;
    for (replica, kind, at) in [(&node, START, BARCELONA), (&late, TEXT, MADRID)] {
        app.gateway = sip_address(replica);
        let request = app.compose(kind, "Help", Some(at));
        assert_has(&app.ask(&request).await, "<sip:sos@barcelona.psap.example");
    }

    site.write("copy.toml", site.read("keyring.toml"));
    until("both to seal with it", async || keys(&site).await[1][2] == 2).await;
    late.send(before.moved_to((40.5, -3.7))).await;
    let new = late.place(&Eds { msg_seq: "again".into(), ..before.clone() }).await;
    assert_eq!(keys(&site).await, [[2, 2, 0], [1, 2, 2]]);
    let found = node.find("madrid", &before.number).await;
    assert_eq!(
        Vec::from_iter(found.iter().map(|call| (&call.id, position(call).0))),
        [(&new.id, MADRID.0), (&old.id, 40.5)]
    );
}

#[tokio::test]
async fn retiring_keeps_a_key_in_use_and_then_makes_a_restored_backup_unreadable() {
    let site = Site::new().await;
    let mut node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    node.stop(Signal::SIGTERM).await;
    site.execute(
        "CREATE TABLE saved_calls AS TABLE calls; CREATE TABLE saved_data AS TABLE call_data",
    )
    .await;
    site.ok(&["keys", "rotate"]).await;
    assert_eq!(site.run(&["keys", "retire", "--json"]).await.json()["retired"], json!([]));

    site.ok(&["erase", &number(&call)]).await;
    assert_has(&site.ok(&["keys", "retire"]).await, "Retired 1 key");
    assert_eq!(keys(&site).await, [[0, 0, 0]]);
    let node = site.start().await;
    node.place(&Eds::of(2)).await;
    site.execute("INSERT INTO calls TABLE saved_calls; INSERT INTO call_data TABLE saved_data")
        .await;
    assert_eq!(node.get("madrid", &call.id).await.err(), Some(Code::Internal));
}

#[tokio::test]
async fn a_keyring_that_drops_a_key_in_use_is_refused_on_reload() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    site.ok(&["init", "other"]).await;
    site.write("keyring.toml", site.read("other/keyring.toml"));
    node.logs("wrong keyring").await;
    assert_eq!(node.metric("pemea_reload_refused", &[]).await, Some(1.0));
    assert!(node.get("madrid", &call.id).await.is_ok());
    for command in [&["erase", &number(&call)][..], &["keys", "rotate"], &["keys"], &["check"]] {
        let ran = site.run(command).await;
        assert!(ran.code == 1 && (ran.out + &ran.err).contains("wrong keyring"), "{command:?}");
    }
}

#[tokio::test]
async fn a_rotation_without_the_database_says_what_it_could_not_check() {
    let site = Site::new().await;
    let before = site.read("keyring.toml");
    let nowhere = format!("postgres://pemea@127.0.0.1:{}/pemea", free_ports());

    let ran = run(site.command(&["keys", "rotate"]).env("PEMEA_DATABASE__URL", nowhere)).await;

    assert_has(&ran.err, "cannot check that");
    assert_has(&ran.ok(), "Added key");
    assert_ne!(site.read("keyring.toml"), before);
}

#[tokio::test]
async fn after_the_keyring_is_lost_a_new_one_is_adopted_only_on_purpose() {
    let site = Site::new().await;
    let mut node = site.start().await;
    node.send(Eds::of(1)).await;
    assert_eq!(site.run(&["keys", "create"]).await.code, 1);
    node.stop(Signal::SIGTERM).await;
    std::fs::remove_file(site.path("keyring.toml")).unwrap();
    site.ok(&["keys", "create"]).await;
    assert_has(&site.run(&["keys", "adopt"]).await.err, "--erase-calls");
    assert_has(&site.ok(&["keys", "adopt", "--erase-calls"]).await, "Erased 1 call");
    site.start().await.place(&Eds::of(2)).await;
}

#[tokio::test]
async fn erasing_a_caller_takes_their_calls_at_every_psap_tells_subscribers_and_is_audited() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = node.place(&Eds::of(1)).await;
    node.send(Eds { msg_seq: "second".into(), ..Eds::of(1).at(BARCELONA) }).await;
    let other = node.place(&Eds::of(2)).await;
    let mut watcher = node.watch("madrid").await;

    assert_has(&site.ok(&["erase", "612 345 001", "--dry-run"]).await, "Would erase 2");
    assert_eq!(site.count("audit WHERE interface = 'cli' AND action = 'find'").await, 2);
    assert_has(&site.ok(&["erase", "612 345 001"]).await, "Erased 2");
    assert_eq!(watcher.until(EventKind::Expired).await.call_id, first.id);
    assert_eq!(node.find("esrp", &number(&first)).await, []);
    assert!(node.get("madrid", &other.id).await.is_ok());
    assert_eq!(
        (site.count("call_data").await, site.count("audit WHERE action = 'erase'").await),
        (1, 2)
    );
    assert_lacks(&site.ok(&["audit"]).await, "612345001");
    assert_eq!(site.run(&["erase", "612 345 001"]).await.code, 3);
}

#[tokio::test]
async fn a_replica_that_missed_a_rotation_while_it_was_away_is_not_ready_until_it_has_the_key() {
    let site = Site::new().await;
    site.write("copy.toml", site.read("keyring.toml"));
    let node = site.start().await;
    let late =
        site.spawn_replica(free_ports(), &[("PEMEA_DATABASE__KEYRING", "copy.toml")]).ready().await;
    late.signal(Signal::SIGSTOP);
    site.ok(&["keys", "rotate"]).await;
    site.execute("UPDATE replicas SET seen_at = now() - interval '1 minute'").await;
    until("the new key to seal", async || keys(&site).await[1][2] == 1).await;
    let call = node.place(&Eds::of(1)).await;
    late.signal(Signal::SIGCONT);
    late.logs("a key that its keyring lacks").await;
    assert!(!late.is_ready().await);
    site.write("copy.toml", site.read("keyring.toml"));
    assert_eq!(late.ready().await.find("madrid", &number(&call)).await.len(), 1);
}

#[tokio::test]
async fn a_leftover_trial_database_is_not_taken_for_that_of_the_running_gateway() {
    let site = Site::new().await;
    let _node = site.start().await;
    std::fs::create_dir(site.path("data")).unwrap();
    let ran = run(site.command(&["keys", "retire"]).env_remove("PEMEA_DATABASE__URL")).await;
    assert_has(&ran.err, "not on the embedded database");
}
