//! Replicas hand each other what the database cannot.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use nix::sys::signal::Signal;

use super::*;
use crate::routing::transfer;
use crate::standby::{lose_standby, stop_waiting_for_standby};

async fn ids_at(node: &Node) -> BTreeSet<String> {
    node.live_calls("madrid").await.into_iter().map(|call| call.id).collect()
}

async fn stored_ids(site: &Site) -> BTreeSet<String> {
    let query = sqlx::query_scalar("SELECT id::text FROM calls WHERE expires_at > now()");
    query.fetch_all(&mut site.sql().await).await.unwrap().into_iter().collect()
}

#[tokio::test]
async fn a_message_that_reaches_both_replicas_at_once_is_one_call_for_every_subscriber() {
    let site = Site::new().await;
    let pair = Replica::pair(&site).await;
    let mut watchers = [pair[0].watch("madrid").await, pair[1].watch("madrid").await];
    let (mut switching, mut cursors) = (pair[0].watch("madrid").await, Vec::new());
    tokio::join!(pair[0].lose_database(), pair[1].lose_database());

    for eds in (0..8).map(Eds::of) {
        tokio::join!(pair[0].offer(&eds), pair[1].offer(&eds));
        cursors.push(switching.next().await.cursor);
    }
    pair[1].offer(&Eds::of(8)).await;
    until("the last call", async || ids_at(&pair[0]).await.len() >= 9).await;
    let shown = ids_at(&pair[0]).await;
    assert_eq!((shown.len(), &ids_at(&pair[1]).await), (9, &shown));
    for (cursor, next) in cursors.iter().zip(shown.iter().skip(1)) {
        assert_eq!(&pair[1].watch_from("madrid", cursor).await.next().await.call_id, next);
    }

    tokio::join!(pair[0].regain_database(), pair[1].regain_database());
    assert_eq!(stored_ids(&site).await, shown);
    let last = pair[0].place(&Eds::of(9)).await;
    for watcher in &mut watchers {
        let events = events_until(watcher, &last).await;
        assert_eq!(
            news(&events),
            Vec::from_iter(shown.iter().map(|id| (EventKind::Created, id.as_str())))
        );
    }
}

#[tokio::test]
async fn a_commit_that_hangs_on_a_lost_standby_leaves_each_call_once_under_the_id_first_shown() {
    let mut site = Site::embedded().await;
    let first = site.start().await;
    site.database = Some(site.embedded_url());
    let second = site.replica().await;
    until("contact", async || first.metric("pemea_siblings", &["in_contact"]).await == Some(1.0))
        .await;

    for round in 0..2 {
        let mut watcher = second.watch("madrid").await;
        lose_standby(&site).await;
        let messages = Vec::from_iter((0..4).map(|caller| Eds::of(10 * round + caller)));
        let answers =
            join_all(messages.iter().flat_map(|eds| [post(&first, eds), post(&second, eds)])).await;
        assert_eq!(answers, [503; 8]);
        let shown = ids_at(&second).await;
        assert_eq!((shown.len() as u32, &ids_at(&first).await), (5 * round + 4, &shown));

        stop_waiting_for_standby(&site).await;
        for (node, eds) in [&first, &second].into_iter().cycle().zip(&messages) {
            until("a receipt", async || post(node, eds).await == 200).await;
        }
        assert_eq!(stored_ids(&site).await, shown);
        let events =
            events_until(&mut watcher, &second.place(&Eds::of(10 * round + 9)).await).await;
        assert_eq!(events.iter().filter(|(kind, _)| *kind == EventKind::Created).count(), 4);
    }
}

