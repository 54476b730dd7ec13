//! Which location is shown? `rules/location/tests.rs` has the finer cases.

use super::*;

#[tokio::test]
async fn fresh_gps_is_hidden_by_no_address_cell_circle_or_older_gps_on_any_interface() {
    let site = Site::new().await;
    let node = site.start().await;
    let gps = Eds::of(1).aged(Duration::ZERO);
    let call = node.place(&gps).await;
    let mut watcher = node.watch("madrid").await;

    let home = Eds {
        place: address("<country>ES</country><RD>Calle Mayor</RD>"),
        is_dated: false,
        ..gps.clone()
    };
    let cell = Eds { place: circle(NEARBY, 5000.0), ..gps.moved_to(NEARBY) };
    let old_gps = gps.aged(Duration::HOUR).at(ACROSS_TOWN).presence().replace("tuple", "device");
    for update in [home, cell.clone(), Eds { parts: old_gps, ..cell }] {
        node.send(update).await;
        let told = watcher.next().await;
        assert_eq!((told.kind(), position(&told.call.unwrap())), (EventKind::Updated, MADRID));
        assert_eq!(element(&held(&node, 1).await, "pos").unwrap(), pos(MADRID));
    }

    let full = node.get("madrid", &call.id).await.unwrap();
    let shown = full.call.unwrap().fix.unwrap().locations;
    assert!(
        matches!(&shown[1].place, Some(location::Place::Civic(_)))
            && shown[1].received_at.is_some()
    );
    assert_eq!((shown.len(), full.track.len()), (2, 4));
}

#[tokio::test]
async fn once_the_gps_is_stale_the_newer_circle_is_announced_and_the_gps_stays_at_hand() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let gps = Eds::of(1).aged(Duration::seconds(117));
    node.send(&gps).await;
    node.send(Eds { place: circle(NEARBY, 5000.0), ..gps.aged(Duration::ZERO) }).await;

    let call = eventually("the circle", async || {
        watcher.next().await.call.filter(|call| position(call) == NEARBY)
    })
    .await;
    assert_eq!(call.last_fine_fix.unwrap().position.unwrap().latitude, MADRID.0);
}

#[tokio::test]
async fn with_no_times_arrival_decides_also_for_a_return_and_only_a_duplicate_is_no_news() {
    let site = Site::new().await;
    let node = site.start().await;
    for (caller, is_stamped) in [(1, true), (2, false)] {
        let undated = Eds { is_dated: false, ..Eds::of(caller) };
        let at = |place| if is_stamped { undated.sent_now() } else { undated.clone() }.at(place);
        let away = at(ACROSS_TOWN);

        let mut shown = Vec::new();
        for eds in [at(MADRID), away.clone(), at(MADRID)] {
            shown.push(position(&node.place(&eds).await));
        }
        assert_eq!(shown, [MADRID, ACROSS_TOWN, MADRID]);
        assert_eq!(
            position(&node.place(&away).await),
            if is_stamped { MADRID } else { ACROSS_TOWN }
        );
    }
}

#[tokio::test]
async fn live_fixes_on_a_slow_clock_are_shown_from_the_second_with_a_warning() {
    let site = crate::provider::eager_site().await;
    let provider = Mock::start(&site, 9, "ap", |_| {
        ok(Eds::of(0).aged(Duration::HOUR).at(ACROSS_TOWN).presence())
    })
    .await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    node.send(followed(1, &provider.url("/location"))).await;

    watcher.until(EventKind::Created).await;
    assert_eq!(watcher.next().await.kind(), EventKind::Updated, "the first could be an old one");
    let live = watcher.until(EventKind::Fix).await.call.unwrap();
    assert_eq!((position(&live), warnings(&live)), (ACROSS_TOWN, vec!["clock_wrong"]));
}

#[tokio::test]
async fn when_the_shown_fix_expires_the_call_says_that_it_has_fallen_back() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = Eds::of(1);
    node.send(&first).await;
    let call = node.place(&first.moved_to(NEARBY)).await;
    node.send(first.aged(Duration::minutes(10)).at(ACROSS_TOWN)).await;
    let mut watcher = node.watch("madrid").await;

    site.execute("UPDATE fixes SET expires_at = now() WHERE number = 2").await;
    let fallen = watcher.until(EventKind::Updated).await.call.unwrap();
    assert_eq!(
        (&fallen.id, position(&fallen), warnings(&fallen)),
        (&call.id, MADRID, vec!["location_expired"])
    );
}
