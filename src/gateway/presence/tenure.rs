//! Lets a subscription move between replicas: to the one that gets its refresh, or away from one that has died.
//!
//! A subscription works without its row, so no failure to write that stops it.

use std::sync::Arc;

use super::Notifier;
use crate::gateway::{Error, Gateway, now};
use crate::model::Token;
use crate::model::presence::SubscriptionId;
use crate::store::{HeldSubscription, Tenure};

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
        let orphans = self.store()?.take_orphaned_subscriptions(limit, now()).await?;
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
        match store.hold_subscription(&self.subscription, self.sequence).await {
            Ok(Some(sequence)) => self.sequence = sequence,
            Ok(None) => return false,
            Err(error) => tracing::debug!(%error, "a subscription is recorded later"),
        }
        true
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

    pub async fn end(&self) {
        if let Ok(store) = self.gateway.store() {
            let _ = store.end_subscription(self.subscription.id).await;
        }
    }

    /// For a subscriber that this replica cannot reach.
    pub async fn release(&self) {
        if let Ok(store) = self.gateway.store() {
            let _ = store.release_subscription(self.subscription.id).await;
        }
    }
}
