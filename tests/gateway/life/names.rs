//! A withheld name.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;

async fn withholding_site() -> Site {
    let site = Site::new().await;
    site.edit("withhold_name = false", "withhold_name = true");
    site
}

#[tokio::test]
async fn no_comment_gives_the_name_away_while_its_card_is_being_fetched() {
    let site = withholding_site().await;
    let is_up = Arc::new(AtomicBool::new(false));
    let serves = is_up.clone();
    let provider = Mock::start(&site, 9, "ap", move |_| {
        if serves.load(Ordering::Relaxed) { ok(Eds::of(1).presence()) } else { status(503) }
    })
    .await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;

    let provided = format!(
        "<EmergencyCallDataReference xmlns='urn:ietf:params:xml:ns:EmergencyCallData' purpose='EmergencyCallData.SubscriberInfo' ref='{}'/>",
        provider.url("/card")
    );
    let comment = Some("begoña fell, Zubizarreta is diabetic".into());
    let call = node.place(&Eds { name: String::new(), comment, provided, ..Eds::of(1) }).await;
    assert_eq!(warnings(&call), ["card_missing"]);

    let mut outputs =
        format!("{:?}{:?}", watcher.next().await, node.get("madrid", &call.id).await.unwrap());
    outputs += &fetch(node.http("madrid").get(block_uri(&call, "Comment"))).await.1;
    for word in ["bego", "Zubizarreta"] {
        assert_lacks(&outputs, word);
    }

    is_up.store(true, Ordering::Relaxed);
    let fetched = eventually("the card", async || {
        watcher.next().await.call.filter(|call| call.references.is_empty())
    })
    .await;
    assert_eq!((comments(&fetched)[0], warnings(&fetched)), ("*** fell, *** is diabetic", vec![]));
}

#[tokio::test]
async fn a_comment_keeps_its_meaning_and_an_escape_in_an_answer_does_not_hide_the_name() {
    let site = withholding_site().await;
    site.edit("capabilities = [\"Location_Update\"]", "capabilities = ['RTT']");
    let provider =
        Mock::start(&site, 9, "ap", |_| ok(r#"{"user":"Dolores Mu\u00f1oz","room":7}"#)).await;
    let node = site.start().await;

    let comment = Some("Dolores tiene dolores en el pecho".into());
    let parts = offer("RTT", "PEMEA", &provider.url("/room"));
    let call =
        node.place(&Eds { name: "Dolores Muñoz".into(), comment, parts, ..Eds::of(1) }).await;
    assert_eq!(comments(&call), ["*** tiene dolores en el pecho"]);

    let request =
        InvokeCapabilityRequest { call_id: call.id, r#type: "RTT".into(), ..Default::default() };
    let answer = outcome(node.grpc("madrid").await.invoke_capability(request).await).unwrap();
    assert_eq!(answer.body, br#"{"user":"*** ***","room":7}"#);
}
