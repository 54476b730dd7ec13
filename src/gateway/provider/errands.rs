//! Runs the requests that providers are due, on whichever replica is free.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use tracing::Instrument;

use super::announce::announce;
use super::follow::Turn;
use super::plan::retry_at;
use crate::gateway::{Error, Gateway, Setup, now, trace};
use crate::store::{Claim, Errand, Ledger, SealedCall, Store, Stored};

/// Longer than a request to a provider and the write after it.
const LEASE: Duration = Duration::from_secs(8);
const IDLE_POLL: Duration = Duration::from_millis(200);
/// Lets errands gather, so that one statement claims many.
const CLAIM_PAUSE: Duration = Duration::from_millis(10);
const CLAIM_BATCH: usize = 128;
const MAX_RUNNING: usize = 4096;

impl Gateway {
    /// Claims errands until the gateway drains. Any that it leaves unfinished fall due again by their lease.
    pub(in crate::gateway) async fn run_errands(self: &Arc<Self>, store: &Store) {
        let mut running = JoinSet::new();
        let mut busy_until = Instant::now();
        while !self.shutdown.is_cancelled() {
            while running.try_join_next().is_some() {}

            // The errands of a PSAP that this replica does not know are left to those that do.
            let room = CLAIM_BATCH.min(MAX_RUNNING - running.len());
            let claiming =
                store.claim_errands(&self.setup().psaps, room, now(), now() + LEASE).await;
            // A failure shows in the health check.
            let claimed = claiming.unwrap_or_default();

            let may_be_more = claimed.len() == CLAIM_BATCH;
            if claimed.len() > 1 {
                busy_until = Instant::now() + IDLE_POLL;
            }
            for (claim, call) in claimed {
                running.spawn(self.clone().run_errand(claim, call));
            }

            if !may_be_more {
                sleep(CLAIM_PAUSE).await;
            }
            // While many callers are followed, a long pause would make their polls come in bursts.
            if Instant::now() > busy_until {
                let _ = timeout(IDLE_POLL, self.errands_due.notified()).await;
            }
        }
        running.join_all().await;
    }

    /// After any failure of ours, the errand falls due again when its lease ends.
    async fn run_errand(self: Arc<Self>, claim: Claim, sealed: SealedCall) -> Result<(), Error> {
        let (store, setup) = (self.store()?, self.setup());
        let opened = self.open(&sealed)?.filter(|stored| setup.psap(&stored.call.psap).is_some());
        let Some(stored) = opened else { return Ok(()) };
        // Thousands of errands may be waiting for their providers, so each holds one copy of its call.
        drop(sealed);

        if claim.ledger == Ledger::Guess && !setup.seems_open(claim.errand, &stored.call, now()) {
            return Ok(store.settle(claim, None).await?);
        }

        if claim.errand == Errand::Chat {
            return self.attend_to_chat(claim).await;
        }

        let span = trace::of_call(&stored.call, claim.errand.name(), "");
        let Turn { failure, next_at } =
            self.take_turn(&setup, claim, stored).instrument(span).await?;
        self.metrics.reached_back(claim.errand.name(), failure.as_ref());
        if let Some(failure) = &failure {
            tracing::warn!(call = %claim.call_id, errand = claim.errand.name(), "reaching back to the application provider failed: {failure}");
        }

        store.settle(claim, next_at).await?;
        if claim.errand == Errand::Announce && next_at.is_none() {
            // Following the caller waits for the announcement, so it can begin now, unless it has already.
            let waiting = Claim { errand: Errand::Locate, attempt: 0, ..claim };
            store.settle(waiting, Some(now())).await?;
            self.errands_due.notify_one();
        }
        Ok(())
    }

    async fn take_turn(&self, setup: &Setup, claim: Claim, stored: Stored) -> Result<Turn, Error> {
        let failure = match claim.errand {
            Errand::Locate => return self.follow(setup, stored, LEASE).await,
            Errand::Chat => return Err(Error::Internal),
            Errand::Announce => announce(setup, &stored.call).await.err(),
            Errand::Fetch => self.fetch_references(setup, stored).await?,
        };
        Ok(Turn { next_at: retry_at(claim, failure.as_ref(), now()), failure })
    }
}
