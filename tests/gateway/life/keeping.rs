//! How long is it kept?

use super::*;

fn lifetime(call: &Call) -> i64 {
    call.expires_at.unwrap().seconds - call.received_at.unwrap().seconds
}

fn with_day_old_fix(caller: u32) -> Eds {
    Eds { states_expiry: false, ..Eds::of(caller) }.aged(Duration::DAY - Duration::seconds(4))
}

#[tokio::test]
async fn an_inferred_expiry_is_never_sooner_than_the_grace_period() {
    let site = Site::new().await;
    assert_eq!(lifetime(&site.start().await.place(&with_day_old_fix(1)).await), 15 * 60);
}

#[tokio::test]
async fn after_a_fresh_fix_the_old_location_and_the_original_go_at_their_time_and_the_call_stays() {
    let site = Site::new().await;
    site.edit("grace = \"15m\"", "grace = '6s'");
    let node = site.start().await;
    let first = with_day_old_fix(1);
    node.send(&first).await;
    node.send(with_day_old_fix(2)).await;
    let call = node.place(&first.aged(Duration::ZERO).at(NEARBY)).await;
    assert!(lifetime(&call) > 23 * 3600);

    until("the original to be erased", async || {
        site.count("call_data WHERE length(original) < 50").await == 1
    })
    .await;
    until("the call with no fresh fix to go", async || site.count("calls").await == 1).await;
    let full = node.get("madrid", &call.id).await.unwrap();
    assert_eq!(
        (position(&full.call.unwrap()), full.track.len(), &*full.original_xml),
        (NEARBY, 1, "")
    );

    let initial =
        FindCallsRequest { number: first.number, initial_location: true, ..Default::default() };
    let found = outcome(node.grpc("madrid").await.find_calls(initial).await).unwrap();
    assert_eq!(found.calls[0].fix.as_ref().unwrap().position, None);
}

#[tokio::test]
async fn an_updates_comment_goes_at_the_expiry_that_the_update_states() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = Eds { comment: Some("lasting".into()), ..Eds::of(1) };
    node.send(&first).await;
    let mut watcher = node.watch("madrid").await;

    let expires = time::OffsetDateTime::now_utc() + Duration::seconds(4);
    assert_eq!(
        node.place(&Eds { comment: Some("brief".into()), expires, ..first }).await.comments.len(),
        2
    );
    until("subscribers to be told", async || {
        comments(&watcher.next().await.call.unwrap()) == ["lasting"]
    })
    .await;
}

#[tokio::test]
async fn a_lowered_cap_holds_for_stored_calls_at_once_and_raising_it_brings_none_back() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let elsewhere = node.place(&Eds::of(2).at(BARCELONA)).await;
    let mut watcher = node.watch("madrid").await;

    site.edit("max_retention = \"24h\"", "max_retention = '10m'");
    node.reload().await;
    assert_eq!(lifetime(&node.call(&call.id).await), 600);
    assert_eq!(lifetime(&watcher.until(EventKind::Updated).await.call.unwrap()), 600);

    site.edit("'10m'", "'20m'");
    node.reload().await;
    assert!(lifetime(&node.call(&call.id).await) <= 601);

    site.edit("'20m'", "'1ms'");
    node.reload().await;
    assert_eq!(node.get("madrid", &call.id).await.err(), Some(Code::NotFound));
    watcher.until(EventKind::Expired).await;
    assert_eq!((site.count("call_data").await, node.call(&elsewhere.id).await), (1, elsewhere));
}

#[tokio::test]
async fn a_quiet_call_is_ended_only_for_a_psap_that_asks() {
    let site = Site::new().await;
    site.edit("end_after_quiet = \"2h\"", "end_after_quiet = '300ms'");
    site.edit("end_after_quiet = \"2h\"", "");
    let node = site.start().await;
    let mut watcher = node.watch("esrp").await;
    let elsewhere = node.place(&Eds::of(2).at(BARCELONA)).await;
    let call = node.place(&Eds::of(1)).await;

    let ended = watcher.until(EventKind::Ended).await.call.unwrap();
    assert_eq!((ended.id, &*ended.ended.unwrap().client), (call.id, "(gateway)"));
    assert_eq!(node.call(&elsewhere.id).await.state(), CallState::New);
    assert_eq!(site.count("audit WHERE action = 'end' AND interface = 'rules'").await, 1);
}
