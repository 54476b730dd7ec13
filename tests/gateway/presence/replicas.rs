//! A subscription among several replicas.

use nix::sys::signal::Signal;

use super::*;

const MOVED: &str = "<trigger><lf:moved>300</lf:moved></trigger>";

#[tokio::test]
async fn another_replica_takes_over_from_one_that_is_killed_and_keeps_the_filter() {
    let site = Site::new().await;
    let (mut first, second) = tokio::join!(site.start(), site.replica());
    let eds = Eds::of(1);
    let call = first.place(&eds).await;
    let mut subscriber = Subscriber::begun(&first, &call, &filter(MOVED)).await;

    first.stop(Signal::SIGKILL).await;
    let resumed = subscriber.next().await;
    assert_eq!((resumed.source, resumed.position()), (sip_address(&second), MADRID));

    let near = eds.moved_to(north(100.0));
    second.send(&near).await;
    second.send(near.moved_to(north(400.0))).await;
    assert_eq!(subscriber.next().await.position(), north(400.0));
}

#[tokio::test]
async fn any_replica_takes_a_refresh_or_an_unsubscribe_and_a_stopping_one_sends_its_subscribers_away()
 {
    let site = Site::new().await;
    let (mut first, second) = tokio::join!(site.start(), site.replica());
    let call = first.place(&Eds::of(1)).await;
    let mut subscriber = Subscriber::begun(&first, &call, "").await;

    for (node, expires, state) in
        [(&second, 60, "active"), (&first, 60, "active"), (&second, 0, "timeout")]
    {
        subscriber.gateway = sip_address(node);
        let headers = format!("Event: presence\r\nExpires: {expires}");
        assert_has(&subscriber.subscribe(&headers, "").await, "SIP/2.0 200 ");

        let told = subscriber.next().await;
        assert!(told.state.contains(state) && told.source == sip_address(node), "{told:?}");
    }
    until("its end", async || site.count("presence_subscriptions WHERE sealed IS NULL").await == 1)
        .await;
    subscriber.gateway = sip_address(&first);
    assert_has(&subscriber.subscribe("Event: presence", "").await, "SIP/2.0 481 ");

    let mut other = Subscriber::begun(&first, &call, "").await;
    assert_eq!(first.stop(Signal::SIGTERM).await, Some(0));
    assert_eq!(other.next().await.state, "terminated;reason=deactivated");
}

#[tokio::test]
async fn a_filter_that_was_set_at_another_replica_outlasts_a_quick_return() {
    let site = Site::new().await;
    let (first, second) = tokio::join!(site.start(), site.replica());
    let call = first.place(&Eds::of(1)).await;
    let mut subscriber = Subscriber::begun(&first, &call, "").await;

    let civic = filter("<what><lf:locationType exact='true'>civic</lf:locationType></what>");
    for (node, filters) in [(&second, &*civic), (&first, "")] {
        subscriber.gateway = sip_address(node);
        subscriber.subscribe("Event: presence", filters).await;
        assert_eq!(subscriber.next().await.body, "");
    }
}
