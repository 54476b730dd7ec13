//! Follows the event log once for all the subscribers of a replica.
//!
//! Subscribers pull. One that keeps up is served from a short tail in memory, and one that falls
//! behind reads from the database, so no subscriber holds up a writer or has a queue.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sqlx::postgres::{PgListener, PgPoolOptions};
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, MissedTickBehavior, interval, sleep, timeout};
use uuid::Uuid;

use super::calls::PAGE_ROWS;
use super::{Database, Event, LogPosition, Store, StoreError};
use crate::model::Time;

/// NOTIFY can be lost, so the log is also polled. The same poll is the health check.
const POLL: Duration = Duration::from_millis(200);
/// A listener that has heard nothing for this long may be on a dead link, and reconnects.
const LISTENER_SILENCE: Duration = Duration::from_secs(30);
const TAIL_AGE: Duration = Duration::from_secs(1);
const TAIL_BYTES: usize = 4 * 1024 * 1024;
/// Events that one statement scans for a subscriber that is behind.
const CATCH_UP_SPAN: i64 = 10_000;

#[derive(Default)]
pub(super) struct Feed {
    /// How far this replica has followed the log.
    followed: watch::Sender<Followed>,
    /// Consecutive events.
    tail: Mutex<VecDeque<Held>>,
    subscribers: AtomicUsize,
    wake: Notify,
    healthy: AtomicBool,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Followed {
    /// The id of the log. `None` until it has been read.
    log: Option<Uuid>,
    head: LogPosition,
    /// Rises when the log is found to have lost events, as after a restore.
    epoch: u64,
}

struct Held {
    read_at: Instant,
    event: Arc<Event>,
}

pub struct Page {
    pub events: Vec<Arc<Event>>,
    /// The reader has no other event up to here.
    pub complete_to: LogPosition,
}

/// One reader's view of the log.
pub struct Subscription {
    feed: Arc<Feed>,
    database: Arc<Database>,
    followed: watch::Receiver<Followed>,
    epoch: u64,
}

impl Store {
    /// Follows the log for ever.
    pub async fn follow_log(&self, now: fn() -> Time) {
        tokio::join!(self.feed.follow(&self.database, now), self.feed.listen(&self.database));
    }

    pub fn subscribe(&self) -> Subscription {
        self.feed.subscribers.fetch_add(1, Ordering::Relaxed);
        let followed = self.feed.followed.subscribe();
        let epoch = followed.borrow().epoch;
        Subscription { feed: self.feed.clone(), database: self.database.clone(), followed, epoch }
    }
}

impl Subscription {
    /// The last event that this replica knows of.
    pub fn head(&self) -> i64 {
        self.followed.borrow().head.seq
    }

    /// Waits until there is an event after `seq`, or the log has been replaced.
    pub async fn wait_past(&mut self, seq: i64) {
        let epoch = self.epoch;
        // The sender lives as long as `self.feed`.
        let _ = self
            .followed
            .wait_for(|followed| followed.head.seq > seq || followed.epoch != epoch)
            .await;
    }

