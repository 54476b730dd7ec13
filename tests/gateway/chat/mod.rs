//! Callers who write, and the provider's page.

mod conversation;
mod matching;
mod provider;
mod replicas;

use crate::support::*;

/// The one live call.
async fn only_call(node: &Node) -> Call {
    let [call] = node.live_calls("esrp").await.try_into().unwrap();
    call
}

/// Caller 1 has started a chat in Madrid, and has our start.
async fn started(node: &Node) -> (App, String) {
    let mut app = App::new(node, 1).await;
    app.write(START, "Fire", Some(MADRID)).await;
    assert_eq!(app.read().await, (START, GREETING.into()));

    let id = only_call(node).await.id;
    node.delivery_is(&id, GREETING, DeliveryState::Delivered).await;
    (app, id)
}
