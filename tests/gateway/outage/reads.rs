//! Every interface that reads goes on.

use super::*;
use crate::console::{console, get, post as post_json, redeem};
use crate::legacy::{KEY, correlate, legacy_site, mlp};
use crate::location_server::{ask, by_identity};
use crate::routing::transfer;

#[tokio::test]
async fn every_interface_answers_from_memory_and_each_read_is_logged_first_and_stored_later() {
    let site = legacy_site(2).await;
    let replica = Replica::start(&site, site.base_port, &[("PEMEA_LOG__LEVEL", "error")]).await;
    let call = replica.place(&Eds::of(1)).await;
    let other = replica.place(&Eds::of(2)).await;
    assert_eq!(correlate(&replica, 1).await.query_key, KEY);
    let cookie = redeem(&replica, &replica.link("madrid", "").await.unwrap()).await.unwrap();
    let mut watcher = replica.watch("madrid").await;

    let audited = site.count("audit").await;
    replica.lose_database().await;
    assert!(watcher.stream.message().await.unwrap().unwrap().without_database);
    assert_eq!(replica.metric("pemea_outage", &[]).await, Some(1.0));
    assert_has(&replica.admin("/servez").await.unwrap().1, "serving from memory");

    let shown = replica.call(&call.id).await;
    assert_eq!((position(&shown), warnings(&shown)), (MADRID, vec!["database_away"]));
    assert_eq!(replica.find("madrid", &number(&call)).await.len(), 1);
    assert_eq!(replica.live_calls("madrid").await.len(), 2);

    let http = replica.http("madrid");
    assert_has(&fetch(http.get(location_uri(&call))).await.1, &MADRID.0.to_string());
    assert_has(&fetch(http.get(block_uri(&call, "Comment"))).await.1, "diabetic");
    let by_number = by_identity("", &format!("<uri>tel:{}</uri>", number(&call)), "");
    assert_eq!(
        element(&ask(&replica, "esrp", by_number).await, "locationURI"),
        Some(location_uri(&call))
    );
    let by_key = mlp("eme_lir", "3.2.0", &format!("<msids><msid>{}</msid></msids>", &KEY[1..]));
    assert_has(&fetch(http.post(replica.esinet("/mlp")).body(by_key)).await.1, "40 25 00.390N");
    assert_has(&get(&replica, &cookie, &format!("/api/calls/{}", call.id)).await.1, NAME);

    // A call keeps its key, and another gets none.
    assert_eq!(correlate(&replica, 1).await.query_key, KEY);
    let redirect = Phone::new(&replica).await.ask(&invite("a", 2)).await;
    assert_has(&header(&redirect, "Contact"), &location_uri(&other));
    assert_has(&header(&redirect, "Contact"), &format!("<tel:{}>", number(&other)));
    assert_has(&header(&redirect, "Warning"), "no query key can be given without the database");

    // Access is as before.
    assert_eq!(replica.get("barcelona", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(fetch(replica.http("barcelona").get(location_uri(&call))).await.0, 404);

    let reads = 13;
    assert_eq!(replica.log().matches("\"audit entry\"").count(), reads);
    assert_lacks(&replica.log(), "612345");
    assert_eq!(site.count("audit").await, audited);
    replica.regain_database().await;
    assert_eq!(site.count("audit").await, audited + reads as i64);
    assert!(warnings(&replica.call(&call.id).await).is_empty());
    until("a heartbeat to say so", async || {
        !watcher.stream.message().await.unwrap().unwrap().without_database
    })
    .await;
}

#[tokio::test]
async fn what_is_not_safe_is_refused_in_words_and_a_sign_out_holds() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    let call = replica.place(&Eds::of(1)).await;
    let cookie = redeem(&replica, &replica.link("madrid", "").await.unwrap()).await.unwrap();
    assert_eq!(get(&replica, &cookie, "/api/session").await.0, 200);
    replica.lose_database().await;

    let request = TransferCallRequest {
        call_id: call.id.clone(),
        psap: "barcelona".into(),
        ..Default::default()
    };
    let refusal = replica.grpc("madrid").await.transfer_call(request).await.unwrap_err();
    assert_eq!(refusal.code(), Code::Unavailable);
    assert_has(
        refusal.message(),
        "cannot be transferred or shared while the database is unavailable",
    );
    assert_eq!(
        transfer(&replica, "madrid", &call, "barcelona", true).await,
        Err(Code::Unavailable)
    );
    assert_eq!(replica.link("madrid", "").await, Err(Code::Unavailable));

    let sign_out = async |cookie: &str| {
        let request =
            post_json(&replica.http("ap"), console(&replica, "/api/sign-out"), "null".into());
        fetch(request.header("cookie", cookie)).await.0
    };
    // A session that this replica does not know may be in the database all the same.
    let unknown = format!("{}=unknown", cookie.split_once('=').unwrap().0);
    assert_eq!(sign_out(&unknown).await, 503);
    assert_eq!(sign_out(&cookie).await, 200);
    assert_eq!(get(&replica, &cookie, "/api/session").await.0, 401);
    replica.regain_database().await;
    assert_eq!(
        (site.count("passes").await, replica.call(&call.id).await.psap),
        (0, "madrid".into())
    );
}

#[tokio::test]
async fn a_database_that_hangs_holds_up_no_read_and_a_voice_call_still_gets_its_data() {
    let site = Site::new().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '2s'");
    let replica = Replica::alone(&site).await;
    let call = replica.place(&Eds::of(1)).await;

    // This replica's patience is longer than the voice call's.
    replica.link.freeze();
    let (redirect, read) = tokio::join!(
        correlate(&replica, 1),
        fetch(replica.http("madrid").get(location_uri(&call)))
    );
    assert_eq!((redirect.call_id, read.0), (call.id, 200));
    assert_has(&replica.log(), "did not answer within");
}

#[tokio::test]
async fn a_call_expires_on_time_and_is_never_stored_after_it() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    let mut watcher = replica.watch("madrid").await;
    let brief = |caller| Eds {
        expires: time::OffsetDateTime::now_utc() + time::Duration::seconds(5),
        ..Eds::of(caller)
    };
    let stored = replica.place(&brief(1)).await;
    replica.lose_database().await;
    let unstored = replica.show(&brief(2)).await;

    for call in [&stored, &unstored] {
        assert_eq!(watcher.until(EventKind::Expired).await.call_id, call.id);
        assert_eq!(replica.get("esrp", &call.id).await.err(), Some(Code::NotFound));
        assert_eq!(fetch(replica.http("esrp").get(location_uri(call))).await.0, 404);
        assert!(replica.find("esrp", &number(call)).await.is_empty());
    }
    assert_eq!(replica.metric("pemea_calls_in_memory", &[]).await, Some(0.0));
    assert_eq!(replica.metric("pemea_outage_backlog", &["change"]).await, Some(0.0));

    replica.regain_database().await;
    assert_eq!(site.count(&format!("events WHERE call_id = '{}'", unstored.id)).await, 0);
}

