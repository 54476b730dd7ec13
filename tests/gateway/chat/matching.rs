//! Where a chat goes, and which call it joins.

use super::*;

#[tokio::test]
async fn a_chat_and_an_eds_are_one_call_whichever_comes_first() {
    let site = Site::new().await;
    let node = site.start().await;

    let first = node.place(&Eds::of(1)).await;
    App::new(&node, 1).await.write(START, "After", None).await;
    assert_eq!(node.heard(&first.id).await, ["After"]);

    App::new(&node, 2).await.write(START, "Before", Some(MADRID)).await;
    let eds = Eds::of(2).sent_now();
    let second = node.place(&eds).await;
    node.send(&eds).await;
    node.send(eds.moved_to((40.42, -3.70))).await;
    let route = second.route.clone().unwrap();
    assert_eq!((second.origin(), &*route.peer, route.hops.len()), (CallOrigin::App, "ap", 2));
    assert_eq!(node.heard(&second.id).await, ["Before"]);

    // An app that starts again goes on in the same conversation, and our answers follow it.
    let mut again = App::new(&node, 2).await;
    again.write(START, "Restarted", None).await;
    node.say("madrid", &second.id, "a", "Go on").await.unwrap();
    assert_eq!([again.read().await.0, again.read().await.0], [START, TEXT]);
    assert_eq!(site.count("calls").await, 2);
}

#[tokio::test]
async fn no_claim_of_a_caller_and_no_shared_id_leads_into_anothers_call() {
    let site = Site::new().await;
    let node = site.start().await;
    let (mut own, id) = started(&node).await;

    let mut other = App::new(&node, 2).await;
    (other.id, other.from) =
        (own.id.clone(), format!("\"{}\" <sip:app@app.example>", Eds::of(1).number));
    other.write(START, "Other", Some(MADRID)).await;

    // The app's old call is stale and the chat's own location is fresh, so this is another emergency.
    let stale = node.place(&Eds::of(3).aged(time::Duration::minutes(20))).await;
    App::new(&node, 3).await.write(START, "New", Some((40.45, -3.70))).await;

    own.write(TEXT, "Mine", None).await;
    assert_eq!(node.heard(&id).await, ["Fire", "Mine"]);
    assert_eq!((node.call(&stale.id).await.chat, site.count("calls").await), (None, 4));
}

#[tokio::test]
async fn every_message_for_a_psap_with_its_own_equipment_gets_the_same_target_on_any_replica() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let call = node.place(&Eds::of(1).at(BARCELONA)).await;
    let target = "<sip:sos@barcelona.psap.example?";

    let mut app = App::new(&node, 1).await;
    let start = app.compose(START, "Help", None);
    let contact = header(&app.ask(&start).await, "Contact");
    assert!(contact.starts_with(target) && contact.contains(&location_uri(&call)), "{contact}");

    let mut unknown = App::new(&node, 2).await;
    let start = unknown.compose(START, "Help", Some(BARCELONA));
    assert_has(&unknown.ask(&start).await, target);

    node.send(Eds::of(1).moved_to(MADRID)).await;
    for app in [&mut app, &mut unknown] {
        app.gateway = sip_address(&replica);
        for (kind, text, at) in
            [(TEXT, "Moved", Some(MADRID)), (HEARTBEAT, "", None), (STOP, "", None)]
        {
            let request = app.compose(kind, text, at);
            assert_has(&app.ask(&request).await, target);
        }
    }
    assert_eq!((node.call(&call.id).await.chat, site.count("calls").await), (None, 1));
}

#[tokio::test]
async fn plain_messages_with_no_location_are_kept_in_order_and_can_be_answered() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut phone = App::new(&node, 1).await;
    let plain = |text| phone.request("Content-Type: text/plain\r\n", text);
    let [first, second, third] = ["Help", "me", "me"].map(plain);
    let typing =
        phone.request("Content-Type: application/im-iscomposing+xml\r\n", "<isComposing/>");

    for request in [&first, &second, &first] {
        phone.post(request).await;
    }
    for request in [&third, &typing] {
        assert_has(&phone.ask(request).await, "SIP/2.0 200 ");
    }
    let call = only_call(&node).await;
    assert_eq!(node.heard(&call.id).await, ["Help", "me", "me"]);
    assert_eq!(warnings(&call), ["no_location"]);

    let greeting = phone.receive().await;
    assert!(greeting.text == GREETING && !greeting.whole.contains("Call-Info"), "{greeting:?}");
    assert_has(
        &phone.ask(&phone.request("", "Hi").replace("sip:112@", "sip:bob@")).await,
        "SIP/2.0 404 ",
    );

    // Two callers who hide who they are must not share a conversation.
    phone.from = "<sip:anonymous@anonymous.invalid>".into();
    for text in ["One", "Another"] {
        assert_has(&phone.ask(&phone.request("", text)).await, "SIP/2.0 200 ");
    }
    assert_eq!(site.count("calls").await, 3);
}

