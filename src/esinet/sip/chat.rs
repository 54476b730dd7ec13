//! The MESSAGE requests of a chat: the caller's as they come, and ours as they fall due.

use std::sync::Arc;

use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::client::exchange;
use super::transaction::{Answer, LIFETIME, Transaction, is_emergency};
use super::{Link, Server, lock};
use crate::gateway::{ChatTurn, Reader, Receipt, now};
use crate::model::chat::Outgoing;
use crate::model::{CallId, Digest};
use crate::wire::sip::{self, Arrival, ChatRequest, Message, Start, Status};

/// A message's place in the queue of its chat. Without the queue, later messages would overtake the
/// first, which has to be routed.
struct Place {
    key: Digest,
    after: Option<Arc<CancellationToken>>,
    done: Arc<CancellationToken>,
}

impl Server {
    /// Reads the request at once, so that the messages of a chat are taken in the order of their arrival.
    pub(super) fn take_message(
        self: Arc<Self>,
        transaction: Arc<Transaction>,
        reader: Reader,
        request: Message,
        link: Link,
    ) -> impl Future<Output = ()> {
        let read =
            self.read_message(&reader, &request, &link).map(|chat| (self.queue_up(&chat), chat));

        async move {
            let answer = match read {
                _ if sip::is_notice(&request) => Answer::plain(Status::OK),
                None => Answer::plain(Status::NOT_FOUND),
                Some((ref place, ref chat)) => self.answer_in_turn(&reader, place, chat).await,
            };
            if let Some((place, _)) = read {
                self.leave(&place);
            }

            tracing::info!(client = reader.name(), status = answer.status.0, "MESSAGE answered");
            // A sender that is told to try again must get a new answer, even for the same request.
            let is_remembered = answer.status != Status::UNAVAILABLE && !link.is_reliable();

            transaction.conclude(answer, &request, &link);
            drop((request, link));
            if is_remembered {
                sleep(LIFETIME).await;
            }
        }
    }

    /// Sends what the gateway's chats are due, until it drains.
    pub async fn send_chats(self: Arc<Self>) {
        while let Some(Some(turn)) =
            self.shutdown.run_until_cancelled(self.gateway.next_chat_turn()).await
        {
            // With no room, the turn falls due again when its lease ends.
            let Ok(place) = self.room.clone().try_acquire_owned() else { continue };
            let server = self.clone();
            tokio::spawn(async move {
                server.take_turn(turn).await;
                drop(place);
            });
        }
    }

    fn read_message(&self, reader: &Reader, request: &Message, link: &Link) -> Option<ChatRequest> {
        let setup = self.gateway.setup();
        let arrival = Arrival {
            way: link.way_of(reader, request),
            stated_uri: setup.voice.chat_uri.as_deref(),
            fallback_uri: format!("sip:sos@{}", link.own_host(&setup)),
            now: now(),
        };

        let own_uris = [arrival.stated_uri.map(str::to_owned), Some(arrival.fallback_uri.clone())];
        let is_ours = |uri: &str| {
            is_emergency(&setup, uri)
                || own_uris.iter().flatten().any(|own| own.eq_ignore_ascii_case(uri))
        };
        sip::read_chat(request, is_ours, arrival)
    }

    fn queue_up(&self, chat: &ChatRequest) -> Place {
        let key = chat.message.key.clone();
        let done = Arc::new(CancellationToken::new());
        let after = lock(&self.last_of_chats).insert(key.clone(), done.clone());
        Place { key, after, done }
    }

    fn leave(&self, place: &Place) {
        place.done.cancel();

        let mut last_of_chats = lock(&self.last_of_chats);
        if last_of_chats.get(&place.key).is_some_and(|last| Arc::ptr_eq(last, &place.done)) {
            last_of_chats.remove(&place.key);
        }
    }

    async fn answer_in_turn(&self, reader: &Reader, place: &Place, chat: &ChatRequest) -> Answer {
        if let Some(earlier) = &place.after
            && tokio::time::timeout(LIFETIME / 2, earlier.cancelled()).await.is_err()
        {
            return Answer::try_again();
        }

        match self.gateway.hear(reader, chat).await {
            Ok(Receipt::Taken) => Answer::plain(Status::OK),
            Ok(Receipt::Redirected(redirect)) => Answer::redirecting(&redirect),
            Ok(Receipt::NoRoute) => Answer::plain(Status::NOT_FOUND),
            Ok(Receipt::ChatIsOver) => Answer::plain(Status::NO_TRANSACTION),
            Ok(Receipt::Full) => Answer::plain(Status::CHAT_FULL),
            // A 503 would turn a proxy away from the whole gateway, for the fault of one app.
            Ok(Receipt::TooFast) => Answer { status: Status::TOO_FAST, ..Answer::try_again() },
            Err(_) => Answer::try_again(),
        }
    }

    async fn take_turn(self: Arc<Self>, turn: ChatTurn) {
        let gateway = self.gateway.clone();
        let call = turn.call_id();

        let outcome = match self.link_back(&turn.way, turn.may_dial()).await {
            Some(link) => {
                let client = turn.way.client.clone();
                gateway
                    .take_turn_at_chat(turn, |outgoing| self.send(call, outgoing, client, link))
                    .await
            }
            None => gateway.pass_turn(turn).await,
        };

        if let Err(error) = outcome {
            tracing::debug!(%call, %error, "a turn at a chat failed, and is taken again");
        }
    }

    /// Returns whether the message got a 2xx. A redirect is not followed.
    async fn send(&self, call: CallId, outgoing: Outgoing, client: String, link: Link) -> bool {
        let setup = self.gateway.setup();
        let id = sip::request_id(&outgoing, &call.to_string());
        let via = format!("{} {}", link.transport().name(), link.own_host(&setup));
        let Some(request) = sip::write_chat(&outgoing, &id, &via, &setup.domain) else {
            return false;
        };
        drop(setup);

        let Some(mut inbox) = self.open_inbox(&id, Some(client)) else { return false };
        let response = exchange(&link, request, &mut inbox.responses).await;
        response.is_some_and(|response| matches!(response.start, Start::Response(200..300)))
    }
}
