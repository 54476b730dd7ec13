//! A replica of the first release works beside a new one, and drops nothing that the new one stored.

use time::Duration;

use super::*;
use crate::routing::transfer;

const NEARBY: (f64, f64) = (40.42, -3.70);

#[tokio::test]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn the_release_serves_through_the_migration_and_both_edit_the_same_calls() {
    let (mut site, _postgres) = site_of_the_release().await;
    let old = site.start().await;
    let mut old_watcher = old.watch("madrid").await;
    let by_old = Eds::of(1).sent_now();
    let old_call = old.place(&by_old).await;

    let release = std::mem::replace(&mut site.program, PROGRAM.into());
    let new = site.replica().await;
    let by_new = Eds { states_expiry: false, ..Eds::of(2) }.aged(Duration::hours(23)).sent_now();
    let new_call = new.place(&by_new).await;

    // Each knows a retry of the other's call, and streams both calls.
    new.send(&by_old).await;
    old.send(&by_new).await;
    assert_eq!((site.count("calls").await, site.count("events").await), (2, 2));
    assert_eq!(
        [old_watcher.next().await.call_id, old_watcher.next().await.call_id],
        [&*old_call.id, &*new_call.id]
    );

    // The new one stores a longer life, a comment, a fix that is not shown and a second call.
    let gps = Eds {
        comment: Some("now unconscious".into()),
        ..by_new.aged(Duration::ZERO).at(NEARBY).sent_now()
    };
    new.send(&gps).await;
    new.send(Eds { place: circle(MADRID, 5000.0), ..gps.moved_to(MADRID) }).await;
    new.send(Eds { msg_seq: "other app".into(), ..Eds::of(2) }).await;
    let before = new.get("esrp", &new_call.id).await.unwrap();
    assert_eq!(position(&old.call(&new_call.id).await), NEARBY);

    // The old one rewrites the sealed call twice.
    old.acknowledge("madrid", &new_call.id).await.unwrap();
    transfer(&old, "madrid", &new_call, "barcelona", true).await.unwrap();
    new.send(&gps).await;
    let after = new.get("esrp", &new_call.id).await.unwrap();
    let (before_call, after_call) = (before.call.unwrap(), after.call.unwrap());
    let Call { revision, state, acknowledged, shared_with, .. } = after_call.clone();
    assert_eq!((revision, &shared_with), (before_call.revision + 2, &vec!["barcelona".to_owned()]));
    assert_eq!(after_call, Call { revision, state, acknowledged, shared_with, ..before_call });
    assert_eq!(after.track, before.track);

    // The new one picks among the fixes that the old one stored, and a redial takes over from the ended call.
    let street = address("<country>ES</country><RD>Calle Mayor</RD>");
    old.send(by_old.moved_to(NEARBY)).await;
    old.send(Eds { place: street, ..by_old.moved_to(NEARBY).moved_to(NEARBY) }).await;
    assert_eq!(position(&new.call(&old_call.id).await), NEARBY);
    old.end("madrid", &old_call.id).await.unwrap();
    let redial = new.place(&by_old.sent_now()).await;
    let moved = old.place(&by_old.moved_to((40.5, -3.6))).await;
    assert_eq!((&moved.id, position(&moved)), (&redial.id, (40.5, -3.6)));

    // A cursor from either resumes on the other, also on a replica of the release that starts now.
    site.program = release;
    let restarted = site.replica().await;
    for (caller, from, to) in [(3, &old, &new), (4, &new, &restarted)] {
        let cursor = from.watch_from("madrid", "").await.until(EventKind::CaughtUp).await.cursor;
        let call = from.place(&Eds::of(caller)).await;
        let resumed = to.watch_from("madrid", &cursor).await.next().await;
        assert_eq!((resumed.kind(), resumed.call_id), (EventKind::Created, call.id));
    }
}

#[tokio::test]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn after_going_back_to_the_release_a_newer_cursor_starts_again() {
    let (mut site, _postgres) = site_of_the_release().await;
    let release = std::mem::replace(&mut site.program, PROGRAM.into());
    let new =
        site.spawn_replica(free_ports(), &[("PEMEA_DATABASE__MAX_FORMAT", "1")]).ready().await;
    let call = new.place(&Eds::of(1)).await;
    let cursor = new.watch_from("madrid", "").await.until(EventKind::CaughtUp).await.cursor;

    site.program = release;
    let old = site.start().await;
    let mut watcher = old.watch_from("madrid", &cursor).await;
    assert_eq!(watcher.next().await.kind(), EventKind::Reset);
    assert_eq!(watcher.next().await.call_id, call.id);
}

