//! Follows the event log once for the replica, which keeps the calls in its memory current.

use std::sync::Arc;
use std::time::Duration;

use sqlx::postgres::{PgListener, PgPoolOptions};
use tokio::sync::{Mutex, MutexGuard, Notify, watch};
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};

use super::memory::{Followed, Memory};
use super::{Database, LogState, Store, StoreError};
use crate::model::Time;

/// NOTIFY can be lost, so the log is also polled. The same poll notices a database that has gone.
const POLL: Duration = Duration::from_millis(200);
/// A listener that has heard nothing for this long may be on a dead link, and reconnects.
const LISTENER_SILENCE: Duration = Duration::from_secs(30);
/// A write waits for memory to catch up with the log only if that is at most this many events.
const SHORT_GAP: i64 = 512;
/// Loading the calls afresh is quicker than reading this many events.
const LONG_GAP: i64 = 50_000;

pub(super) struct Feed {
    database: Arc<Database>,
    memory: Arc<Memory>,
    pub now: fn() -> Time,
    /// Held while events are applied to memory. A writer holds it during its commit, so that nobody
    /// reads from the database the events that the writer is about to apply itself.
    turn: Mutex<()>,
    /// The last event that a notification has named.
    announced: watch::Sender<i64>,
    /// Signalled when another replica is starting.
    pub newcomer: Notify,
}

impl Store {
    /// Keeps memory current for ever.
    pub async fn follow_log(&self) {
        let feed = &self.feed;
        tokio::join!(feed.follow(), feed.listen(), self.load_calls(), self.keep_mirror());
    }
}

impl Feed {
    pub fn new(database: Arc<Database>, memory: Arc<Memory>, now: fn() -> Time) -> Self {
        Self {
            database,
            memory,
            now,
            turn: Mutex::default(),
            announced: Default::default(),
            newcomer: Notify::new(),
        }
    }

    pub async fn turn(&self) -> MutexGuard<'_, ()> {
        self.turn.lock().await
    }

    /// Makes sure that the database still has the log that memory has followed. Returns its head.
    pub async fn check(&self) -> Result<i64, StoreError> {
        let before = self.memory.followed();
        let log = self.database.log_state(before.head.seq).await?;

        let is_far_behind = before.head.seq < log.trimmed_to.max(log.head.seq - LONG_GAP);
        if goes_on(&log, before) && !is_far_behind {
            return Ok(log.head.seq);
        }

        let is_replaced = before.log.is_some() && !goes_on(&log, before);
        if is_replaced {
            tracing::error!(
                "the database has lost events or been replaced, so subscribers start again"
            );
        }
        let _turn = self.turn().await;
        self.memory.change(|state| state.start_over(log.id, log.head, is_replaced));
        Ok(log.head.seq)
    }

    /// Whether memory is close enough to event `seq` for a write to wait while it catches up.
    pub fn is_near(&self, seq: i64) -> bool {
        seq - self.memory.followed().head.seq <= SHORT_GAP
    }

    /// Reads the log up to `seq`, or to its end if that comes first.
    pub async fn catch_up(&self, seq: i64) -> Result<(), StoreError> {
        while self.memory.followed().head.seq < seq {
            let _turn = self.turn().await;
            let head = self.memory.followed().head.seq;
            // Another task may have caught up while this one waited for its turn.
            if head >= seq {
                break;
            }

            let events = self.database.events(head, i64::MAX, None, (self.now)()).await?;
            // If the log does not go on from here, the next check starts over.
            if events.first().is_none_or(|first| first.entry.seq != head + 1) {
                return Err(StoreError::Busy);
            }
            self.memory.follow(events);
        }
        Ok(())
    }

    async fn follow(&self) {
        let mut announced = self.announced.subscribe();
        let mut poll = interval(POLL);
        poll.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.database.health.wait_until_up().await;
            let head = tokio::select! {
                biased;
                _ = poll.tick() => self.check().await,
                _ = announced.changed() => Ok(*announced.borrow_and_update()),
            };
            // A failure has marked the database as away, and the next round tries again.
            if let Ok(head) = head {
                let _ = self.catch_up(head).await;
            }
        }
    }

    /// Wakes the feed when another replica has written.
    async fn listen(&self) {
        let health = &self.database.health;
        loop {
            health.wait_until_up().await;
            if health.unless_away(self.relay_notifications()).await.is_err() {
                sleep(POLL).await;
            }
        }
    }

    async fn relay_notifications(&self) -> Result<(), StoreError> {
        let pool = PgPoolOptions::new()
            .max_connections(1)
            .connect_lazy_with(self.database.settings().options());
        let mut listener = timeout(POLL * 10, PgListener::connect_with(&pool)).await??;
        timeout(POLL * 10, listener.listen("pemea_events")).await??;

        while let Ok(notification) = timeout(LISTENER_SILENCE, listener.recv()).await {
            match notification?.payload().parse() {
                Ok(seq) if seq > self.memory.followed().head.seq => {
                    self.announced.send_replace(seq);
                }
                Ok(_) => {}
                Err(_not_an_event) => self.newcomer.notify_one(),
            }
        }
        Ok(())
    }
}

/// Whether `log`, when asked about the head of `followed`, is the same log and has lost nothing.
fn goes_on(log: &LogState, followed: Followed) -> bool {
    followed.log == Some(log.id)
        && log.head.seq >= followed.head.seq
        && !log.has_replaced(followed.head)
}
