//! The SIP redirect server, for a border control function.

mod datagram;
mod invite;
mod subscription;
mod transport;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::gateway::{Gateway, Reader};
use crate::wire::sip::{Message, Start, Status, read_notify};
pub use datagram::Datagrams;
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
    /// By Call-ID.
    subscriptions: Mutex<HashMap<String, Arc<subscription::Inbox>>>,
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
            if let Some(inbox) = waiting {
                inbox.take_response(message);
            }
            return;
        };
        let reader = match reader {
            Ok(reader) if message.is_answerable() => reader,
            _ if method == "ACK" => return,
            Ok(_) => return link.respond(&message, Status::BAD_REQUEST, &[]),
            Err(_) => return link.respond(&message, Status::FORBIDDEN, &[]),
        };
        let key = (reader.name().to_owned(), message.transaction());
        let known = lock(&self.invites).get(&key).cloned();
        match (
            method.as_str(),
            known.filter(|known| method == "ACK" || known.branch == message.branch()),
        ) {
            ("ACK", known) => known.iter().for_each(|invite| invite.acknowledged.cancel()),
            ("CANCEL", Some(invite)) => {
                link.respond(&message, Status::OK, &[]);
                invite.cancelled.cancel();
            }
            ("CANCEL", None) => link.respond(&message, Status::NO_TRANSACTION, &[]),
            ("INVITE", Some(invite)) if !link.is_reliable() => invite.repeat(&message, &link),
            // It may be on a new connection, because the first has gone.
            ("INVITE", Some(invite)) => self.spawn(message, link, |message, link| async move {
                invite.answered.cancelled().await;
                invite.repeat(&message, &link);
            }),
            ("INVITE", None) => self.spawn(message, link, |message, link| {
                let (server, invite) = (self.clone(), Arc::new(invite::Transaction::new(&message)));
                lock(&self.invites).insert(key.clone(), invite.clone());
                async move {
                    server.redirect(&invite, reader, message, link).await;
                    let mut invites = lock(&server.invites);
                    if invites.get(&key).is_some_and(|known| Arc::ptr_eq(known, &invite)) {
                        invites.remove(&key);
                    }
                }
            }),
            ("NOTIFY", _) => {
                let server = self.clone();
                self.spawn(message, link, |message, link| async move {
                    match server.notified(&reader, &message).await {
                        Status::OK => server.accept_notify(&message, &link),
                        refusal => link.respond(&message, refusal, &[]),
                    }
                });
            }
            ("OPTIONS", _) => link.respond(&message, Status::OK, &[ALLOW]),
            _ => link.respond(&message, Status::NOT_ALLOWED, &[ALLOW]),
        }
    }

    fn spawn<Handling: Future<Output = ()> + Send + 'static>(
        &self,
        request: Message,
        link: Link,
        handle: impl FnOnce(Message, Link) -> Handling,
    ) {
        let Ok(place) = self.room.clone().try_acquire_owned() else {
            return link.respond(&request, Status::UNAVAILABLE, &[]);
        };
        let handling = handle(request, link);
        tokio::spawn(async move {
            handling.await;
            drop(place);
        });
    }

    /// Any replica can take a NOTIFY, as the subscription's id is kept with its key.
    async fn notified(&self, reader: &Reader, notify: &Message) -> Status {
        if !notify.header("event").is_some_and(|event| {
            event
                .split(';')
                .next()
                .is_some_and(|package| package.trim().eq_ignore_ascii_case("dialog"))
        }) {
            return Status::BAD_EVENT;
        }

        match self.gateway.note_progress(reader, notify.call_id(), read_notify(notify)).await {
            Ok(true) => Status::OK,
            Ok(false) => Status::NO_TRANSACTION,
            Err(_) => Status::UNAVAILABLE,
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
