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
