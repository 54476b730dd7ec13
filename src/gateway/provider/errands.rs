//! Reaches back to application providers in the background, on whichever replica is free.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use tracing::Instrument;

use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{Error, Gateway, Setup, now};
use crate::model::{Call, EventKind, Time};
use crate::outbound::{Failure, Locator};
use crate::store::{Change, Claim, Errand, SealedCall, Store, Stored};
use crate::wire::additional::MAX_BLOCKS;
use crate::wire::{MAX_MESSAGE_BYTES, pemea};

/// Longer than a request to a provider and the write after it.
const LEASE: Duration = Duration::from_secs(8);
const IDLE_POLL: Duration = Duration::from_millis(200);
/// Lets errands gather, so that one statement claims many.
const CLAIM_PAUSE: Duration = Duration::from_millis(10);
const CLAIM_BATCH: usize = 128;
const MAX_RUNNING: usize = 4096;
/// Capabilities are announced before any is used, unless that would hold up a location longer than this.
const ANNOUNCE_HEAD_START: Duration = Duration::from_secs(4);
/// For an announcement or a fetch. The pauses double up to the longest.
const MAX_TRIES: i32 = 20;
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// The errands that a call starts with at its PSAP, and when each is due.
pub(in crate::gateway) fn of_new_call(setup: &Setup, call: &Call) -> Vec<(Errand, Time)> {
    let at = now();
    let announce = call.on_cap_support_post.is_some() && !call.capabilities.is_empty();
    let errands = [
        announce.then_some((Errand::Announce, at)),
        setup
            .locator(call)
            .map(|_| (Errand::Locate, if announce { at + ANNOUNCE_HEAD_START } else { at })),
        (!call.references.is_empty()).then_some((Errand::Fetch, at)),
    ];
    errands.into_iter().flatten().collect()
}

impl Gateway {
    /// Runs errands until the gateway drains, and those in hand until it stops. Their leases cover the rest.
    pub(in crate::gateway) async fn run_errands(self: &Arc<Self>, store: &Store) {
        let (mut running, mut busy_until) = (JoinSet::new(), Instant::now());
        while !self.shutdown.is_cancelled() {
            while running.try_join_next().is_some() {}
            let room = CLAIM_BATCH.min(MAX_RUNNING - running.len());
            // A failure shows in the health check.
            let claimed = store.claim_errands(room, now(), now() + LEASE).await.unwrap_or_default();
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
        let (store, setup, started) = (self.store()?, self.setup(), now());
        let Some(stored) = store.open(&sealed, started)? else { return Ok(()) };
        drop(sealed);
        let following_ends = stored.call.received_at() + setup.follow_for;
        let span = crate::gateway::signals::trace::of_call(&stored.call, claim.errand.name(), "");
        let running = async {
            Ok::<_, Error>(match claim.errand {
                Errand::Announce => announce(&setup, &stored.call).await.err(),
                Errand::Locate => self.locate(stored, LEASE).await?.err(),
                Errand::Fetch => self.fetch_references(&setup, stored).await?,
            })
        };
        let failure = running.instrument(span).await?;
        self.metrics.reached_back(claim.errand.name(), failure.as_ref());
        if let Some(failure) = &failure {
            tracing::warn!(call = %claim.call_id, errand = claim.errand.name(), "reaching back to the application provider failed: {failure}");
        }
        let due = match claim.errand {
            Errand::Locate => Some(started + setup.follow_every).filter(|due| {
                *due < following_ends && !failure.is_some_and(|failure| failure.is_final())
            }),
            _ => (failure.is_some_and(|failure| failure.may_pass()) && claim.attempt < MAX_TRIES)
                .then(|| {
                    now()
                        + LONGEST_PAUSE
                            .min(FIRST_PAUSE * 2u32.pow(claim.attempt.unsigned_abs() - 1))
                }),
        };
        store.settle(claim, due).await?;
        if claim.errand == Errand::Announce && due.is_none() {
            store
                .settle(Claim { errand: Errand::Locate, attempt: 0, ..claim }, Some(now()))
                .await?;
            self.errands_due.notify_one();
        }
        Ok(())
    }

    /// Asks the provider where the caller is, and stores the answer if it is news.
    /// The outer error is the gateway's, and the inner one the provider's.
    pub(in crate::gateway) async fn locate(
        &self,
        stored: Stored,
        wait: Duration,
    ) -> Result<Result<(), Failure>, Error> {
        let (setup, call) = (self.setup(), &stored.call);
        let Some(locator) = setup.locator(call) else {
            return Ok(Err(Failure::Forbidden("the PSAP does not follow callers")));
        };
        match setup.provider_of(call).locate(&locator, call, wait, now).await {
            Ok(fix) => self.add_fix(stored, &fix).await.map(|_| Ok(())),
            Err(failure) => Ok(Err(failure)),
        }
    }

    /// Adds what can be fetched to the call. Returns a failure, and for choice one that may pass.
    async fn fetch_references(
        &self,
        setup: &Setup,
        stored: Stored,
    ) -> Result<Option<Failure>, Error> {
        let (store, id, references) = (self.store()?, stored.call.id, &stored.call.references);
        let outcomes = join_all(
            references
                .iter()
                .map(|reference| setup.provider_of(&stored.call).fetch_blocks(reference)),
        )
        .await;
        let failure = outcomes
            .iter()
            .filter_map(|outcome| outcome.as_ref().err())
            .max_by_key(|failure| failure.may_pass())
            .cloned();
        for _ in 0..MAX_ATTEMPTS {
            let Some(mut current) = store.call(id, now()).await? else { return Ok(None) };
            let (call, mut changed) = (&mut current.call, false);
            for (reference, blocks) in references
                .iter()
                .zip(&outcomes)
                .filter_map(|(reference, outcome)| Some((reference, outcome.as_ref().ok()?)))
            {
                let news: Vec<_> =
                    blocks.iter().filter(|block| !call.blocks.contains(block)).cloned().collect();
                let bytes: usize =
                    call.blocks.iter().chain(&news).map(|block| block.xml.len()).sum();
                if call.references.contains(reference)
                    && call.blocks.len() + news.len() <= MAX_BLOCKS
                    && bytes <= MAX_MESSAGE_BYTES
                {
                    call.references.retain(|pending| pending != reference);
                    call.blocks.extend(news);
                    changed = true;
                }
            }
            if !changed
                || store.update(&mut current, Change::Edit(EventKind::Updated, None), now()).await?
            {
                return Ok(failure);
            }
        }
        Err(Error::CONTENDED)
    }
}

async fn announce(setup: &Setup, call: &Call) -> Result<(), Failure> {
    let Some(uri) = &call.on_cap_support_post else { return Ok(()) };
    let supported = call
        .capabilities
        .iter()
        .filter(|offer| setup.psap(&call.psap).is_some_and(|psap| psap.supports(offer)));
    setup.provider_of(call).notify(uri, pemea::write_capabilities(&call.namespace, supported)).await
}

impl Setup {
    pub(in crate::gateway) fn locator<'c>(&self, call: &'c Call) -> Option<Locator<'c>> {
        let psap = self.psap(&call.psap).filter(|_| call.ended.is_none())?;
        call.capabilities.iter().filter(|offer| psap.supports(offer)).find_map(Locator::new)
    }
}
