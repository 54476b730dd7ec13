//! A chat while the database is away.

use super::*;

#[tokio::test]
async fn a_chat_goes_on_from_memory_with_503_and_is_stored_once_when_the_database_returns() {
    let site = Site::new().await;
    let [first, second] = Replica::pair(&site).await;
    tokio::join!(first.lose_database(), second.lose_database());

    let mut app = App::new(&first, 1).await;
    let (start, text) =
        (app.compose(START, "Fire", Some(MADRID)), app.compose(TEXT, "Smoke", None));
    for (request, replica) in [(&start, &first), (&start, &second), (&text, &second)] {
        app.gateway = sip_address(replica);
        assert_has(&app.ask(request).await, "SIP/2.0 503 ");
    }
    assert_eq!(app.read().await, (START, GREETING.into()));

    let [call] = second.live_calls("madrid").await.try_into().unwrap();
    until("both messages on the first", async || first.heard(&call.id).await == ["Fire", "Smoke"])
        .await;
    first.say("madrid", &call.id, "a", "Get out").await.unwrap();
    assert_eq!(app.read().await, (TEXT, "Get out".into()));
    first.delivery_is(&call.id, "Get out", DeliveryState::Delivered).await;

    tokio::join!(first.regain_database(), second.regain_database());
    until("the retry to be taken", async || app.ask(&text).await.contains("SIP/2.0 200 ")).await;
    second.end("madrid", &call.id).await.unwrap();
    assert_eq!(app.read().await, (STOP, String::new()));

    let whole = second.conversation(&call.id).await;
    assert_eq!(
        Vec::from_iter(whole.iter().map(|it| &it.text)),
        ["Fire", GREETING, "Smoke", "Get out", ""]
    );
    assert_eq!(site.count("calls").await, 1);
    until("the audit entries", async || {
        site.count("audit WHERE action LIKE '%_message'").await == 3
    })
    .await;
}
