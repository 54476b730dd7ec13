//! What happens without the database is shown at once, and stored once when it returns.

use super::*;
use crate::sip::{patient_site, with_location};

const NEARBY: (f64, f64) = (40.42, -3.70);

#[tokio::test]
async fn a_new_call_is_shown_at_once_and_stored_under_the_same_id_whether_it_is_retried_or_not() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    let mut watcher = replica.watch("madrid").await;
    replica.lose_database().await;

    let (retried, abandoned) = (Eds::of(1), Eds::of(2));
    let calls = [replica.show(&retried).await, replica.show(&abandoned).await];
    let update = Eds { comment: Some("now unconscious".into()), ..retried.moved_to(NEARBY) };
    for message in [&retried, &update, &retried, &update] {
        replica.offer(message).await;
    }
    let shown = replica.get("esrp", &calls[0].id).await.unwrap();
    assert_eq!((shown.track.len(), &shown.original_xml), (2, &retried.to_string()));
    assert_eq!((replica.live_calls("madrid").await.len(), site.count("calls").await), (2, 0));

    replica.regain_database().await;
    assert_has(&replica.send(&update).await, "emergencyDataReceived");
    assert_eq!(site.count("calls").await, 2);
    for call in &calls {
        assert_eq!(
            replica.call(&call.id).await.reach_back.unwrap().location_uri,
            location_uri(call)
        );
    }
    let stored = replica.get("esrp", &calls[0].id).await.unwrap();
    assert_eq!((&stored.track, &stored.original_xml), (&shown.track, &shown.original_xml));
    let (shown, stored) = (shown.call.unwrap(), stored.call.unwrap());
    assert_eq!((comments(&stored), warnings(&stored)), (comments(&shown), vec![]));
    assert!(stored.revision > shown.revision);

    // The stream repeats nothing, and its last copy of each call is the stored one.
    let events = events_until(&mut watcher, &replica.place(&Eds::of(3)).await).await;
    let [first, second] = calls.each_ref().map(|call| call.id.as_str());
    assert_eq!(
        news(&events),
        [(EventKind::Created, first), (EventKind::Created, second), (EventKind::Fix, first)]
    );
    assert_eq!(events.last().unwrap().0, EventKind::Updated);
}

#[tokio::test]
async fn a_subscriber_that_was_away_gets_the_calls_of_an_outage_once_whenever_it_resumes() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    let before = replica.watch_from("madrid", "").await.next().await.cursor;
    let stored = replica.place(&Eds::of(1)).await;
    replica.lose_database().await;
    let (seen, missed) = (replica.show(&Eds::of(2)).await, replica.show(&Eds::of(3)).await);

    let mut watcher = replica.watch_from("madrid", &before).await;
    assert_eq!(watcher.next().await.call_id, stored.id);
    let between = watcher.next().await;
    assert_eq!(between.call_id, seen.id);
    assert_eq!(replica.watch_from("madrid", &between.cursor).await.next().await.call_id, missed.id);

    replica.regain_database().await;
    let last = replica.place(&Eds::of(4)).await;
    for (cursor, calls) in
        [(&before, vec![&stored, &seen, &missed]), (&between.cursor, vec![&missed])]
    {
        let events = events_until(&mut replica.watch_from("madrid", cursor).await, &last).await;
        assert_eq!(
            news(&events),
            Vec::from_iter(calls.iter().map(|call| (EventKind::Created, &*call.id)))
        );
    }
}

#[tokio::test]
async fn an_acknowledgement_and_an_end_are_kept_and_a_redial_after_the_end_stays_a_new_call() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    let eds = Eds::of(1).sent_now();
    let call = replica.place(&eds).await;
    replica.lose_database().await;

    assert_eq!(replica.end("barcelona", &call.id).await.err(), Some(Code::NotFound));
    let acknowledged = replica.acknowledge("madrid", &call.id).await.unwrap();
    let ended = replica.end("madrid", &call.id).await.unwrap();
    assert!(replica.live_calls("madrid").await.is_empty());
    let redial = replica.show(&eds.sent_now()).await;
    assert_eq!(redial.related_call_ids, [&*call.id]);

    replica.regain_database().await;
    let stored = replica.call(&call.id).await;
    assert_eq!((stored.acknowledged, stored.ended), (acknowledged.acknowledged, ended.ended));
    assert_eq!(stored.related_call_ids, [&*redial.id]);
    assert_eq!(
        Vec::from_iter(replica.live_calls("madrid").await.into_iter().map(|call| call.id)),
        [redial.id]
    );
    assert_eq!(
        site.count("audit WHERE action IN ('acknowledge', 'end') AND client = 'madrid'").await,
        2
    );
}