#[tokio::test]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn format_2_is_written_only_while_no_replica_of_the_release_is_about() {
    let (mut site, _postgres) = site_of_the_release().await;
    let release = std::mem::replace(&mut site.program, PROGRAM.into());
    let new = site.replica().await;
    site.program = release;
    let mut old = site.start().await;

    let eds = Eds::of(1);
    let call = new.place(&eds).await;
    assert_eq!(old.get("esrp", &call.id).await.unwrap().original_xml, eds.to_string());

    old.stop(nix::sys::signal::Signal::SIGTERM).await;
    site.execute(
        "UPDATE replicas SET seen_at = now() - interval '11 minutes' WHERE reads_format = 1",
    )
    .await;
    until("format 2", async || new.log().matches("\"format\":2").count() == 2).await;
    new.send(eds.moved_to(NEARBY)).await;
    new.place(&Eds::of(2)).await;
    assert_eq!(site.count("call_data WHERE get_byte(sealed, 0) = 2").await, 1);
    assert_eq!(site.count("fixes WHERE get_byte(sealed, 0) = 2").await, 1);
    assert_eq!(new.get("esrp", &call.id).await.unwrap().track.len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn the_migration_costs_a_busy_replica_of_the_release_no_message_and_no_deadlock() {
    let (mut site, _postgres) = site_of_the_release().await;
    let old = site.start().await;
    let _watcher = old.watch("madrid").await;
    let load = [
        "load",
        "calls",
        "--position",
        "40.42,-3.7",
        "--connections",
        "8",
        "--rate",
        "100",
        "--duration",
        "6s",
    ];
    let mut load = site.command(&load);

    site.program = PROGRAM.into();
    let (loaded, _new) = tokio::join!(run(&mut load), async {
        until("some calls", async || site.count("calls").await > 50).await;
        site.replica().await
    });
    loaded.ok();
    assert_lacks(&site.read("postgres.log"), "deadlock");
}

#[tokio::test]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn the_release_keeps_its_sessions_drops_no_person_and_its_calls_count() {
    use crate::console::{get, redeem};
    use crate::figures::{columns, counted, purge_all, report, total};
    use crate::people::{acknowledge_as, actions, taker};

    let (mut site, _postgres) = site_of_the_release().await;
    let old = site.start().await;
    let before = old.place(&Eds::of(1)).await;
    old.acknowledge("madrid", &before.id).await.unwrap();
    let cookie = redeem(&old, &old.link("madrid", "").await.unwrap()).await.unwrap();
    assert_eq!(get(&old, &cookie, "/api/session").await.0, 200);

    site.program = PROGRAM.into();
    let new = site.replica().await;
    assert_eq!(get(&old, &cookie, "/api/session").await.0, 200);
    let by_old = old.place(&Eds::of(2)).await;
    acknowledge_as(&new, "madrid", &by_old.id, "Ana").await;
    old.end("madrid", &by_old.id).await.unwrap();
    assert_eq!(taker(&new.call(&by_old.id).await), "Ana");

    // The name does not pass to an acknowledgement that the release makes after a transfer.
    let by_new = new.place(&Eds::of(3)).await;
    acknowledge_as(&new, "madrid", &by_new.id, "Ana").await;
    transfer(&old, "madrid", &by_new, "barcelona", false).await.unwrap();
    old.acknowledge("barcelona", &by_new.id).await.unwrap();
    assert_eq!(taker(&new.call(&by_new.id).await), "");

    old.acknowledge("madrid", &new.place(&Eds::of(4)).await.id).await.unwrap();
    old.find("madrid", "612345999").await;
    until("the profiles", async || site.count("calls WHERE provider IS NULL").await == 0).await;
    purge_all(&site).await;

    let rows = report(&site, &["--by", "provider"]).await;
    assert_eq!(
        columns(&rows, &["provider", "calls", "acknowledged", "look_up_misses"]),
        serde_json::json!([["ap", 4, 4, 0], [null, 0, 0, 1]])
    );
    assert_eq!(counted(&total(&site).await["time_to_acknowledge"]).get("unknown"), None);
    assert_eq!(actions(&site, &["--number", "612345001"]).await, ["find", "acknowledge"]);
}
