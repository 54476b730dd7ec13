//! Keeps a subscription to a voice call alive while its query key is held.
//!
//! If this replica dies, another takes the NOTIFY, or the guard timer frees the key.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::client::exchange;
use super::{Link, Server, lock};
use crate::gateway::Reader;
use crate::wire::sip::{Message, Start, Status, Subscribe, dialog_accepted};

const SHORTEST_REFRESH: Duration = Duration::from_secs(1);
/// Bounds how long a task outlives its key.
const LONGEST_REFRESH: Duration = Duration::from_secs(600);

impl Server {
    pub(super) fn accept_notify(&self, notify: &Message, link: &Link) {
        if let Some(slot) = lock(&self.slots).get(notify.call_id()) {
            let routes = || notify.values("record-route").map(str::to_owned).collect();
            slot.routes_of_first_notify.get_or_init(routes);
        }

        let host = link.own_host(&self.gateway.setup());
        let headers = dialog_accepted(notify, link.transport().name(), &host);
        let headers = Vec::from_iter(headers.iter().map(|(name, value)| (*name, value.as_str())));
        link.respond(notify, Status::OK, &headers);
    }

    pub(super) async fn subscribe(
        self: Arc<Self>,
        reader: Reader,
        mut subscribe: Subscribe,
        link: Link,
    ) {
        // A second INVITE of the same call is covered by the first one's subscription.
        let Some(mut inbox) = self.open_inbox(subscribe.id(), None) else { return };

        loop {
            if let Some(routes) = inbox.slot.routes_of_first_notify.get() {
                subscribe.take_routes(routes);
            }

            let setup = self.gateway.setup();
            let guard = setup.voice.key_guard;
            let host = link.own_host(&setup);
            drop(setup);

            let request = subscribe.request(link.transport().name(), &host, guard);
            let response = exchange(&link, request, &mut inbox.responses).await;
            let Some(response) =
                response.filter(|response| matches!(response.start, Start::Response(200..300)))
            else {
                tracing::warn!(
                    "a subscription to a voice call failed, so its query key waits for EndCall or the guard timer"
                );
                break;
            };

            let granted = subscribe.accepted(&response).unwrap_or(guard);
            sleep((granted / 2).clamp(SHORTEST_REFRESH, LONGEST_REFRESH)).await;

            if !self.gateway.holds_key(&reader, subscribe.id()).await.unwrap_or(true) {
                break;
            }
        }
    }
}