#[tokio::test]
async fn an_end_that_no_longer_holds_is_logged_and_the_call_comes_back() {
    let site = Site::new().await;
    // The two cannot reach each other.
    let unreachable = format!("127.0.0.1:{}", site.base_port + 19);
    let apart = [("PEMEA_OUTAGE__ADVERTISE", &*unreachable)];
    let (cut_off, other) = tokio::join!(
        Replica::start(&site, site.base_port, &apart),
        Replica::start(&site, free_ports(), &apart)
    );
    let eds = Eds::of(1);
    let call = cut_off.place(&eds).await;
    let mut watcher = cut_off.watch("madrid").await;
    cut_off.lose_database().await;

    let ended = cut_off.end("madrid", &call.id).await.unwrap();
    other.send(eds.moved_to(NEARBY)).await;
    // Each begins a call for the same message.
    let twin = Eds::of(2);
    let (lost, kept) = (cut_off.show(&twin).await, other.place(&twin).await);
    cut_off.acknowledge("madrid", &lost.id).await.unwrap();

    cut_off.regain_database().await;
    assert_has(&cut_off.log(), "an end made without the database does not hold");
    assert_eq!(site.count("calls WHERE NOT ended").await, 2);
    assert_eq!(other.call(&kept.id).await.state(), CallState::Acknowledged);

    let mut screen = std::collections::BTreeMap::from([(call.id.clone(), ended)]);
    let last = other.place(&Eds::of(3)).await;
    while !screen.contains_key(&last.id) {
        let update = watcher.next().await;
        match update.call {
            Some(new) if screen.get(&new.id).is_some_and(|held| held.revision >= new.revision) => {}
            Some(new) => drop(screen.insert(update.call_id, new)),
            None => drop(screen.remove(&update.call_id)),
        }
    }
    assert_eq!(Vec::from_iter(screen.keys()), [&call.id, &kept.id, &last.id]);
    assert_eq!((screen[&call.id].state(), position(&screen[&call.id])), (CallState::New, NEARBY));
}

#[tokio::test]
async fn callers_are_still_followed_by_one_replica_each_and_their_tracks_are_stored() {
    let site = Site::new().await;
    site.edit("follow_every = \"5s\"", "follow_every = '300ms'");
    let provider = Mock::start(&site, 9, "ap", |seen| match &*seen.path {
        "/gone" => status(410),
        _ => held_fix(40.4 + seen.earlier as f64 * 1e-4),
    })
    .await;
    let pair = Replica::pair(&site).await;
    let old = pair[0].place(&followed(1, &provider.url("/old"))).await;
    let gone = pair[0].place(&followed(3, &provider.url("/gone"))).await;
    until("updates to stop", async || pair[1].call(&gone.id).await.updates_stopped_at.is_some())
        .await;
    provider.nth("/old", 2).await;

    tokio::join!(pair[0].lose_database(), pair[1].lose_database());
    let new = pair[0].show(&followed(2, &provider.url("/new"))).await;
    let asked = provider.seen("/old").len();
    provider.nth("/old", asked + 4).await;
    provider.nth("/new", 4).await;
    for replica in &pair {
        assert!(position(&replica.call(&old.id).await).0 > 40.4 + asked as f64 * 1e-4);
        assert!(position(&replica.call(&new.id).await).0 > 40.4001);
    }

    pair[0].end("madrid", &new.id).await.unwrap();
    let shown = pair[0].get("esrp", &new.id).await.unwrap().track;
    tokio::join!(pair[0].regain_database(), pair[1].regain_database());
    let stored = pair[1].get("esrp", &new.id).await.unwrap().track;
    assert!(
        shown.len() > 3
            && stored.starts_with(&shown)
            && stored.len() <= provider.seen("/new").len() + 1
    );
    provider.nth("/old", provider.seen("/old").len() + 2).await;
    assert_eq!(provider.seen("/gone").len(), 1);
}

#[tokio::test]
async fn the_data_goes_with_the_caller_and_with_the_voice_to_another_psap() {
    let site = patient_site().await;
    let replica = Replica::alone(&site).await;
    let (moving, blind) = (Eds::of(1), unlocated(2));
    site.append("[[route]]\nto = \"madrid\"\ndefault = true");
    replica.reload().await;
    let calls = [replica.place(&moving).await, replica.place(&blind).await];
    let mut watcher = replica.watch("barcelona").await;
    replica.lose_database().await;

    replica.offer(&moving.moved_to(BARCELONA)).await;
    let redirect = Phone::new(&replica).await.ask(&with_location("a", 2, BARCELONA)).await;
    assert_has(&header(&redirect, "Contact"), "barcelona.psap.example");
    for call in &calls {
        assert_eq!(watcher.until(EventKind::Shared).await.call_id, call.id);
    }

    replica.regain_database().await;
    assert_eq!(site.count("calls WHERE psaps = '{madrid,barcelona}'").await, 2);
    assert_eq!(site.count("audit WHERE action = 'share'").await, 2);
}

async fn site_where_barcelona_keeps_calls_briefly() -> Site {
    let site = Site::new().await;
    site.append("[[route]]\nto = \"madrid\"\ndefault = true");

    let barcelona = "\"112 Barcelona\"\ncountry = \"ES\"\nmax_retention =";
    site.edit(&format!("{barcelona} \"24h\""), &format!("{barcelona} '20s'"));
    site
}

fn unlocated(caller: u32) -> Eds {
    Eds { place: String::new(), parts: on_network(214), ..Eds::of(caller) }
}

