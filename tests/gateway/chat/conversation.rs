//! One chat, from its start to its stop.

use super::*;

#[tokio::test]
async fn a_chat_is_a_call_of_its_own_that_moves_is_transferred_and_is_stopped() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let (mut app, id) = started(&node).await;

    let created = watcher.until(EventKind::Created).await;
    let call = created.call.unwrap();
    assert_eq!((call.origin(), &call.route, position(&call)), (CallOrigin::Chat, &None, MADRID));
    assert_eq!(call.caller.unwrap().card.unwrap().full_name, NAME);
    assert_eq!(Vec::from_iter(created.messages.iter().map(|it| &it.text)), ["Fire", GREETING]);
    assert!(call.chat.unwrap().unanswered_since.is_some());

    let sent = node.say("madrid", &id, "a", "¿Está a salvo?").await.unwrap();
    assert_eq!(app.read().await, (TEXT, "¿Está a salvo?".into()));
    node.delivery_is(&id, "¿Está a salvo?", DeliveryState::Delivered).await;
    let again = node.say("madrid", &id, "a", "¿Está a salvo?").await.unwrap();
    assert_eq!((again.id, again.delivery()), (sent.id, DeliveryState::Delivered));
    assert_eq!(node.say("madrid", &id, "a", "Other").await, Err(Code::InvalidArgument));
    assert_eq!(node.say("barcelona", &id, "b", "Not mine").await, Err(Code::NotFound));
    assert_eq!(node.call(&id).await.chat.unwrap().unanswered_since, None);

    app.write(HEARTBEAT, "", Some((40.42, -3.71))).await;
    app.write(TEXT, "<b>Outside</b>", None).await;
    assert_eq!(watcher.until(EventKind::Fix).await.fix.unwrap().position.unwrap().latitude, 40.42);
    assert_eq!(watcher.until(EventKind::Message).await.messages[0].text, "<b>Outside</b>");

    // Barcelona has chat equipment of its own, and still gets this chat through the gateway.
    let transfer =
        TransferCallRequest { call_id: id.clone(), psap: "barcelona".into(), share: false };
    node.grpc("madrid").await.transfer_call(transfer).await.unwrap();
    app.write(TEXT, "Still there?", None).await;
    assert_eq!(node.say("madrid", &id, "c", "Gone").await, Err(Code::NotFound));
    node.say("barcelona", &id, "a", "Help is coming").await.unwrap();
    node.end("barcelona", &id).await.unwrap();
    assert_eq!(
        [app.read().await, app.read().await],
        [(TEXT, "Help is coming".into()), (STOP, String::new())]
    );
    assert_eq!(node.say("barcelona", &id, "d", "Late").await, Err(Code::FailedPrecondition));

    assert_eq!(site.count("audit WHERE action = 'receive_message' AND client = 'esrp'").await, 3);
    assert_eq!(site.count("audit WHERE action = 'send_message' AND call_id IS NOT NULL").await, 2);
    for secret in ["Outside", "salvo", "612345001", &app.id] {
        assert_lacks(&node.log(), secret);
    }

    // A late heartbeat opens nothing. A late text is never buried.
    app.write(HEARTBEAT, "", None).await;
    assert_eq!(node.live_calls("esrp").await, []);
    app.write(TEXT, "It is back", None).await;
    let next = only_call(&node).await;
    assert_eq!(
        (&*next.psap, next.related_call_ids, node.heard(&next.id).await),
        ("barcelona", vec![id], vec!["It is back".into()])
    );
    assert_eq!(app.read().await, (START, String::new()));
}

#[tokio::test]
async fn duplicates_are_dropped_and_late_messages_take_their_place_and_move_nobody_back() {
    let site = Site::new().await;
    let node = site.start().await;
    let (mut app, id) = started(&node).await;

    let second = app.compose(TEXT, "two", Some((40.41, -3.70)));
    let third = app.compose(TEXT, "three", Some((40.43, -3.70)));
    let resent = third.replace(&header(&third, "Call-ID"), "another-transaction");
    for request in [&third, &third, &second, &resent] {
        assert_has(&app.ask(request).await, "SIP/2.0 200 ");
    }
    app.write(TEXT, "three", None).await;
    assert_eq!(node.heard(&id).await, ["Fire", "two", "three", "three"]);
    assert_eq!(position(&node.call(&id).await), (40.43, -3.70));

    app.write(TEXT, &"é".repeat(5000), None).await;
    let cut = node.conversation(&id).await.pop().unwrap();
    assert_eq!((cut.text.chars().count(), cut.incomplete), (4000, true));
    assert_eq!(node.say("madrid", &id, "a", &"é".repeat(1001)).await, Err(Code::InvalidArgument));

    app.write(STOP, "", None).await;
    assert_eq!(node.call(&id).await.chat.unwrap().state(), ChatState::CallerLeft);
    assert_eq!(node.say("madrid", &id, "b", "Hello?").await, Err(Code::FailedPrecondition));
}

#[tokio::test]
async fn our_messages_are_retransmitted_go_one_at_a_time_and_show_how_they_fared() {
    let site = Site::new().await;
    let node = site.start().await;
    let (mut app, id) = started(&node).await;
    for text in ["one", "two"] {
        node.say("madrid", &id, text, text).await.unwrap();
    }

    let mut copies = Vec::new();
    while copies.len() < 3 {
        copies.extend(Some(app.receive().await).filter(|copy| copy.kind == TEXT));
    }
    assert!(copies.iter().all(|copy| copy.whole == copies[0].whole && copy.text == "one"));
    node.delivery_is(&id, "one", DeliveryState::Sent).await;

    app.answer(&copies[0], "480 Temporarily Unavailable").await;
    node.delivery_is(&id, "one", DeliveryState::Failed).await;
    assert_eq!(app.read().await, (TEXT, "two".into()));
    node.delivery_is(&id, "two", DeliveryState::Delivered).await;
    assert_eq!(node.metric("pemea_chat_messages_total", &["outcome=failed"]).await, Some(1.0));
    assert_eq!(node.metric("pemea_chat_unanswered_total", &["psap=madrid"]).await, Some(0.0));

    while app.receive().await.kind != HEARTBEAT {}
}

#[tokio::test]
async fn a_withheld_name_is_masked_and_an_erased_chat_stays_gone() {
    let site = Site::new().await;
    site.edit("withhold_name = false", "withhold_name = true");
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let (mut app, id) = started(&node).await;

    app.write(TEXT, &format!("I am {NAME}"), None).await;
    let seen = format!(
        "{:?} {:?}",
        watcher.until(EventKind::Message).await,
        node.get("madrid", &id).await
    );
    assert!(
        seen.contains("I am ") && !seen.contains("Zubizarreta") && !seen.contains("Ana"),
        "{seen}"
    );

    site.ok(&["erase", &Eds::of(1).number]).await;
    let heartbeat = app.compose(HEARTBEAT, "", Some(MADRID));
    assert_has(&app.ask(&heartbeat).await, "SIP/2.0 481 ");
    assert_eq!(site.count("calls").await, 0);
}
