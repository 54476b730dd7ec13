//! Keeps a subscription to a voice call alive while its query key is held.
//!
//! If this replica dies, another takes the NOTIFY, or the guard timer frees the key.

use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};

use super::invite::{LIFETIME, retransmissions};
use super::{Link, Server, lock};
use crate::gateway::Reader;
use crate::wire::sip::{Message, Start, Status, Subscribe, notify_accepted};

const SHORTEST_REFRESH: Duration = Duration::from_secs(1);
/// Bounds how long a task outlives its key.
const LONGEST_REFRESH: Duration = Duration::from_secs(600);

/// What arrives for one subscription.
pub(super) struct Inbox {
    responses: mpsc::Sender<Message>,
    routes_of_first_notify: OnceLock<Vec<String>>,
}

impl Inbox {
    /// One that does not fit is dropped, as a network might drop it.
    pub fn take_response(&self, response: Message) {
        let _ = self.responses.try_send(response);
    }
}

impl Server {
    pub(super) fn accept_notify(&self, notify: &Message, link: &Link) {
        if let Some(inbox) = lock(&self.subscriptions).get(notify.call_id()) {
            let routes = || notify.values("record-route").map(str::to_owned).collect();
            inbox.routes_of_first_notify.get_or_init(routes);
        }

        let host = link.own_host(&self.gateway.setup());
        let headers = notify_accepted(notify, link.transport(), &host);
        let headers = Vec::from_iter(headers.iter().map(|(name, value)| (*name, value.as_str())));
        link.respond(notify, Status::OK, &headers);
    }

    pub(super) async fn subscribe(
        self: Arc<Self>,
        reader: Reader,
        mut subscribe: Subscribe,
        link: Link,
    ) {
        let (sender, mut responses) = mpsc::channel(4);
        let inbox = Arc::new(Inbox { responses: sender, routes_of_first_notify: OnceLock::new() });
        match lock(&self.subscriptions).entry(subscribe.id().to_owned()) {
            // A second INVITE of the same call is covered by the first one's subscription.
            Entry::Occupied(_) => return,
            Entry::Vacant(place) => place.insert(inbox.clone()),
        };

        loop {
            if let Some(routes) = inbox.routes_of_first_notify.get() {
                subscribe.take_routes(routes);
            }
            let setup = self.gateway.setup();
            let (guard, host) = (setup.voice.key_guard, link.own_host(&setup));
            drop(setup);
            let response =
                exchange(&link, subscribe.request(link.transport(), &host, guard), &mut responses)
                    .await;
            let Some(response) =
                response.filter(|response| matches!(response.start, Start::Response(200..300)))
            else {
                tracing::warn!(
                    "a subscription to a voice call failed, so its query key waits for EndCall or the guard timer"
                );
                break;
            };
            sleep(
                (subscribe.accepted(&response).unwrap_or(guard) / 2)
                    .clamp(SHORTEST_REFRESH, LONGEST_REFRESH),
            )
            .await;
            if !self.gateway.holds_key(&reader, subscribe.id()).await.unwrap_or(true) {
                break;
            }
        }
        lock(&self.subscriptions).remove(subscribe.id());
    }
}

/// Sends a request, and returns its final response (RFC 3261 section 17.1.2).
async fn exchange(
    link: &Link,
    request: Vec<u8>,
    responses: &mut mpsc::Receiver<Message>,
) -> Option<Message> {
    while responses.try_recv().is_ok() {}
    let deadline = Instant::now() + LIFETIME;
    for pause in retransmissions().take_while(|_| Instant::now() < deadline) {
        link.send(request.clone());
        let final_response = async {
            loop {
                match responses.recv().await {
                    Some(Message { start: Start::Response(..200), .. }) => {}
                    other => return other,
                }
            }
        };
        if let Ok(response) =
            timeout(if link.is_reliable() { LIFETIME } else { pause }, final_response).await
        {
            return response;
        }
    }
    None
}
