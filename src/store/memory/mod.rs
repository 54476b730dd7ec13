//! What a replica holds in memory. All caller data here is sealed.
//!
//! | Part | Holds |
//! |---|---|
//! | [`LiveSet`] | Copies of stored calls, as of the head of the log |
//! | [`Tail`] | The last entries of the log |
//! | [`Journal`] | Notes of what was done without the database, until they are stored |
//! | [`Pending`] | Calls as those notes have left them. They hide the stored copies |
//! | [`Early`] | The events that those notes made, for subscribers |
//! | [`ErrandBook`] | Requests to providers, while the database is away |
//! | [`Mirror`] | Query keys and console sessions |

mod call_set;
mod early;
mod errand_book;
mod following;
mod journal;
mod keeping;
mod live_set;
mod mirror;
mod pages;
mod pending;
mod recall;
mod tail;

use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;
use uuid::Uuid;

pub use journal::{Body, Note, NotedChange};
pub(super) use live_set::{Coverage, Loading};
pub(super) use mirror::{HeldKey, Mirror};

use super::{Event, LogPosition};
use early::Early;
use errand_book::ErrandBook;
use journal::Journal;
use live_set::LiveSet;
use pending::Pending;
use tail::Tail;

#[derive(Default)]
pub(super) struct Memory {
    state: Mutex<State>,
    followed: watch::Sender<Followed>,
    changes: watch::Sender<()>,
}

#[derive(Default)]
pub(super) struct State {
    pub followed: Followed,
    pub live: LiveSet,
    pub tail: Tail,
    pub journal: Journal,
    pub pending: Pending,
    early: Early,
    pub errands: ErrandBook,
    pub mirror: Mirror,
    /// True while this replica has copied a sibling's stored calls, but not yet all of its notes.
    pub awaits_notes: bool,
}

/// How far this replica has got.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Followed {
    /// The id of the log. `None` until it has been read.
    pub log: Option<Uuid>,
    pub head: LogPosition,
    /// Rises when the log first becomes known, and when it is found to have lost events, as after a restore.
    pub epoch: u64,
    /// How many early entries there have been.
    pub early: u64,
}

impl Memory {
    pub fn read(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes memory, and wakes those who wait for that.
    pub fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let outcome = self.change_quietly(change);
        self.changes.send_replace(());
        outcome
    }

    /// Takes those of `events` that come next. This is frequent, so it wakes only those who follow the log.
    pub fn follow(&self, events: impl IntoIterator<Item = Event>) {
        self.change_quietly(|state| state.follow(events));
    }

    fn change_quietly<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.read();
        let outcome = change(&mut state);

        let now = state.followed;
        self.followed.send_if_modified(|followed| std::mem::replace(followed, now) != now);
        outcome
    }

    pub fn followed(&self) -> Followed {
        *self.followed.borrow()
    }

    pub fn watch_followed(&self) -> watch::Receiver<Followed> {
        self.followed.subscribe()
    }

    /// Waits until `look` finds something. It looks again after each [`Self::change`], but not
    /// after [`Self::follow`].
    pub async fn wait_for<T>(&self, look: impl Fn(&State) -> Option<T>) -> T {
        let mut changes = self.changes.subscribe();
        loop {
            if let Some(found) = look(&self.read()) {
                return found;
            }
            // The sender lives as long as `self`.
            let _ = changes.changed().await;
        }
    }
}

impl State {
    pub fn set_bound(&mut self, bytes: usize) {
        self.live.set_bound(bytes);
        self.journal.bound = bytes;
    }
}
