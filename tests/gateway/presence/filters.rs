//! What filters and rates let through. `rules/presence` has the finer cases.

use super::*;

/// Sends `places` one after another, and gives the first notification that follows.
async fn first_told(node: &Node, caller: u32, content: &str, places: &[String]) -> Notification {
    let mut eds = Eds::of(caller);
    let call = node.place(&eds).await;
    let mut filtered = Subscriber::begun(node, &call, &filter(content)).await;
    let mut unfiltered = Subscriber::begun(node, &call, "").await;

    for place in places {
        eds = Eds { place: place.clone(), ..eds.moved_to(MADRID) };
        node.send(&eds).await;
        unfiltered.next().await;
    }
    filtered.next().await
}

#[tokio::test]
async fn each_filter_passes_over_what_it_should_and_tells_the_rest() {
    let site = Site::new().await;
    let node = site.start().await;
    let walk = [100.0, 200.0, 400.0].map(|metres| circle(north(metres), 10.0));

    let moved = "<trigger><lf:moved>300</lf:moved></trigger>";
    assert_eq!(first_told(&node, 1, moved, &walk).await.position(), north(400.0));

    let region = format!(
        "<trigger><lf:enterOrExit>{}</lf:enterOrExit></trigger>",
        circle(north(450.0), 100.0)
    );
    assert_eq!(first_told(&node, 2, &region, &walk).await.position(), north(400.0));

    let in_town =
        |town| circle(MADRID, 10.0) + &address(&format!("<country>ES</country><A3>{town}</A3>"));
    let trip = [in_town("Madrid"), in_town("Getafe")];
    let town = "<trigger><changed to='Getafe'>//ca:A3</changed></trigger>";
    assert_has(&first_told(&node, 3, town, &trip).await.body, "Getafe");

    let civic = "<what><lf:locationType exact='true'>civic</lf:locationType></what>";
    let told = first_told(&node, 4, civic, &[walk[0].clone(), in_town("Madrid")]).await.body;
    assert_has(&told, "Madrid");
    assert_lacks(&told, "gml:pos");
}

#[tokio::test]
async fn a_filter_outlasts_a_refresh_and_a_refused_one_until_it_is_removed() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let civic = filter("<what><lf:locationType exact='true'>civic</lf:locationType></what>");
    let mut subscriber = Subscriber::begun(&node, &call, &civic).await;

    let second = civic.replace("id='1'", "id='2'");
    assert_has(&subscriber.subscribe("Event: presence", &second).await, "SIP/2.0 488 ");
    subscriber.subscribe("Event: presence", "").await;
    assert_eq!(subscriber.next().await.body, "");

    subscriber
        .subscribe("Event: presence", &filter("").replace("id='1'", "id='1' remove='true'"))
        .await;
    assert_eq!(subscriber.next().await.position(), MADRID);
}

#[tokio::test]
async fn a_least_rate_notifies_with_no_news_and_the_answer_to_a_notify_can_change_the_rates() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    let call = node.place(&eds).await;
    let mut subscriber = Subscriber::new(&node, &call).await;

    subscriber.subscribe("Event: presence;min-rate=50", "").await;
    for _ in 0..3 {
        assert_has(&subscriber.next().await.state, ";min-rate=10");
    }
    subscriber.answer_next("200 OK\r\nEvent: presence;max-rate=0.001").await;

    // The fix is held back by the rate, so the next notification is the last.
    node.send(eds.moved_to(north(50.0))).await;
    node.end("madrid", &call.id).await.unwrap();
    let last = subscriber.next().await;
    assert_eq!((&*last.state, last.position()), ("terminated;reason=noresource", north(50.0)));
}