#[tokio::test]
async fn what_a_killed_replica_had_lives_on_in_its_sibling_and_comes_back_when_it_restarts() {
    let site = Site::new().await;
    let [mut killed, survivor] = Replica::pair(&site).await;
    let stored = killed.place(&Eds::of(1)).await;
    let mut watcher = killed.watch("madrid").await;
    tokio::join!(killed.lose_database(), survivor.lose_database());

    let seen = killed.show(&Eds::of(2)).await;
    let cursor = watcher.next().await.cursor;
    killed.acknowledge("madrid", &seen.id).await.unwrap();
    let missed = killed.show(&Eds::of(3)).await;
    killed.get("madrid", &stored.id).await.unwrap();
    killed.node.stop(Signal::SIGKILL).await;

    killed.node = Replica::spawn(&site, site.base_port, &killed.link, &[]);
    until("the calls", async || {
        killed.admin("/servez").await.is_some_and(|(_, how)| how.contains("serving from memory"))
    })
    .await;
    until("the notes", async || ids_at(&killed).await.len() == 3).await;
    for node in [&killed, &survivor] {
        let mut resumed = node.watch_from("madrid", &cursor).await;
        let events = [resumed.next().await, resumed.next().await]
            .map(|update| (update.kind(), update.call_id));
        assert_eq!(
            events,
            [(EventKind::Acknowledged, seen.id.clone()), (EventKind::Created, missed.id.clone())]
        );
    }

    // Only the replica that has started since gets the database back.
    drop(survivor);
    killed.regain_database().await;
    assert_eq!(stored_ids(&site).await, [stored.id, seen.id, missed.id].into());
    assert_eq!(site.count("calls WHERE acknowledged").await, 1);
    assert_eq!(
        site.count("audit WHERE action IN ('get_original', 'acknowledge') AND client = 'madrid'")
            .await,
        2
    );
}

#[tokio::test]
async fn a_replica_that_starts_with_no_database_asks_a_listed_sibling_or_says_that_it_has_no_calls()
{
    let site = Site::new().await;
    let first = Replica::alone(&site).await;
    let stored = first.place(&Eds::of(1)).await;
    let cursor = first.watch_from("madrid", "").await.until(EventKind::CaughtUp).await.cursor;
    first.lose_database().await;

    let lonely = Replica::spawn(&site, free_ports(), &first.link, &[]);
    until("its answer", async || {
        lonely.admin("/servez").await.is_some_and(|(status, _)| status == 200)
    })
    .await;
    assert_has(&lonely.admin("/servez").await.unwrap().1, "has none of the earlier ones");
    assert_eq!(lonely.get("madrid", &stored.id).await.err(), Some(Code::Unavailable));

    // A subscriber keeps the calls that it has, and gets the new ones.
    let (mut resumed, mut fresh) =
        (lonely.watch_from("madrid", &cursor).await, lonely.watch("madrid").await);
    assert_eq!(post(&lonely, &Eds::of(2)).await, 503);
    assert_eq!([resumed.next().await.kind(), fresh.next().await.kind()], [EventKind::Created; 2]);

    let sibling = format!("localhost:{}", first.base_port + 2);
    let told =
        Replica::spawn(&site, free_ports(), &first.link, &[("PEMEA_OUTAGE__SIBLINGS", &sibling)]);
    told.logs("took the calls in a sibling's memory").await;
    assert_eq!(position(&told.call(&stored.id).await), MADRID);

    first.regain_database().await;
    let lonely = lonely.ready().await;
    assert_eq!(fresh.next().await.kind(), EventKind::Reset);
    until("its call", async || site.count("calls").await == 2).await;
    assert_eq!(news(&events_until(&mut resumed, &lonely.place(&Eds::of(3)).await).await), []);
}

#[tokio::test]
async fn a_replica_that_alone_is_cut_off_stands_back_and_stays_current_through_its_sibling() {
    let site = Site::new().await;
    let [cut_off, healthy] = Replica::pair(&site).await;
    let mut watcher = cut_off.watch("madrid").await;
    cut_off.lose_database().await;
    let (status, why) = cut_off.admin("/servez").await.unwrap();
    assert_eq!((status, healthy.admin("/servez").await.unwrap().0), (503, 200), "{why}");

    let (moved, erased) = (healthy.place(&Eds::of(1)).await, healthy.place(&Eds::of(2)).await);
    assert_eq!(
        [watcher.next().await.call_id, watcher.next().await.call_id],
        [&*moved.id, &*erased.id]
    );
    transfer(&healthy, "madrid", &moved, "barcelona", false).await.unwrap();
    site.ok(&["erase", &number(&erased)]).await;
    for (kind, call) in [(EventKind::Transferred, &moved), (EventKind::Expired, &erased)] {
        assert_eq!(watcher.until(kind).await.call, None);
        assert_eq!(cut_off.get("madrid", &call.id).await.err(), Some(Code::NotFound));
    }

    // What it takes is stored by the other, where the retry then gets its receipt.
    let eds = Eds::of(3);
    let call = cut_off.show(&eds).await;
    cut_off.has_stored_everything().await;
    assert_eq!(healthy.place(&eds).await.id, call.id);
    assert_eq!(
        news(&events_until(&mut watcher, &healthy.place(&Eds::of(4)).await).await),
        [(EventKind::Created, &*call.id)]
    );

    healthy.lose_database().await;
    until("both to serve", async || cut_off.admin("/servez").await.unwrap().0 == 200).await;
    assert_eq!(healthy.admin("/servez").await.unwrap().0, 200);
}