#[tokio::test]
async fn an_app_that_stops_and_starts_again_under_the_same_id_is_greeted_and_answered() {
    let site = Site::new().await;
    let node = site.start().await;
    let (mut app, id) = started(&node).await;

    for counts_from_one in [false, true] {
        app.write(STOP, "", None).await;
        app.count = if counts_from_one { 0 } else { app.count };
        app.write(START, "Fire", None).await;
        assert_eq!(app.read().await, (START, GREETING.into()));
    }

    // A plain message from the same number does not take our answers from the app.
    assert_has(&app.ask(&app.request("", "By SMS")).await, "SIP/2.0 200 ");
    node.end("madrid", &id).await.unwrap();
    assert_eq!(app.read().await.0, STOP);

    app.count = 0;
    app.write(START, "Fire", None).await;
    assert_ne!(only_call(&node).await.id, id);
}

#[tokio::test]
async fn a_caller_who_writes_on_after_the_end_keeps_the_location_and_a_withheld_name() {
    let site = Site::new().await;
    site.edit("withhold_name = false", "withhold_name = true");
    let node = site.start().await;
    let (mut app, id) = started(&node).await;
    node.end("madrid", &id).await.unwrap();

    app.write(TEXT, &format!("Wait, {NAME} here"), None).await;
    let call = only_call(&node).await;
    assert_eq!(position(&call), MADRID);
    assert_lacks(&node.heard(&call.id).await.concat(), "Zubizarreta");
}

#[tokio::test]
async fn callers_behind_one_sender_and_a_senders_next_emergency_are_each_routed_afresh() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut relay = App::new(&node, 0).await;
    relay.from = "<sip:sms@operator.example>".into();
    let mut answer = async |caller: u32, at| {
        let eds = Eds::of(caller).at(at);
        let headers = format!(
            "P-Asserted-Identity: <tel:{}>\r\nContent-Type: multipart/mixed; boundary=b\r\n",
            eds.number
        );
        let body = format!(
            "--b\r\nContent-Type: application/pidf+xml\r\n\r\n{}\r\n--b\r\n\r\nHelp\r\n--b--",
            eds.presence()
        );
        relay.ask(&relay.request(&headers, &body)).await
    };

    assert_has(&answer(1, BARCELONA).await, "barcelona.psap.example");
    assert_has(&answer(2, MADRID).await, "SIP/2.0 200 ");
    node.end("madrid", &only_call(&node).await.id).await.unwrap();
    assert_has(&answer(2, BARCELONA).await, "barcelona.psap.example");
}

#[tokio::test]
async fn a_number_that_is_first_asserted_on_a_later_message_finds_the_call() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut app = App::new(&node, 1).await;
    app.from = "<sip:user@app.example>".into();
    app.write(START, "Fire", Some(MADRID)).await;

    let number = Eds::of(1).number;
    let asserted = format!("P-Asserted-Identity: <tel:{number}>\r\nCSeq:");
    let request = app.compose(TEXT, "Here", None).replace("CSeq:", &asserted);
    assert_has(&app.ask(&request).await, "SIP/2.0 200 ");
    assert_eq!(node.heard(&node.find("madrid", &number).await[0].id).await, ["Fire", "Here"]);
}

#[tokio::test]
async fn a_caller_who_writes_on_from_another_area_is_shared_with_its_psap() {
    let site = Site::new().await;
    let node = site.start().await;
    let (mut app, id) = started(&node).await;
    node.end("madrid", &id).await.unwrap();

    app.write(TEXT, "I have moved", Some(BARCELONA)).await;
    app.write(TEXT, "Please come", None).await;

    // With the heartbeats the app never falls silent, which would bring a review of its own.
    let id = only_call(&node).await.id;
    until("the call to be shared", async || {
        app.write(HEARTBEAT, "", None).await;
        node.call(&id).await.shared_with == ["barcelona"]
    })
    .await;
    assert_eq!(node.call(&id).await.psap, "madrid");
}

#[tokio::test]
async fn a_chat_for_a_legacy_psap_goes_to_its_uri_and_not_to_its_routing_number() {
    let site = Site::new().await;
    site.set("name = \"barcelona\"", "routing_number = '930000112'");
    let node = site.start().await;
    node.send(Eds::of(1).at(BARCELONA)).await;

    for (caller, at) in [(1, None), (2, Some(BARCELONA))] {
        let mut app = App::new(&node, caller).await;
        for kind in [START, TEXT] {
            let request = app.compose(kind, "Help", at);
            assert_has(
                &header(&app.ask(&request).await, "Contact"),
                "<sip:sos@barcelona.psap.example",
            );
        }
    }
}
