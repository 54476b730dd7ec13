//! Serving from memory can be turned off, and is bounded in time and size.

use super::*;

#[tokio::test]
async fn one_key_restores_the_refusal_and_so_does_the_end_of_the_time_allowed() {
    let site = Site::new().await;
    for setting in [("PEMEA_OUTAGE__ENABLED", "false"), ("PEMEA_OUTAGE__MAX_DURATION", "1ms")] {
        let replica = Replica::start(&site, free_ports(), &[setting]).await;
        let call = replica.place(&Eds::of(1)).await;
        let mut watcher = replica.watch("madrid").await;
        replica.lose_database().await;

        replica.offer(&Eds::of(2)).await;
        assert_eq!(replica.get("madrid", &call.id).await.err(), Some(Code::Unavailable));
        assert_eq!(replica.acknowledge("madrid", &call.id).await.err(), Some(Code::Unavailable));
        watcher.breaks().await;
        assert_eq!(replica.metric("pemea_outage", &[]).await, Some(0.0));
        replica.logs("outage.max_duration has passed or outage.enabled is false").await;

        replica.regain_database().await;
        assert_eq!(site.count("calls").await, 1);
    }
}

#[tokio::test]
async fn past_its_size_memory_drops_the_quietest_calls_and_then_refuses_in_words() {
    let site = Site::new().await;
    let replica =
        Replica::start(&site, site.base_port, &[("PEMEA_OUTAGE__MEMORY_MEGABYTES", "1")]).await;
    let large = |caller| {
        let mut noise = vec![0; 75_000];
        aws_lc_rs::rand::fill(&mut noise).unwrap();
        let words = Vec::from_iter(
            noise.chunks(500).map(|word| format!("<Comment>{}</Comment>", hex::encode(word))),
        );
        let block = "EmergencyCallData.Comment";
        let provided = format!(
            "<EmergencyCallDataValue xmlns='urn:ietf:params:xml:ns:EmergencyCallData'>\
             <{block} xmlns='urn:ietf:params:xml:ns:EmergencyCallData:Comment'>{}</{block}></EmergencyCallDataValue>",
            words.concat()
        );
        Eds { provided, ..Eds::of(caller) }
    };
    let mut calls = Vec::new();
    for caller in 0..16 {
        calls.push(replica.place(&large(caller)).await);
    }
    replica.lose_database().await;

    // A call that is left out is not said to be gone, and another PSAP's looks the same.
    assert_eq!(replica.get("madrid", &calls[0].id).await.err(), Some(Code::Unavailable));
    assert!(replica.get("madrid", &calls[15].id).await.is_ok());
    let mut watcher = replica.watch("madrid").await;

    for caller in 20..28 {
        replica.offer(&large(caller)).await;
    }
    let (_, refusal) =
        fetch(replica.http("ap").post(replica.border("/pemea")).body(Eds::of(30).to_string()))
            .await;
    assert_has(&refusal, "no more can be kept");
    assert_eq!(replica.acknowledge("madrid", &calls[15].id).await.err(), Some(Code::Unavailable));
    assert!(replica.metric("pemea_outage_backlog_fullness", &[]).await >= Some(1.0));
    assert!(replica.get("madrid", &calls[15].id).await.is_ok());

    // The stream that got only some of the calls gets them all.
    let kept = replica.metric("pemea_outage_backlog", &["change"]).await.unwrap() as i64;
    replica.regain_database().await;
    assert_eq!(site.count("calls").await, 16 + kept);
    watcher.until(EventKind::Reset).await;
    assert_eq!(watcher.next().await.call_id, calls[0].id);
}

#[tokio::test(flavor = "multi_thread")]
async fn with_the_audit_backlog_full_nothing_more_is_shown() {
    let site = Site::new().await;
    let replica =
        Replica::start(&site, site.base_port, &[("PEMEA_OUTAGE__MEMORY_MEGABYTES", "1")]).await;
    let call = replica.place(&Eds::of(1)).await;
    let audited = site.count("audit").await;
    replica.lose_database().await;

    // A look-up that finds nothing is audited too, and is quick.
    let (client, uri) = (replica.http("madrid"), replica.esinet("/location/none"));
    let mut reads = 0;
    while fetch(client.get(&uri)).await.0 == 404 {
        reads += 1;
        assert!(reads < 5000);
    }
    assert_eq!(fetch(client.get(location_uri(&call))).await.0, 503);

    replica.regain_database().await;
    assert_eq!(site.count("audit").await, audited + reads);
}

#[tokio::test]
async fn a_replica_that_stops_alone_says_what_is_lost() {
    let site = Site::new().await;
    let mut replica = Replica::alone(&site).await;
    let call = replica.place(&Eds::of(1)).await;
    replica.lose_database().await;
    replica.end("madrid", &call.id).await.unwrap();

    assert_eq!(replica.node.stop(nix::sys::signal::Signal::SIGTERM).await, Some(0));
    assert_has(&replica.log(), "what was kept for the database is lost");
    assert_has(&replica.log(), "\"action\":\"end\"");
}

#[tokio::test]
async fn an_erasure_waits_for_the_calls_that_only_memory_has() {
    let site = Site::new().await;
    let replica = Replica::alone(&site).await;
    replica.lose_database().await;
    let eds = Eds::of(1);
    let call = replica.show(&eds).await;
    let erase = ["erase", &eds.number];

    assert_has(&site.run(&erase).await.err, "only its memory holds");

    replica.link.thaw();
    assert_has(&site.ok(&erase).await, "Erased 1");
    replica.has_stored_everything().await;
    assert_eq!(site.count("calls").await, 0);
    assert_eq!(replica.get("madrid", &call.id).await.err(), Some(Code::NotFound));
}

#[tokio::test]
async fn each_replica_that_stops_says_how_much_is_not_stored() {
    let site = Site::new().await;
    let mut pair = Replica::pair(&site).await;
    tokio::join!(pair[0].lose_database(), pair[1].lose_database());
    pair[0].show(&Eds::of(1)).await;
    pair[0].logs("serving from memory").await;

    for replica in &mut pair {
        replica.node.stop(nix::sys::signal::Signal::SIGTERM).await;
        assert_has(&replica.log(), "is lost");
    }
}

#[tokio::test]
async fn an_address_that_no_sibling_can_use_is_a_fault() {
    let site = Site::new().await;
    let unusable =
        [("ADVERTISE", "0.0.0.0:5982"), ("ADVERTISE", "127.0.0.1:0"), ("SIBLINGS", "127.0.0.1:0")];
    for (key, address) in unusable {
        let ran = run(site.command(&["check"]).env(format!("PEMEA_OUTAGE__{key}"), address)).await;
        assert_eq!(ran.code, 1);
        assert_has(&(ran.out + &ran.err), &format!("outage.{}", key.to_lowercase()));
    }
}