#[tokio::test]
async fn only_a_holder_of_the_keyring_is_answered_and_nothing_crosses_in_clear() {
    let site = Site::new().await;
    let first = Replica::alone(&site).await;
    first.place(&Eds::of(1)).await;
    let tap = Link::to(first.base_port + 2).await;
    first.lose_database().await;
    first.offer(&Eds::of(2)).await;

    let through_tap = format!("127.0.0.1:{}", tap.port);
    let second = Replica::spawn(
        &site,
        free_ports(),
        &first.link,
        &[("PEMEA_OUTAGE__SIBLINGS", &through_tap)],
    );
    second.logs("took the calls").await;
    let crossed = String::from_utf8_lossy(&tap.answers()).into_owned();
    assert!(crossed.len() > 1000 && !crossed.contains("madrid") && !crossed.contains("612345"));

    let other = Site::new().await;
    let sibling = format!("127.0.0.1:{}", first.base_port + 2);
    let stranger =
        other.spawn_replica(other.base_port, &[("PEMEA_OUTAGE__SIBLINGS", &sibling)]).ready().await;
    stranger.logs("it answered 403").await;
    assert!(stranger.live_calls("madrid").await.is_empty());
}

#[tokio::test]
async fn a_subscriber_whose_call_was_lost_with_its_replica_starts_again() {
    let site = Site::new().await;
    let mut replica = Replica::alone(&site).await;
    let mut watcher = replica.watch("madrid").await;
    replica.lose_database().await;
    replica.offer(&Eds::of(1)).await;
    let cursor = watcher.next().await.cursor;

    replica.node.stop(Signal::SIGKILL).await;
    let restarted = Replica::alone(&site).await;
    assert_eq!(restarted.watch_from("madrid", &cursor).await.next().await.kind(), EventKind::Reset);
}

#[tokio::test]
async fn a_replica_that_restarts_with_a_key_which_its_sibling_lacks_is_still_understood() {
    let site = Site::new().await;
    site.write("old-keyring.toml", site.read("keyring.toml"));
    let lagging =
        Replica::start(&site, site.base_port, &[("PEMEA_DATABASE__KEYRING", "old-keyring.toml")])
            .await;
    site.ok(&["keys", "rotate"]).await;
    lagging.lose_database().await;

    let sibling = format!("127.0.0.1:{}", site.base_port + 2);
    let rotated =
        Replica::spawn(&site, free_ports(), &lagging.link, &[("PEMEA_OUTAGE__SIBLINGS", &sibling)]);
    rotated.logs("took the calls").await;
    assert_eq!(post(&rotated, &Eds::of(1)).await, 503);
    until("the call", async || ids_at(&lagging).await.len() == 1).await;
}

#[tokio::test]
async fn a_replica_that_lacks_a_calls_psap_leaves_its_update_to_one_that_has_it() {
    let site = Site::new().await;
    site.write(
        "lagging.toml",
        site.read("gateway.toml")
            .replace("\"barcelona\"", "\"girona\"")
            .replace("sos@barcelona", "sos@girona"),
    );
    let (current, lagging) = tokio::join!(
        Replica::alone(&site),
        Replica::start(&site, free_ports(), &[("PEMEA_CONFIG", "lagging.toml")])
    );
    current.has_siblings(1).await;
    let eds = Eds::of(1).at(BARCELONA);
    let call = current.place(&eds).await;

    current.lose_database().await;
    current.offer(&eds.moved_to((41.39, 2.17))).await;
    assert_eq!(lagging.metric("pemea_outage_backlog", &["change"]).await, Some(1.0));
    current.regain_database().await;
    assert_eq!(
        (position(&current.call(&call.id).await), site.count("calls").await),
        ((41.39, 2.17), 1)
    );
}
