//! The SIP redirect server, for a border control function.

mod invite;
mod subscription;
mod transport;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::{Semaphore, mpsc};
use tokio_util::sync::CancellationToken;

use crate::gateway::{Gateway, Reader};
use crate::wire::sip::{Message, Start, Status, tells_of_the_end};
use transport::Link;

/// Requests being answered, and INVITEs remembered for their retransmissions.
const MAX_TRANSACTIONS: usize = 20_000;
const ALLOW: (&str, &str) = ("Allow", "INVITE, ACK, CANCEL, OPTIONS, NOTIFY");

pub struct Server {
    gateway: Arc<Gateway>,
    shutdown: CancellationToken,
    room: Arc<Semaphore>,
    /// By client and transaction.
    invites: Mutex<HashMap<(String, String), Arc<invite::Transaction>>>,
    /// Where the responses to our own requests go, by Call-ID.
    subscriptions: Mutex<HashMap<String, mpsc::Sender<Message>>>,
}

impl Server {
    pub fn new(gateway: Arc<Gateway>, shutdown: CancellationToken) -> Arc<Self> {
        let room = Arc::new(Semaphore::new(MAX_TRANSACTIONS));
        Arc::new(Self {
            gateway,
            shutdown,
            room,
            invites: Mutex::default(),
            subscriptions: Mutex::default(),
        })
    }

    /// Returns at once: whatever takes time gets a task of its own.
    fn receive(self: &Arc<Self>, message: Message, link: Link) {
        let reader = link.reader(&self.gateway);
        let Start::Request { method, .. } = &message.start else {
            let waiting = lock(&self.subscriptions)
                .get(message.call_id())
                .filter(|_| reader.is_ok())
                .cloned();
            return drop(waiting.map(|subscription| subscription.try_send(message)));
        };
        let reader = match reader {
            Ok(reader) if message.is_answerable() => reader,
            _ if method == "ACK" => return,
            Ok(_) => return link.respond(&message, Status::BAD_REQUEST, &[]),
            Err(_) => return link.respond(&message, Status::FORBIDDEN, &[]),
        };
        let key = (reader.name().to_owned(), message.transaction());
        let known = lock(&self.invites).get(&key).cloned();
        match (method.as_str(), known) {
            ("ACK", known) => known.iter().for_each(|invite| invite.acknowledged.cancel()),
            ("CANCEL", Some(invite)) => {
                link.respond(&message, Status::OK, &[]);
                invite.cancelled.cancel();
            }
            ("CANCEL", None) => link.respond(&message, Status::NO_TRANSACTION, &[]),
            ("INVITE", Some(invite)) => invite.repeat(&message, &link),
            ("OPTIONS", _) => link.respond(&message, Status::OK, &[ALLOW]),
            ("INVITE" | "NOTIFY", _) => self.start(key, reader, message, link),
            _ => link.respond(&message, Status::NOT_ALLOWED, &[ALLOW]),
        }
    }

    fn start(
        self: &Arc<Self>,
        key: (String, String),
        reader: Reader,
        request: Message,
        link: Link,
    ) {
        let Ok(place) = self.room.clone().try_acquire_owned() else {
            return link.respond(&request, Status::UNAVAILABLE, &[]);
        };
        let is_invite =
            matches!(&request.start, Start::Request { method, .. } if method == "INVITE");
        let invite = is_invite.then(|| lock(&self.invites).entry(key.clone()).or_default().clone());
        let server = self.clone();
        tokio::spawn(async move {
            match invite {
                Some(invite) => {
                    server.redirect(&invite, reader, request, link).await;
                    lock(&server.invites).remove(&key);
                }
                None => link.respond(&request, server.notified(&request).await, &[]),
            }
            drop(place);
        });
    }

    /// Any replica can take a NOTIFY, as the subscription's id is kept with its key.
    async fn notified(&self, notify: &Message) -> Status {
        if !notify.header("event").is_some_and(|event| {
            event
                .split(';')
                .next()
                .is_some_and(|package| package.trim().eq_ignore_ascii_case("dialog"))
        }) {
            return Status::BAD_EVENT;
        }
        match self.gateway.report_voice_call(notify.call_id(), tells_of_the_end(notify)).await {
            Ok(true) => Status::OK,
            Ok(false) => Status::NO_TRANSACTION,
            Err(_) => Status::UNAVAILABLE,
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