    /// The next events for `psaps`. `None` means that events after `from` are lost, and the reader
    /// must start again.
    pub async fn after(
        &mut self,
        from: LogPosition,
        psaps: &[String],
        now: Time,
    ) -> Result<Option<Page>, StoreError> {
        let followed = *self.followed.borrow();
        if self.epoch != followed.epoch {
            self.epoch = followed.epoch;
            return Ok(None);
        }
        if let Some(page) = self.feed.page_of_tail(from.seq, psaps) {
            return Ok(Some(page));
        }

        let until = followed.head.seq.clamp(from.seq, from.seq.saturating_add(CATCH_UP_SPAN));
        let events = self.database.events(from.seq, until, Some(psaps), now).await?;

        // Read after the events, so that a trim in between is noticed.
        let log = self.database.log_state(until).await?;
        if log.trimmed_to > from.seq {
            return Ok(None);
        }
        let complete_to = events.last().map_or(log.asked, Event::position);
        Ok(Some(Page { events: events.into_iter().map(Arc::new).collect(), complete_to }))
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.feed.subscribers.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Feed {
    pub fn wake(&self) {
        if self.subscribers.load(Ordering::Relaxed) > 0 {
            self.wake.notify_one();
        }
    }

    pub fn is_healthy(&self) -> bool {
        self.healthy.load(Ordering::Relaxed)
    }

    /// Checks the database, and moves to the end of the log.
    pub async fn check(&self, database: &Database) -> Result<(), StoreError> {
        let before = *self.followed.borrow();
        let state = database.log_state(before.head.seq).await;
        let was_healthy = self.healthy.swap(state.is_ok(), Ordering::Relaxed);
        match &state {
            Err(error) if was_healthy => tracing::error!(%error, "not ready"),
            Ok(_) if !was_healthy => tracing::info!("the database is available"),
            _ => {}
        }
        let log = state?;

        let has_lost_events = log.head.seq < before.head.seq || log.has_replaced(before.head);
        let is_replaced = before.log.is_some_and(|id| id != log.id || has_lost_events);
        if is_replaced {
            tracing::error!(
                "the database has lost events or been replaced, so subscribers start again"
            );
            self.tail().clear();
        }

        let next = Followed {
            log: Some(log.id),
            head: log.head,
            epoch: before.epoch + u64::from(is_replaced),
        };
        self.followed.send_if_modified(|followed| std::mem::replace(followed, next) != next);
        Ok(())
    }

    async fn follow(&self, database: &Database, now: fn() -> Time) {
        let mut poll = interval(POLL);
        poll.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let polled = tokio::select! {
                biased;
                _ = poll.tick() => true,
                () = self.wake.notified() => false,
            };
            // A failure shows in the health check, and the next round tries again.
            if self.subscribers.load(Ordering::Relaxed) > 0 && self.is_healthy() {
                let _ = self.extend_tail(database, now()).await;
            }
            if polled {
                let _ = self.check(database).await;
            }
            self.trim_tail();
        }
    }

    async fn extend_tail(&self, database: &Database, now: Time) -> Result<(), StoreError> {
        let head = self.followed.borrow().head.seq;
        // The health check may have moved the head past the tail, which is then filled in first.
        let from = self.tail().back().map_or(head, |held| held.event.seq);
        let events = database.events(from, i64::MAX, None, now).await?;
        let Some(last) = events.last().map(Event::position) else { return Ok(()) };

        let may_be_more = events.len() as i64 == PAGE_ROWS || last.seq < head;
        if may_be_more {
            self.wake.notify_one();
        }

        let mut tail = self.tail();
        if events.first().is_some_and(|first| first.seq != from + 1) {
            tail.clear();
        }
        let read_at = Instant::now();
        tail.extend(events.into_iter().map(|event| Held { read_at, event: Arc::new(event) }));
        drop(tail);

        self.followed.send_modify(|followed| {
            if last.seq > followed.head.seq {
                followed.head = last;
            }
        });
        Ok(())
    }

    fn trim_tail(&self) {
        let mut tail = self.tail();
        let mut bytes = 0;
        let kept = tail.iter().rev().take_while(|held| {
            bytes += held.event.size();
            held.read_at.elapsed() < TAIL_AGE && bytes <= TAIL_BYTES
        });

        let excess = tail.len() - kept.count();
        tail.drain(..excess);
    }

    /// `None` unless the tail has the event after `seq`.
    fn page_of_tail(&self, seq: i64, psaps: &[String]) -> Option<Page> {
        let tail = self.tail();
        let start = usize::try_from(seq + 1 - tail.front()?.event.seq).ok()?;
        let events = tail.iter().skip(start).take(PAGE_ROWS as usize).map(|held| &held.event);

        let complete_to = events.clone().next_back()?.position();
        let is_wanted = |event: &&Arc<Event>| event.psaps.iter().any(|psap| psaps.contains(psap));
        Some(Page { events: events.filter(is_wanted).cloned().collect(), complete_to })
    }

    /// Wakes the feed when another replica has written.
    async fn listen(&self, database: &Database) {
        loop {
            if self.relay_notifications(database).await.is_err() {
                sleep(POLL * 5).await;
            }
        }
    }

    async fn relay_notifications(&self, database: &Database) -> Result<(), StoreError> {
        let pool = PgPoolOptions::new()
            .max_connections(1)
            .connect_lazy_with(database.settings().options());
        let mut listener = timeout(POLL * 10, PgListener::connect_with(&pool)).await??;
        timeout(POLL * 10, listener.listen("pemea_events")).await??;

        while let Ok(notification) = timeout(LISTENER_SILENCE, listener.recv()).await {
            let announced: i64 = notification?.payload().parse().unwrap_or_default();
            if announced > self.followed.borrow().head.seq {
                self.wake();
            }
        }
        Ok(())
    }

    fn tail(&self) -> MutexGuard<'_, VecDeque<Held>> {
        self.tail.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
