//! Tracks whether the database is available. Any statement that a call depends on can mark it as
//! away.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::StoreError;

/// Of one outage, this many different causes are logged.
const MAX_CAUSES: usize = 16;

/// What a replica does while its database is away.
#[derive(Clone, Debug, Default)]
pub struct OutagePolicy {
    pub serves_from_memory: bool,
    pub max_duration: Duration,
    /// A database that takes longer than this to answer is away.
    pub patience: Duration,
    /// The memory limit. It applies separately to the copies of calls, to the changes that wait to
    /// be stored, and to the audit entries that wait.
    pub memory_bytes: usize,
}

impl OutagePolicy {
    /// How long a request waits for the siblings. One request does so at most twice.
    pub fn sibling_patience(&self) -> Duration {
        self.patience / 6
    }
}

#[derive(Clone, Debug)]
pub struct Outage {
    pub since: Instant,
    /// The causes that have been logged, so that each is logged only once.
    causes: Vec<String>,
}

impl Outage {
    fn beginning() -> Self {
        Self { since: Instant::now(), causes: Vec::new() }
    }
}

pub(super) struct Health {
    outage: watch::Sender<Option<Outage>>,
    policy: ArcSwap<OutagePolicy>,
    answered_at: Mutex<Instant>,
}

tokio::task_local! {
    static IS_TRIAL: ();
}

/// Runs statements although the database is away, to see whether it is back.
pub(super) async fn on_trial<T>(statements: impl Future<Output = T>) -> T {
    IS_TRIAL.scope((), statements).await
}

impl Health {
    pub fn new() -> Self {
        Self {
            outage: watch::Sender::new(Some(Outage::beginning())),
            policy: ArcSwap::default(),
            answered_at: Mutex::new(Instant::now()),
        }
    }

    pub fn policy(&self) -> Arc<OutagePolicy> {
        self.policy.load_full()
    }

    pub fn set_policy(&self, policy: OutagePolicy) {
        self.policy.store(policy.into());
    }

    pub fn is_up(&self) -> bool {
        self.outage.borrow().is_none()
    }

    pub fn outage(&self) -> Option<Outage> {
        self.outage.borrow().clone()
    }

    /// Changes when the database goes or returns.
    pub fn changes(&self) -> watch::Receiver<Option<Outage>> {
        self.outage.subscribe()
    }

    pub async fn wait_until_up(&self) {
        // The sender lives as long as `self`.
        let _ = self.changes().wait_for(Option::is_none).await;
    }

    /// Waits until the database is away, and returns the last cause that was logged.
    pub async fn wait_until_away(&self) -> String {
        let mut changes = self.changes();
        let outage = changes.wait_for(Option::is_some).await.ok().and_then(|away| away.clone());
        outage
            .and_then(|mut outage| outage.causes.pop())
            .unwrap_or("it has not been reached yet".into())
    }

    /// Gives up on `work` as soon as the database is known to be away.
    pub async fn unless_away<T>(
        &self,
        work: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        if IS_TRIAL.try_with(|()| ()).is_ok() {
            return work.await;
        }

        tokio::select! {
            biased;
            cause = self.wait_until_away() => Err(StoreError::Unavailable(cause)),
            outcome = work => outcome,
        }
    }

    /// Whether memory may stand in for the database, which it may only for so long.
    pub fn may_use_memory(&self) -> bool {
        let policy = self.policy.load();
        let is_overlong = |outage: &Outage| outage.since.elapsed() >= policy.max_duration;
        policy.serves_from_memory && !self.outage.borrow().as_ref().is_some_and(is_overlong)
    }

    /// Notes that the database is away, or is still away.
    pub fn lose(&self, cause: &str) {
        self.outage.send_if_modified(|outage| {
            let was_up = outage.is_none();
            let causes = &mut outage.get_or_insert_with(Outage::beginning).causes;
            if causes.len() < MAX_CAUSES && causes.iter().all(|logged| logged != cause) {
                tracing::error!(cause, "not ready, as the database is unavailable");
                causes.push(cause.to_owned());
            }
            was_up
        });
    }

    /// Moves the start of the outage back to `since`. A replica that takes its calls from a sibling
    /// does this, because those calls are as stale as the sibling's outage is long.
    pub fn backdate(&self, since: Instant) {
        self.outage.send_if_modified(|outage| {
            if let Some(outage) = outage {
                outage.since = outage.since.min(since);
            }

            // The database has neither gone nor returned, so nobody is woken.
            false
        });
    }

    pub fn regain(&self) {
        self.note_answer();
        if let Some(outage) = self.outage.send_replace(None) {
            let seconds_away = outage.since.elapsed().as_secs();
            tracing::info!(seconds_away, "the database is available");
        }
    }

    pub fn note_answer(&self) {
        *self.answered_at() = Instant::now();
    }

    /// Returns once no statement at all has been answered for `patience`, counted from `since` at the earliest.
    pub async fn silence(&self, since: Instant, patience: Duration) {
        let mut deadline = (since + patience).max(*self.answered_at() + patience);
        while Instant::now() < deadline {
            sleep_until(deadline).await;
            deadline = deadline.max(*self.answered_at() + patience);
        }
    }

    fn answered_at(&self) -> MutexGuard<'_, Instant> {
        self.answered_at.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
