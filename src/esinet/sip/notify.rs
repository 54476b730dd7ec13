//! Sends the NOTIFY requests of one subscription, one at a time, and answers its refreshes.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep};

use super::client::exchange;
use super::transaction::{Answer, LIFETIME, Transaction};
use super::{Link, Server, lock};
use crate::gateway::{Notifier, Reader, Tenure};
use crate::model::chat::{Transport, Way};
use crate::model::presence::{Dialog, Ending, Notice, State, Subscription};
use crate::wire::sip::presence::{self, Refusal, Subject};
use crate::wire::sip::{Message, Start, Status};

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// A subscription that this replica serves. It is listed for as long as this lives.
pub(super) struct Serving {
    pub server: Arc<Server>,
    pub notifier: Notifier,
    /// `None` for one that has been taken over, until the subscriber is reached.
    pub link: Option<Link>,
    pub orders: mpsc::Receiver<Order>,
}

pub(super) enum Order {
    Renew(Box<Renewal>),
    Heed(Tenure),
}

/// A SUBSCRIBE within the dialog. It is accepted here, so that its 200 goes before the NOTIFY.
pub(super) struct Renewal {
    pub transaction: Arc<Transaction>,
    pub reader: Reader,
    pub request: Message,
    pub link: Link,
    pub outcome: oneshot::Sender<Result<(), Answer>>,
}

enum Step {
    Obey(Order),
    Record,
    Drain,
    GoOn,
    /// The subscriber could not be told just now.
    TryAgain,
    End,
    /// Another replica has it.
    Leave,
    /// It has been taken over, and its subscriber cannot be reached from here.
    Release,
}

/// A NOTIFY on the wire.
struct Request {
    branch: String,
    bytes: Vec<u8>,
}

impl Serving {
    pub async fn run(mut self) {
        let mut failing_since = None;
        loop {
            let (server, notifier) = (&self.server, &mut self.notifier);
            let recordable = notifier.until_recordable();
            let step = tokio::select! {
                biased;
                () = server.shutdown.cancelled() => Step::Drain,
                Some(order) = self.orders.recv() => Step::Obey(order),
                () = recordable => Step::Record,
                step = server.notify(notifier, &mut self.link, failing_since.is_some()) => step,
            };

            let goes_on = match step {
                Step::GoOn => {
                    failing_since = None;
                    true
                }
                Step::Obey(Order::Renew(renewal)) => {
                    self.renew(*renewal).await;
                    true
                }
                Step::Obey(Order::Heed(tenure)) => self.notifier.heed(tenure).await,
                Step::Record => self.notifier.record().await,
                Step::TryAgain
                    if failing_since.get_or_insert_with(Instant::now).elapsed() < LIFETIME =>
                {
                    true
                }
                Step::TryAgain => return self.give_up().await,
                Step::Drain => return self.send_away().await,
                Step::End => return self.notifier.end().await,
                Step::Leave => false,
                Step::Release => return self.notifier.release().await,
            };
            if !goes_on {
                return;
            }
        }
    }

    /// Records the subscription, and answers `request` with 200. It fails if another replica has ended it.
    pub async fn accept(
        &mut self,
        transaction: &Transaction,
        request: &Message,
        link: &Link,
    ) -> Result<(), Answer> {
        let seconds = self.notifier.seconds_left();
        // A one-time fetch leaves nothing to take over.
        let is_new_fetch = seconds == 0
            && presence::subject(request).is_ok_and(|it| matches!(it, Subject::Call(_)));
        if !is_new_fetch && !self.notifier.record().await {
            return Err(Answer::plain(Status::NO_TRANSACTION));
        }

        let host = link.own_host(&self.server.gateway.setup());
        let headers =
            presence::subscribe_accepted(request, seconds, link.transport().name(), &host);
        transaction.conclude(Answer { status: Status::OK, headers }, request, link);
        Ok(())
    }

    async fn renew(&mut self, Renewal { transaction, reader, request, link, outcome }: Renewal) {
        let accepting = async {
            if self.notifier.is_over() {
                return Err(Answer::plain(Status::NO_TRANSACTION));
            }
            self.notifier.reclaim().await;

            self.notifier.renew(self.renewed(&reader, &request, &link)?);
            self.link = Some(link.clone());
            self.accept(&transaction, &request, &link).await
        };
        let _ = outcome.send(accepting.await);
    }

