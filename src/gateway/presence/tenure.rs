//! Lets a subscription move between replicas: to the one that gets its refresh, or away from one that has died.
//!
//! A subscription works without its row, so no failure to write that stops it.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::Notifier;
use crate::gateway::{Error, Gateway, now};
use crate::model::Token;
use crate::model::presence::SubscriptionId;
use crate::store::{HeldSubscription, Tenure};

const RETRY_PAUSE: Duration = Duration::from_millis(500);
const MAX_TRIES: usize = 10;
/// No notification waits longer for the database to say who has its subscription.
const QUICK: Duration = Duration::from_millis(200);
/// A subscription that has lapsed while its replica was dead is still owed its last notification.
const LAPSED_FOR_AT_MOST: Duration = Duration::from_secs(30);

impl Gateway {
    pub async fn take_over(
        self: &Arc<Self>,
        id: SubscriptionId,
    ) -> Result<Option<Notifier>, Error> {
        let held = self.store()?.take_subscription(id, now()).await?;
        Ok(held.and_then(|held| self.resume_subscription(held)))
    }

    /// Up to `limit` subscriptions whose replica is gone.
    pub async fn take_over_orphans(self: &Arc<Self>, limit: usize) -> Result<Vec<Notifier>, Error> {
        let orphans =
            self.store()?.take_orphaned_subscriptions(limit, now() - LAPSED_FOR_AT_MOST).await?;
        Ok(orphans.into_iter().filter_map(|held| self.resume_subscription(held)).collect())
    }

    pub async fn tenures(&self, ids: &[SubscriptionId]) -> Result<Vec<Tenure>, Error> {
        Ok(self.store()?.tenures(ids).await?)
    }

    fn resume_subscription(self: &Arc<Self>, held: HeldSubscription) -> Option<Notifier> {
        let call = Token::parse(&held.subscription.token)?.call;
        Some(Notifier::new(self.clone(), call, held.subscription, held.sequence))
    }
}

impl Notifier {
    /// Tells the other replicas that this one has it. False if one of them has ended it.
    pub async fn record(&mut self) -> bool {
        let Ok(store) = self.gateway.store() else { return true };
        let outcome = store.hold_subscription(&self.subscription, self.sequence).await;
        self.is_unrecorded = outcome.is_err();

        match outcome {
            Ok(Some(sequence)) => self.sequence = sequence,
            Ok(None) => return false,
            Err(error) => tracing::debug!(%error, "a subscription is recorded later"),
        }
        true
    }

    /// Returns when a row that is behind can be written. It waits for ever if the row is not.
    pub fn until_recordable(&self) -> impl Future<Output = ()> + use<> {
        let gateway = self.is_unrecorded.then(|| self.gateway.clone());
        async move {
            let Some(Ok(store)) = gateway.as_ref().map(|gateway| gateway.store()) else {
                return std::future::pending().await;
            };
            sleep(RETRY_PAUSE).await;
            store.wait_until_ready().await;
        }
    }

    /// Whether another replica has taken or ended it. Without a quick answer, none has.
    pub async fn has_moved(&self) -> bool {
        let Some(store) = self.gateway.store().ok().filter(|store| store.is_ready()) else {
            return false;
        };
        match timeout(QUICK, store.tenures(&[self.subscription.id])).await {
            Ok(Ok(tenures)) => matches!(tenures[..], [Tenure::Taken(_) | Tenure::Ended]),
            _ => false,
        }
    }

    /// Takes it back from a replica that has had a refresh meanwhile, with what was agreed there.
    pub async fn reclaim(&mut self) {
        if self.has_moved().await
            && let Ok(store) = self.gateway.store()
            && let Ok(Some(held)) = store.take_subscription(self.subscription.id, now()).await
        {
            self.subscription = held.subscription;
            self.sequence = held.sequence;
        }
    }

    /// Whether this replica should go on with it.
    pub async fn heed(&mut self, tenure: Tenure) -> bool {
        match tenure {
            Tenure::Ours => true,
            Tenure::Unrecorded => self.record().await,
            // It may have come back here since the database was asked.
            Tenure::Taken(sequence) => sequence < self.sequence,
            Tenure::Ended => false,
        }
    }

    /// Until its row says so, another replica could take it over and notify again.
    pub async fn end(&self) {
        let (gateway, id) = (self.gateway.clone(), self.subscription.id);
        let Ok(store) = self.gateway.store() else { return };
        if store.end_subscription(id).await.is_ok() {
            return;
        }

        tokio::spawn(async move {
            let Ok(store) = gateway.store() else { return };
            for _ in 0..MAX_TRIES {
                sleep(RETRY_PAUSE).await;
                store.wait_until_ready().await;
                if store.end_subscription(id).await.is_ok() {
                    break;
                }
            }
        });
    }

    /// For a subscriber that this replica cannot reach.
    pub async fn release(&self) {
        if let Ok(store) = self.gateway.store() {
            let _ = store.release_subscription(self.subscription.id).await;
        }
    }
}
