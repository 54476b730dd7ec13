//! Our own requests, and the responses to them (RFC 3261 section 17.1.2).

use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};

use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::transaction::{LIFETIME, retransmissions};
use super::{Link, Server, lock};
use crate::gateway::Reader;
use crate::wire::sip::{Message, Start};

/// Where the responses for one branch, or for one Call-ID, go.
pub(super) struct Slot {
    /// The only client that may answer, if it is known.
    client: Option<String>,
    responses: mpsc::Sender<Message>,
    /// For a subscription.
    pub routes_of_first_notify: OnceLock<Vec<String>>,
}

/// The other end of a slot, which is closed when this is dropped.
pub(super) struct Inbox<'s> {
    server: &'s Server,
    key: String,
    pub slot: Arc<Slot>,
    pub responses: mpsc::Receiver<Message>,
}

impl Server {
    /// `None` if that branch or Call-ID has one already.
    pub(super) fn open_inbox(&self, key: &str, client: Option<String>) -> Option<Inbox<'_>> {
        let (sender, responses) = mpsc::channel(4);
        let slot =
            Arc::new(Slot { client, responses: sender, routes_of_first_notify: OnceLock::new() });

        match lock(&self.slots).entry(key.to_owned()) {
            Entry::Occupied(_) => return None,
            Entry::Vacant(place) => place.insert(slot.clone()),
        };
        Some(Inbox { server: self, key: key.to_owned(), slot, responses })
    }

    /// One that does not fit is dropped, as a network might drop it.
    pub(super) fn take_response(&self, response: Message, from: &Reader) {
        let keys = [response.branch(), response.call_id()];
        let slot = keys.into_iter().find_map(|key| lock(&self.slots).get(key).cloned());
        let is_expected =
            |slot: &Arc<Slot>| slot.client.as_ref().is_none_or(|client| client == from.name());
        if let Some(slot) = slot.filter(is_expected) {
            let _ = slot.responses.try_send(response);
        }
    }
}

impl Drop for Inbox<'_> {
    fn drop(&mut self) {
        lock(&self.server.slots).remove(&self.key);
    }
}

/// Sends a request, and returns its final response. `None` if none comes.
pub(super) async fn exchange(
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

        let until =
            if link.is_reliable() { deadline } else { deadline.min(Instant::now() + pause) };
        if let Ok(response) = timeout_at(until, final_response).await {
            return response;
        }
    }
    None
}
