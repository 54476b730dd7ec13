//! The SIP server: it redirects calls and chats, answers chats, and notifies subscribers of a location.

mod chat;
mod client;
mod datagram;
mod dialog_events;
mod invite;
mod notify;
mod subscribe;
mod transaction;
mod transport;
mod way_back;

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::gateway::{Gateway, Reader};
use crate::model::Digest;
use crate::wire::sip::presence::ALLOW_EVENTS;
use crate::wire::sip::{Message, Start, Status, read_notify};
pub use datagram::Datagrams;
use transaction::Transaction;
use transport::Link;

/// Requests being answered, and those remembered for their retransmissions.
const MAX_TRANSACTIONS: usize = 20_000;
const ALLOW: (&str, &str) = ("Allow", "INVITE, ACK, CANCEL, OPTIONS, NOTIFY, MESSAGE, SUBSCRIBE");

pub struct Server {
    gateway: Arc<Gateway>,
    shutdown: CancellationToken,
    room: Arc<Semaphore>,
    /// By client and transaction.
    transactions: Mutex<HashMap<(String, String), Arc<Transaction>>>,
    /// By the branch of our request, or else by its Call-ID.
    slots: Mutex<HashMap<String, Arc<client::Slot>>>,
    /// For each chat with messages being handled, a token that is cancelled when its newest is done.
    last_of_chats: Mutex<HashMap<Digest, Arc<CancellationToken>>>,
    subscriptions: Mutex<subscribe::Subscriptions>,
    /// The ways out for our own requests.
    udp: OnceLock<(Arc<Datagrams>, SocketAddr)>,
    connections: Mutex<Vec<Link>>,
}

impl Server {
    pub fn new(gateway: Arc<Gateway>, shutdown: CancellationToken) -> Arc<Self> {
        let room = Arc::new(Semaphore::new(MAX_TRANSACTIONS));
        Arc::new(Self {
            gateway,
            shutdown,
            room,
            transactions: Mutex::default(),
            slots: Mutex::default(),
            last_of_chats: Mutex::default(),
            subscriptions: Mutex::default(),
            udp: OnceLock::new(),
            connections: Mutex::default(),
        })
    }

    /// Returns at once: whatever takes time gets a task of its own.
    fn receive(self: &Arc<Self>, message: Message, link: Link) {
        let reader = link.reader(&self.gateway);
        let Start::Request { method, .. } = &message.start else {
            if let Ok(reader) = reader {
                self.take_response(message, &reader);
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
        let known = lock(&self.transactions).get(&key).cloned();
        let known = known.filter(|known| method == "ACK" || known.branch == message.branch());

        match (method.as_str(), known) {
            ("ACK", Some(invite)) => invite.acknowledged.cancel(),
            ("ACK", None) => {}
            ("CANCEL", Some(invite)) => {
                link.respond(&message, Status::OK, &[]);
                invite.cancelled.cancel();
            }
            ("CANCEL", None) => link.respond(&message, Status::NO_TRANSACTION, &[]),
            ("INVITE" | "MESSAGE" | "SUBSCRIBE", Some(known)) if !link.is_reliable() => {
                known.repeat(&message, &link)
            }
            // The copy may have come on a new connection because the first has closed, so the
            // answer is sent there too.
            ("INVITE" | "MESSAGE" | "SUBSCRIBE", Some(known)) => {
                self.spawn(message, link, |message, link| async move {
                    known.answered.cancelled().await;
                    known.repeat(&message, &link);
                })
            }
            ("INVITE", None) => self.begin(key, message, link, |transaction, message, link| {
                let server = self.clone();
                async move { server.redirect(&transaction, reader, message, link).await }
            }),
            ("MESSAGE", None) => self.begin(key, message, link, |transaction, message, link| {
                self.clone().take_message(transaction, reader, message, link)
            }),
            ("SUBSCRIBE", None) => self.begin(key, message, link, |transaction, message, link| {
                self.clone().take_subscribe(transaction, reader, message, link)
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
            ("OPTIONS", _) => link.respond(&message, Status::OK, &[ALLOW, ALLOW_EVENTS]),
            _ => link.respond(&message, Status::NOT_ALLOWED, &[ALLOW]),
        }
    }

    /// Handles a new request, and remembers its transaction for as long as that takes.
    fn begin<Handling: Future<Output = ()> + Send + 'static>(
        self: &Arc<Self>,
        key: (String, String),
        request: Message,
        link: Link,
        handle: impl FnOnce(Arc<Transaction>, Message, Link) -> Handling,
    ) {
        self.spawn(request, link, |request, link| {
            let server = self.clone();
            let transaction = Arc::new(Transaction::new(&request));
            lock(&self.transactions).insert(key.clone(), transaction.clone());

            let handling = handle(transaction.clone(), request, link);
            async move {
                handling.await;
                let mut transactions = lock(&server.transactions);
                if transactions.get(&key).is_some_and(|known| Arc::ptr_eq(known, &transaction)) {
                    transactions.remove(&key);
                }
            }
        });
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
        if !notify.is_of_event("dialog") {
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
