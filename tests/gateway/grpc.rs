//! `CallService`.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_request::MessageRequest,
};

use crate::support::*;

#[tokio::test]
async fn a_stream_gives_the_live_calls_and_then_the_life_of_each() {
    let site = Site::new().await;
    let node = site.start().await;
    let (live, ended) = (node.place(&Eds::of(1)).await, node.place(&Eds::of(2)).await);
    node.end("madrid", &ended.id).await.unwrap();
    let mut watcher = node.watch_from("madrid", "").await;
    let first = watcher.next().await;
    assert_eq!((first.kind(), first.call_id), (EventKind::Live, live.id));
    assert_eq!(watcher.next().await.kind(), EventKind::CaughtUp);

    let eds = Eds::of(3);
    node.send(&eds).await;
    let call = watcher.next().await.call.unwrap();
    assert_eq!((position(&call), call.state()), (MADRID, CallState::New));
    let card = call.caller.unwrap().card.unwrap();
    assert!(card.full_name == NAME && card.languages[0].is_sign_language);
    node.send(eds.moved_to((40.5, -3.7))).await;
    for _repeated in 0..2 {
        assert_eq!(
            node.acknowledge("madrid", &call.id).await.unwrap().acknowledged.unwrap().client,
            "madrid"
        );
    }
    assert_eq!(node.end("madrid", &call.id).await.unwrap().state(), CallState::Ended);
    assert_eq!(watcher.next().await.fix.unwrap().position.unwrap().latitude, 40.5);
    assert_eq!(
        [watcher.next().await.kind(), watcher.next().await.kind()],
        [EventKind::Acknowledged, EventKind::Ended]
    );
    assert_eq!(node.get("madrid", &call.id).await.unwrap().original_xml, eds.to_string());
    assert_eq!(watcher.stream.message().await.unwrap().unwrap().kind(), EventKind::Heartbeat);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cursor_resumed_on_any_replica_misses_nothing_under_concurrent_writers() {
    const WRITERS: u32 = 8;
    const EACH: u32 = 40;
    let site = Site::new().await;
    let nodes: [Node; 2] = tokio::join!(site.start(), site.replica()).into();
    let writers = join_all((0..WRITERS).map(|writer| {
        let node = &nodes[writer as usize % 2];
        async move {
            let client = node.http("ap");
            for caller in writer * EACH..(writer + 1) * EACH {
                assert_eq!(
                    fetch(client.post(node.border("/pemea")).body(Eds::of(caller).to_string()))
                        .await
                        .0,
                    200
                );
            }
        }
    }));
    let reader = async {
        let (mut seen, mut cursor) = (BTreeSet::new(), String::new());
        for node in nodes.iter().cycle() {
            let mut watcher = node.watch_from("madrid", &cursor).await;
            for _ in 0..7 {
                let update = watcher.next().await;
                assert_ne!(update.kind(), EventKind::Reset);
                assert!(
                    update.call.is_none_or(|call| seen.insert(number(&call))),
                    "a call came twice"
                );
                cursor = update.cursor;
                if seen.len() == (WRITERS * EACH) as usize {
                    return;
                }
            }
        }
    };
    tokio::join!(writers, reader);
}

#[tokio::test]
async fn a_reader_that_stalls_holds_up_nobody_and_later_gets_everything() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut stalled = node.watch("madrid").await;
    let padding =
        format!("<information typeOfInfo='X' protocol='{}'>u</information>", "p".repeat(2000))
            .repeat(30);
    // Together these are far more than the stream's flow-control window.
    for caller in 0..100 {
        node.send(Eds { parts: padding.clone(), ..Eds::of(caller) }).await;
    }
    for caller in 0..100 {
        assert_eq!(number(&stalled.next().await.call.unwrap()), Eds::of(caller).number);
    }
}

#[tokio::test]
async fn a_cursor_that_cannot_be_resumed_starts_again_and_says_so() {
    let site = Site::new().await;
    let node = site.start().await;
    let cursor = node.watch_from("madrid", "").await.next().await.cursor;
    node.send(Eds::of(1)).await;
    site.execute("DELETE FROM events; UPDATE event_log SET trimmed_to = head").await;
    let mut watcher = node.watch_from("madrid", &cursor).await;
    assert_eq!(
        [watcher.next().await.kind(), watcher.next().await.kind()],
        [EventKind::Reset, EventKind::Live]
    );
    let nonsense = WatchCallsRequest { cursor: "nonsense".into(), ..Default::default() };
    assert_eq!(
        outcome(node.grpc("madrid").await.watch_calls(nonsense).await).err(),
        Some(Code::InvalidArgument)
    );
}

#[tokio::test]
async fn a_number_finds_its_own_recent_calls_and_nobody_elses() {
    let site = Site::new().await;
    let node = site.start().await;
    let older = node.place(&Eds::of(1)).await;
    let newer = node.place(&Eds { msg_seq: "again".into(), ..Eds::of(1) }).await;
    node.send(Eds { number: "sip:anonymous@anonymous.invalid".into(), ..Eds::of(2) }).await;
    for spelling in
        ["612 34 50 01", "0034612345001", "\"Ana\" <sip:+34612345001@ims.example;user=phone>"]
    {
        let ids: Vec<_> =
            node.find("madrid", spelling).await.into_iter().map(|call| call.id).collect();
        assert_eq!(ids, [&*newer.id, &*older.id]);
    }
    for other in ["12345001", "+33612345001", "", "sip:anonymous@anonymous.invalid"] {
        assert_eq!(node.find("madrid", other).await, [], "{other}");
    }
    site.execute("UPDATE calls SET active_at = now() - interval '31 minutes'").await;
    assert_eq!(node.find("madrid", "612345001").await, []);
}

#[tokio::test]
async fn a_look_up_waits_for_data_that_comes_later_through_another_replica() {
    let site = Site::new().await;
    let (first, second) = tokio::join!(site.start(), site.replica());
    let wait = |seconds, nanos| FindCallsRequest {
        number: Eds::of(1).number,
        wait: Some(prost_types::Duration { seconds, nanos }),
        ..Default::default()
    };
    let (mut patient, mut brief) = (first.grpc("madrid").await, first.grpc("madrid").await);
    let (found, ()) = tokio::join!(patient.find_calls(wait(10, 0)), async {
        assert_eq!(outcome(brief.find_calls(wait(0, 200_000_000)).await).unwrap().calls, []);
        second.send(Eds::of(1)).await;
    });
    assert_eq!(outcome(found).unwrap().calls.len(), 1);
}

#[tokio::test]
async fn health_and_reflection_are_served() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut health = HealthClient::new(node.channel("madrid").await);
    let request =
        tonic_health::pb::HealthCheckRequest { service: "pemea.gateway.v1.CallService".into() };
    until("a serving status", async || {
        outcome(health.check(request.clone()).await).is_ok_and(|reply| reply.status == 1)
    })
    .await;
    let list = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut reflection = ServerReflectionClient::new(node.channel("madrid").await);
    let mut replies =
        outcome(reflection.server_reflection_info(futures_util::stream::iter([list])).await)
            .unwrap();
    assert_has(&format!("{:?}", replies.message().await), &request.service);
}