#[tokio::test]
async fn with_a_database_memory_answers_only_with_what_another_replica_has_just_done() {
    let site = Site::new().await;
    let (writer, reader) = tokio::join!(site.start(), site.replica());
    // Only the audit commit can now tell the reader in time.
    site.execute("CREATE OR REPLACE FUNCTION advance_event_log(new_head bigint) RETURNS void LANGUAGE sql AS 'UPDATE event_log SET head = new_head'").await;

    let (provider, madrid) = (writer.http("ap"), reader.http("madrid"));
    let (mut at_writer, mut at_reader) = (writer.grpc("esrp").await, reader.grpc("madrid").await);
    for caller in 0..8 {
        let eds = Eds::of(caller);
        let call = writer.place(&eds).await;
        let uri = location_uri(&call).replace(&writer.esinet(""), &reader.esinet(""));
        assert_eq!(fetch(madrid.get(&uri)).await.0, 200);

        fetch(provider.post(writer.border("/pemea")).body(eds.moved_to((40.5, -3.6)).to_string()))
            .await;
        assert_has(&fetch(madrid.get(&uri)).await.1, "40.5 -3.6");

        let request = TransferCallRequest {
            call_id: call.id.clone(),
            psap: "barcelona".into(),
            ..Default::default()
        };
        at_writer.transfer_call(request).await.unwrap();
        let read =
            at_reader.get_call(GetCallRequest { call_id: call.id, ..Default::default() }).await;
        assert_eq!(
            (outcome(read).err(), fetch(madrid.get(&uri)).await.0),
            (Some(Code::NotFound), 404)
        );
    }
}

#[tokio::test]
async fn a_location_can_be_subscribed_to_and_the_subscription_is_recorded_afterwards() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    let eds = Eds::of(1);
    let call = replica.place(&eds).await;
    let mut ended = Subscriber::begun(&replica, &call, "").await;
    let mut refreshed = Subscriber::begun(&replica, &call, "").await;
    replica.lose_database().await;

    for (subscriber, seconds) in [(&mut ended, 0), (&mut refreshed, 300)] {
        subscriber.subscribe(&format!("Event: presence\r\nExpires: {seconds}"), "").await;
        subscriber.next().await;
    }
    let mut subscriber = Subscriber::begun(&replica, &call, "").await;
    replica.offer(&eds.moved_to((40.43, -3.71))).await;
    assert_eq!(subscriber.next().await.position(), (40.43, -3.71));

    replica.regain_database().await;
    for (rows, count) in [
        ("presence_subscriptions", 3),
        ("presence_subscriptions WHERE sealed IS NULL", 1),
        ("presence_subscriptions WHERE sealed IS NOT NULL AND expires_at < now() + '301s'", 1),
    ] {
        until(rows, async || site.count(rows).await == count).await;
    }
}