#[tokio::test]
async fn a_call_that_expires_by_the_cap_of_an_unstored_share_does_not_come_back() {
    let site = site_where_barcelona_keeps_calls_briefly().await;
    let replica = Replica::alone(&site).await;
    let stored = replica.place(&unlocated(1)).await;
    let mut watcher = replica.watch("barcelona").await;
    replica.lose_database().await;
    let unstored = replica.show(&unlocated(2)).await;

    let phone = Phone::new(&replica).await;
    phone.ask(&with_location("a", 1, BARCELONA)).await;
    phone.ask(&with_location("b", 2, BARCELONA)).await;
    for call in [&stored, &unstored] {
        assert_eq!(watcher.until(EventKind::Expired).await.call_id, call.id);
    }

    // The caller's next message begins a call, which the old one must not swallow.
    let newer = replica.show(&Eds::of(1)).await;
    replica.regain_database().await;

    for call in [&stored, &unstored] {
        assert_eq!(replica.get("esrp", &call.id).await.err(), Some(Code::NotFound));
    }
    until("the purge", async || site.count("calls").await == 1).await;
    assert_eq!(position(&replica.call(&newer.id).await), MADRID);
}

#[tokio::test]
async fn a_message_with_a_receipt_is_not_erased_for_a_share_that_a_lone_replica_never_stored() {
    let site = site_where_barcelona_keeps_calls_briefly().await;
    let nowhere = format!("127.0.0.1:{}", site.base_port + 18);
    let unreachable = [("PEMEA_OUTAGE__ADVERTISE", nowhere.as_str())];
    let replica = Replica::start(&site, site.base_port, &unreachable).await;
    let call = replica.place(&unlocated(1)).await;
    let mut watcher = replica.watch("barcelona").await;
    replica.lose_database().await;

    Phone::new(&replica).await.ask(&with_location("a", 1, BARCELONA)).await;
    assert_eq!(watcher.until(EventKind::Expired).await.call_id, call.id);

    let other = Replica::start(&site, free_ports(), &[]).await;
    other.send(Eds::of(1)).await;
    replica.regain_database().await;

    assert_eq!(position(&replica.call(&call.id).await), MADRID);
}

#[tokio::test]
async fn a_caller_who_has_left_every_area_stays_the_same_call_and_a_roamer_is_still_forwarded() {
    let site = Site::new().await;
    let next_hop = Mock::start(&site, 10, "asp", |_| ok(EDR)).await;
    let replica = Replica::alone(&site).await;
    let eds = Eds::of(1);
    let call = replica.place(&eds).await;
    replica.lose_database().await;

    replica.offer(&Eds { parts: on_network(208), ..eds.moved_to(PARIS) }).await;
    assert_eq!(position(&replica.call(&call.id).await), PARIS);
    replica.send(Eds { parts: on_network(208), ..Eds::of(2).at(PARIS) }).await;
    assert_has(&next_hop.nth("/pemea", 1).await.body, &Eds::of(2).number);
    assert_eq!(replica.metric("pemea_outage_backlog", &["change"]).await, Some(1.0));
}

#[tokio::test]
async fn a_call_that_a_fresh_fix_has_kept_past_its_stored_expiry_is_still_there_afterwards() {
    let site = Site::new().await;
    site.edit("grace = \"15m\"", "grace = '6s'");
    let replica = Replica::alone(&site).await;
    let stale =
        |caller| Eds { states_expiry: false, ..Eds::of(caller) }.aged(time::Duration::hours(25));
    let (kept, left) = (replica.place(&stale(1)).await, replica.place(&stale(2)).await);
    let mut watcher = replica.watch("madrid").await;
    replica.lose_database().await;

    replica.offer(&stale(1).aged(time::Duration::ZERO).at(NEARBY)).await;
    assert_eq!(watcher.until(EventKind::Expired).await.call_id, left.id);
    replica.regain_database().await;
    until("the purge", async || site.count("calls").await == 1).await;
    let stored = replica.get("esrp", &kept.id).await.unwrap();
    assert_eq!((position(&stored.call.unwrap()), &*stored.original_xml), (NEARBY, ""));
}

#[tokio::test]
async fn a_full_disk_is_named_and_keeps_the_replica_unready_until_a_call_would_fit() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    site.execute(
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
         CREATE TRIGGER full_disk BEFORE INSERT ON call_data FOR EACH ROW EXECUTE FUNCTION full_disk()",
    ).await;

    let call = replica.show(&Eds::of(1)).await;
    until("some tries", async || {
        replica.metric("pemea_outage_duration_seconds", &[]).await > Some(1.0)
    })
    .await;
    assert!(!replica.is_ready().await);
    assert_has(&replica.log(), "No space left on device");
    assert_eq!(replica.log().matches("the database is available").count(), 1);

    site.execute("DROP FUNCTION full_disk CASCADE").await;
    replica.regain_database().await;
    assert_eq!(site.count(&format!("calls WHERE id = '{}'", call.id)).await, 1);
    assert_eq!(site.count("audit WHERE client = ''").await, 0);
}