    /// A refresh that is refused leaves the subscription as it was (RFC 6665 section 4.1.2.2).
    fn renewed(
        &self,
        reader: &Reader,
        request: &Message,
        link: &Link,
    ) -> Result<Subscription, Refusal> {
        let (gateway, old) = (&self.server.gateway, &self.notifier.subscription);
        let dialog = presence::continue_dialog(&old.dialog, request)?;
        let wish = presence::read_wish(request, &old.token, &gateway.setup().domain)?;

        Ok(Subscription {
            id: old.id,
            token: old.token.clone(),
            way: way_to_subscriber(link, reader, request, &dialog),
            dialog,
            terms: gateway.grant(&old.terms.filters, &wish).map_err(Refusal::of_filter)?,
        })
    }

    /// Its next refresh gets 481, and it subscribes again.
    async fn give_up(&self) {
        self.notifier.note_failure();
        self.notifier.end().await;
    }

    /// A stopping replica reads no more responses, so this is sent once. With no way to send it, the
    /// subscription is left for another replica.
    async fn send_away(&mut self) {
        let Some(link) = self.link.as_ref().filter(|link| link.is_open()) else { return };
        let notice = self.notifier.last(Ending::Draining);
        link.send(self.server.request(&self.notifier.subscription, &notice, link).bytes);
        self.notifier.end().await;
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        lock(&self.server.subscriptions).remove(&self.notifier.subscription.id);
    }
}

impl Server {
    /// Waits for the next notification, and delivers it.
    async fn notify(
        self: &Arc<Self>,
        notifier: &mut Notifier,
        held: &mut Option<Link>,
        is_retry: bool,
    ) -> Step {
        let way = notifier.subscription.way.clone();
        if is_retry {
            sleep(RETRY_PAUSE).await;
        }

        // With a notification owed, the way comes first, so that no location is audited and then not sent.
        let last_link = match held.clone() {
            Some(link) if !is_retry => link,
            earlier => match self.link_to_subscriber(&way, earlier).await {
                Some(link) => held.insert(link).clone(),
                None if held.is_none() => return Step::Release,
                None => return Step::TryAgain,
            },
        };

        // A location goes only where the subscribing client still is.
        let notice = notifier.next(|| self.client_at(&last_link, &way)).await;
        if notifier.has_moved().await {
            return Step::Leave;
        }
        let Some(link) = self.link_to_subscriber(&way, Some(last_link)).await else {
            return Step::TryAgain;
        };
        self.deliver(notifier, &notice, held.insert(link), &way).await
    }

    async fn deliver(
        &self,
        notifier: &mut Notifier,
        notice: &Notice,
        link: &Link,
        way: &Way,
    ) -> Step {
        let Request { branch, bytes } = self.request(&notifier.subscription, notice, link);
        let Some(mut inbox) = self.open_inbox(&branch, Some(way.client.clone())) else {
            return Step::TryAgain;
        };

        let has_location = notice.document.is_some();
        let response = tokio::select! {
            biased;
            response = exchange(link, bytes, &mut inbox.responses) => response,
            () = link.closed() => return Step::TryAgain,
            () = notifier.until_shut_out(|| self.client_at(link, way)), if has_location => return Step::GoOn,
        };

        match response.as_ref().map(|response| &response.start) {
            Some(Start::Response(200..300)) => {
                notifier.confirm(response.as_ref().and_then(presence::rates_in_response));
                if matches!(notice.state, State::Ended(_)) { Step::End } else { Step::GoOn }
            }
            // An overloaded proxy must not cut the subscriber off from a live caller.
            Some(Start::Response(408 | 500 | 503 | 504)) => Step::TryAgain,
            // RFC 6665 section 4.2.2.
            _ => {
                notifier.note_failure();
                Step::End
            }
        }
    }

    fn request(&self, subscription: &Subscription, notice: &Notice, link: &Link) -> Request {
        let branch = format!("z9hG4bK{}.{}", subscription.id.simple(), notice.sequence);
        let (transport, host) = (link.transport().name(), link.own_host(&self.gateway.setup()));
        let bytes = presence::write_notify(&subscription.dialog, notice, &branch, transport, &host);
        Request { branch, bytes }
    }
}

/// The host is the one that the request came from. Only the port may be one that it names.
pub(super) fn way_to_subscriber(
    link: &Link,
    reader: &Reader,
    request: &Message,
    dialog: &Dialog,
) -> Way {
    let way = link.way_of(reader, request);
    let default_port = if way.transport == Transport::Tls { 5061 } else { 5060 };
    let stated_port = presence::port_of_next_hop(dialog, way.source.ip(), default_port);
    Way { listening_port: stated_port.unwrap_or(way.listening_port), ..way }
}
