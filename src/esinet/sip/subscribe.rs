//! Takes a SUBSCRIBE to a call's location, and keeps the list of the subscriptions that this replica serves.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::{sleep, timeout};

use super::notify::{Order, Renewal, Serving, way_to_subscriber};
use super::transaction::{Answer, LIFETIME, Transaction};
use super::{Link, Server, lock};
use crate::gateway::{Error, Notifier, Reader, Tenure};
use crate::model::CallId;
use crate::model::presence::{Subscription, SubscriptionId};
use crate::wire::sip::presence::{self, Refusal, Subject};
use crate::wire::sip::{Message, Status};

const MAX_SUBSCRIPTIONS: usize = 4096;
const MAX_OF_ONE_CLIENT_TO_A_CALL: usize = 32;
const MAX_WAITING_ORDERS: usize = 4;
/// How often the database is asked who has which subscription.
const TENURE_CHECK: Duration = Duration::from_secs(1);
/// How long a stopping replica takes to tell its subscribers.
const FAREWELL_DEADLINE: Duration = Duration::from_secs(1);

pub(super) type Subscriptions = HashMap<SubscriptionId, Listing>;

pub(super) struct Listing {
    client: String,
    call: CallId,
    orders: mpsc::Sender<Order>,
}

impl Server {
    pub(super) async fn take_subscribe(
        self: Arc<Self>,
        transaction: Arc<Transaction>,
        reader: Reader,
        request: Message,
        link: Link,
    ) {
        let accepting = async {
            match presence::subject(&request)? {
                Subject::Call(token) => {
                    self.open(&transaction, &reader, &request, &link, token).await
                }
                Subject::Subscription => self.pass_on(&transaction, &reader, &request, &link).await,
            }
        };
        if let Err(refusal) = Box::pin(accepting).await {
            tracing::info!(client = reader.name(), status = refusal.status.0, "SUBSCRIBE refused");
            transaction.conclude(refusal, &request, &link);
        }

        let may_be_repeated = !link.is_reliable();
        drop((request, link));
        if may_be_repeated {
            sleep(LIFETIME).await;
        }
    }

    /// Takes over the subscriptions of replicas that have died, and lets go of those that others have taken.
    pub async fn keep_subscriptions(self: Arc<Self>) {
        let keeping = async {
            loop {
                sleep(TENURE_CHECK).await;
                // Without the database, each replica goes on with what it has.
                let _ = self.check_tenures().await;
                let _ = self.adopt_orphans().await;
            }
        };
        self.shutdown.run_until_cancelled(keeping).await;

        let served = Vec::from_iter(lock(&self.subscriptions).values().map(|it| it.orders.clone()));
        let all_told = futures_util::future::join_all(served.iter().map(mpsc::Sender::closed));
        let _ = timeout(FAREWELL_DEADLINE, all_told).await;
    }

    async fn open(
        self: &Arc<Self>,
        transaction: &Transaction,
        reader: &Reader,
        request: &Message,
        link: &Link,
        token: &str,
    ) -> Result<(), Answer> {
        let wish = presence::read_wish(request, token, &self.gateway.setup().domain)?;
        let dialog = presence::begin_dialog(request)?;
        let subscription = Subscription {
            id: presence::subscription_of(request, reader.name()),
            token: token.to_owned(),
            way: way_to_subscriber(link, reader, request, &dialog),
            dialog,
            terms: self.gateway.grant(&[], &wish).map_err(Refusal::of_filter)?,
        };

        let notifier = self.gateway.subscribe(reader, subscription).await.map_err(refusal)?;
        let mut serving = self.enlist(notifier, Some(link.clone()))?;
        serving.accept(transaction, request, link).await?;
        tokio::spawn(serving.run());
        Ok(())
    }

    /// Hands a refresh to the task of its subscription, which moves to this replica if need be.
    async fn pass_on(
        self: &Arc<Self>,
        transaction: &Arc<Transaction>,
        reader: &Reader,
        request: &Message,
        link: &Link,
    ) -> Result<(), Answer> {
        let unknown = || Answer::plain(Status::NO_TRANSACTION);
        let id = presence::subscription_of(request, reader.name());

        let mut newcomer = None;
        if self.orders_for(id).is_none() {
            let notifier =
                self.gateway.take_over(id).await.map_err(refusal)?.ok_or_else(unknown)?;
            newcomer = Some(self.enlist(notifier, Some(link.clone()))?);
        }

        let (outcome, answered) = oneshot::channel();
        let (transaction, reader) = (transaction.clone(), reader.clone());
        let renewal =
            Renewal { transaction, reader, request: request.clone(), link: link.clone(), outcome };
        let orders = self.orders_for(id).ok_or_else(unknown)?;
        orders.send(Order::Renew(Box::new(renewal))).await.map_err(|_| unknown())?;

        if let Some(serving) = newcomer {
            tokio::spawn(serving.run());
        }
        answered.await.map_err(|_| unknown())?
    }

    fn orders_for(&self, id: SubscriptionId) -> Option<mpsc::Sender<Order>> {
        lock(&self.subscriptions).get(&id).map(|listing| listing.orders.clone())
    }

    fn enlist(self: &Arc<Self>, notifier: Notifier, link: Option<Link>) -> Result<Serving, Answer> {
        let (id, client) = (notifier.subscription.id, notifier.subscription.way.client.clone());
        let call = notifier.call_id();
        let mut listed = lock(&self.subscriptions);

        let alike = listed.values().filter(|other| other.call == call && other.client == client);
        if alike.count() >= MAX_OF_ONE_CLIENT_TO_A_CALL {
            let cause = "this client has too many subscriptions to the call";
            return Err(Refusal::explained(Status::FORBIDDEN, cause).into());
        }
        if listed.len() >= MAX_SUBSCRIPTIONS || listed.contains_key(&id) {
            return Err(Answer::try_again());
        }

        let (orders, inbox) = mpsc::channel(MAX_WAITING_ORDERS);
        listed.insert(id, Listing { client, call, orders });
        Ok(Serving { server: self.clone(), notifier, link, orders: inbox })
    }

    async fn check_tenures(&self) -> Result<(), Error> {
        let ids = Vec::from_iter(lock(&self.subscriptions).keys().copied());
        if ids.is_empty() {
            return Ok(());
        }

        for (id, tenure) in ids.iter().zip(self.gateway.tenures(&ids).await?) {
            if let Some(orders) = self.orders_for(*id).filter(|_| tenure != Tenure::Ours) {
                // One that does not fit is given again at the next check.
                let _ = orders.try_send(Order::Heed(tenure));
            }
        }
        Ok(())
    }

    async fn adopt_orphans(self: &Arc<Self>) -> Result<(), Error> {
        let room = MAX_SUBSCRIPTIONS.saturating_sub(lock(&self.subscriptions).len());
        for notifier in self.gateway.take_over_orphans(room).await? {
            if let Ok(serving) = self.enlist(notifier, None) {
                tokio::spawn(serving.run());
            }
        }
        Ok(())
    }
}

fn refusal(error: Error) -> Answer {
    match error {
        Error::NotFound => Answer::plain(Status::NOT_FOUND),
        _ => Answer::try_again(),
    }
}
