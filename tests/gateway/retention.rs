//! Expired means gone.

use time::Duration;

use crate::support::*;

/// Makes every call expired, and keeps the purge from deleting them until the guard drops.
pub async fn expire_and_hold(site: &Site) -> sqlx::PgConnection {
    let mut guard = site.sql().await;
    sqlx::raw_sql("BEGIN; SELECT FROM calls FOR KEY SHARE").execute(&mut guard).await.unwrap();
    site.execute("UPDATE calls SET expires_at = now() - interval '1 second'").await;
    guard
}

fn lifetime(call: &Call) -> i64 {
    call.expires_at.unwrap().seconds - call.received_at.unwrap().seconds
}

#[tokio::test]
async fn an_expired_call_is_on_no_interface_even_before_the_purge_and_then_its_rows_go() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    let call = node.place(&eds).await;
    node.send(eds.moved_to(BARCELONA)).await;
    let mut watcher = node.watch("madrid").await;
    let guard = expire_and_hold(&site).await;
    assert_eq!(node.get("madrid", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(node.acknowledge("madrid", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(node.end("madrid", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(node.find("madrid", &eds.number).await, []);
    assert_eq!(node.watch_from("madrid", "").await.next().await.kind(), EventKind::CaughtUp);
    for uri in [location_uri(&call), block_uri(&call, "Comment")] {
        assert_eq!(fetch(node.http("madrid").get(uri)).await.0, 404);
    }
    assert_eq!(site.count("calls").await, 1);
    drop(guard);
    let expired = watcher.next().await;
    assert_eq!(
        (expired.kind(), expired.call_id, expired.call),
        (EventKind::Expired, call.id, None)
    );
    for table in ["calls", "call_data", "fixes", "call_index"] {
        assert_eq!(site.count(table).await, 0, "{table}");
    }
}

#[tokio::test]
async fn a_stream_resumed_after_the_expiry_replays_no_data() {
    let site = Site::new().await;
    site.edit("max_retention = \"24h\"", "");
    site.set("name = \"madrid\"", "max_retention = '300ms'");
    let node = site.start().await;
    let mut watcher = node.watch_from("madrid", "").await;
    let before = watcher.next().await.cursor;
    node.send(Eds::of(1)).await;
    watcher.until(EventKind::Expired).await;
    let replayed = node.watch_from("madrid", &before).await.next().await;
    assert_eq!((replayed.kind(), replayed.call), (EventKind::Expired, None));
}

#[tokio::test]
async fn the_document_sets_the_expiry_within_the_cap_and_a_fix_never_extends_it() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    let call = node.place(&eds).await;
    assert_eq!(call.expires_at.unwrap().seconds, eds.expires.unix_timestamp());
    let moved =
        node.place(&Eds { expires: eds.expires + Duration::HOUR, ..eds.moved_to(BARCELONA) }).await;
    assert_eq!(
        (moved.expires_at, moved.fix.unwrap().expires_at),
        (call.expires_at, call.expires_at)
    );
    assert_eq!(
        lifetime(&node.place(&Eds { expires: eds.expires + Duration::WEEK, ..Eds::of(2) }).await),
        24 * 3600
    );
}

#[tokio::test]
async fn a_fix_that_expires_first_goes_alone() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    node.send(&eds).await;
    let call = node.place(&eds.moved_to(BARCELONA)).await;
    let mut watcher = node.watch("madrid").await;
    site.execute("UPDATE fixes SET expires_at = now()").await;
    assert_eq!(node.get("madrid", &call.id).await.unwrap().track.len(), 1);
    assert_eq!(position(&watcher.until(EventKind::Updated).await.call.unwrap()), MADRID);
    assert_eq!(site.count("fixes").await, 0);
}

#[tokio::test]
async fn what_arrives_expired_is_kept_briefly_with_a_warning_unless_the_operator_refuses_it() {
    let site = Site::new().await;
    let node = site.start().await;
    let stale = |caller| Eds { expires: Eds::of(caller).measured, ..Eds::of(caller) };
    let call = node.place(&stale(1)).await;
    assert_eq!((lifetime(&call), &*call.warnings[0].code), (15 * 60, "arrived_expired"));
    let strict = site
        .spawn_replica(free_ports(), &[("PEMEA_RETENTION__ARRIVED_EXPIRED", "refuse")])
        .ready()
        .await;
    assert_has(&strict.send(stale(2)).await, "badMessage");
    assert_eq!(site.count("calls").await, 1);
}

#[tokio::test]
async fn the_audit_trail_has_a_retention_of_its_own() {
    let site = Site::new().await;
    let node = site.start().await;
    node.place(&Eds::of(1)).await;
    site.execute("UPDATE audit SET at = now() - interval '91 days'").await;
    node.place(&Eds::of(2)).await;
    assert_eq!(site.ok(&["audit", "--json"]).await.lines().count(), 1);
    let _replica = site.replica().await;
    until("the old entry to go", async || site.count("audit").await == 1).await;
}

#[tokio::test]
async fn many_calls_that_expire_at_once_leave_nothing_behind_and_each_is_announced_once() {
    let site = Site::new().await;
    let (node, _replica) = tokio::join!(site.start(), site.replica());
    site.ok(&["load", "calls", "--position", "40.42,-3.7", "--count", "1300", "--duration", "2m"])
        .await;
    let kept = node.place(&Eds::of(1).at(BARCELONA)).await;
    site.execute("UPDATE calls SET expires_at = now() WHERE psaps = '{madrid}'").await;
    until("the purge", async || site.count("calls").await == 1).await;
    let tables = ["call_data", "call_index", "events WHERE kind = 'expired'"];
    assert_eq!(
        futures_util::future::join_all(tables.map(|table| site.count(table))).await,
        [1, 2, 1300]
    );
    assert_eq!(node.find("barcelona", &number(&kept)).await.len(), 1);
}
