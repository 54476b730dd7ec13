//! Sends the NOTIFY requests of one subscription, one at a time, and answers its refreshes.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::client::exchange;
use super::transaction::{Answer, Transaction};
use super::{Link, Server, lock};
use crate::gateway::{Notifier, Reader, Tenure};
use crate::model::chat::Way;
use crate::model::presence::{Dialog, Ending, Notice, State, Subscription};
use crate::wire::sip::presence::{self, Refusal};
use crate::wire::sip::{Message, Start, Status};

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
    Drain,
    GoOn,
    End,
    Release,
}

/// A NOTIFY on the wire.
struct Request {
    branch: String,
    bytes: Vec<u8>,
}

impl Serving {
    pub async fn run(mut self) {
        loop {
            let (server, notifier) = (&self.server, &mut self.notifier);
            let step = tokio::select! {
                biased;
                () = server.shutdown.cancelled() => Step::Drain,
                Some(order) = self.orders.recv() => Step::Obey(order),
                step = server.notify(notifier, &mut self.link) => step,
            };

            match step {
                Step::GoOn => {}
                Step::Obey(Order::Renew(renewal)) => self.renew(*renewal).await,
                Step::Obey(Order::Heed(tenure)) => {
                    if !self.notifier.heed(tenure).await {
                        return;
                    }
                }
                Step::Drain => return self.send_away().await,
                Step::End => return self.notifier.end().await,
                Step::Release => return self.notifier.release().await,
            }
        }
    }

    pub fn accept(&self, transaction: &Transaction, request: &Message, link: &Link) {
        let (seconds, host) =
            (self.notifier.seconds_left(), link.own_host(&self.server.gateway.setup()));
        let headers =
            presence::subscribe_accepted(request, seconds, link.transport().name(), &host);
        transaction.conclude(Answer { status: Status::OK, headers }, request, link);
    }

    async fn renew(&mut self, Renewal { transaction, reader, request, link, outcome }: Renewal) {
        let accepting = async {
            self.notifier.renew(self.renewed(&reader, &request, &link)?);
            self.link = Some(link.clone());
            if !self.notifier.record().await {
                return Err(Answer::plain(Status::NO_TRANSACTION));
            }
            self.accept(&transaction, &request, &link);
            Ok(())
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

    /// A stopping replica reads no more responses, so this is sent once.
    async fn send_away(&mut self) {
        let Some(link) = &self.link else { return };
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
    async fn notify(self: &Arc<Self>, notifier: &mut Notifier, held: &mut Option<Link>) -> Step {
        let way = notifier.subscription.way.clone();
        let Some(link) = self.link_to_subscriber(&way, held.take()).await else {
            return Step::Release;
        };
        *held = Some(link.clone());

        // A location goes only where the subscribing client still is.
        let notice = notifier.next(|| self.client_at(&link, &way)).await;
        let Some(link) = self.link_to_subscriber(&way, Some(link)).await else {
            return Step::Release;
        };
        *held = Some(link.clone());

        let Request { branch, bytes } = self.request(&notifier.subscription, &notice, &link);
        let Some(mut inbox) = self.open_inbox(&branch, Some(way.client.clone())) else {
            return Step::End;
        };
        let response = exchange(&link, bytes, &mut inbox.responses).await;

        match response.filter(|response| matches!(response.start, Start::Response(200..300))) {
            Some(response) => notifier.confirm(presence::rates_in_response(&response)),
            // Its next refresh gets 481, and it subscribes again (RFC 6665 section 4.2.2).
            None => {
                tracing::info!(client = way.client, call = %notifier.call_id(), "a NOTIFY failed, which ends its subscription");
                notifier.note_failure();
                return Step::End;
            }
        }
        if matches!(notice.state, State::Ended(_)) { Step::End } else { Step::GoOn }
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
    let stated_port = presence::port_of_next_hop(dialog, way.source.ip());
    Way { listening_port: stated_port.unwrap_or(way.listening_port), ..way }
}
