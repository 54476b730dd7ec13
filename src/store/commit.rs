//! Commits a batch of writes, and brings memory up to date before any of them is answered.
//!
//! So a call that has got its receipt is in memory, even if the database goes in the next instant.

use std::collections::HashSet;
use std::sync::Arc;

use sqlx::Row;

use super::batch::Batcher;
use super::feed::Feed;
use super::memory::Memory;
use super::rows::{EditRow, ProfileRow, StartRow};
use super::{Database, Event, LogEntry, StoreError};
use crate::model::EventKind;

/// A call keeps the fixes of this many of its last revisions. It also keeps its first fix, and
/// those that an edit lists in `fixes_at_hand`.
const MAX_FIXES: i32 = 2000;

pub(super) enum Write {
    Start(StartRow, ProfileRow),
    /// The second field is the person to name in the edit's audit entry.
    Edit(EditRow, Option<String>),
    /// Changes nothing, and waits for the disk and the standby like any other.
    Confirm,
}

/// A write is decided on what was read, and is refused if that no longer holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Written {
    Committed,
    /// Another write came first, and nothing was stored. Read and decide again.
    Overtaken,
}

/// The writes of one statement.
#[derive(Default)]
struct Batch {
    starts: Vec<StartRow>,
    /// One for each start.
    profiles: Vec<ProfileRow>,
    edits: Vec<EditRow>,
    /// One for each edit.
    people: Vec<Option<String>>,
    /// For each write, in the order of submission, where to find its result.
    places: Vec<Place>,
}

enum Place {
    Start(usize),
    Edit(usize),
    LeftOut,
}

/// What the statement did.
struct Outcome {
    started: Vec<bool>,
    edited: Vec<bool>,
    /// The last event of the log after the statement.
    head: i64,
}

pub(super) fn batcher(
    database: Arc<Database>,
    memory: Arc<Memory>,
    feed: Arc<Feed>,
) -> Batcher<Write, Written> {
    Batcher::start(Write::size, move |writes| {
        let (database, memory, feed) = (database.clone(), memory.clone(), feed.clone());
        async move { commit(&database, &memory, &feed, Batch::of(writes)).await }
    })
}

async fn commit(
    database: &Database,
    memory: &Memory,
    feed: &Feed,
    batch: Batch,
) -> Result<Vec<Written>, StoreError> {
    let turn = feed.turn().await;
    let outcome = batch.run(database).await?;
    let written = batch.places.iter().map(|place| outcome.at(place)).collect();

    memory.follow(own_events(batch, &outcome));
    drop(turn);

    if feed.is_near(outcome.head)
        && let Err(error @ StoreError::Unavailable(_)) = feed.catch_up(outcome.head).await
    {
        return Err(error);
    }
    Ok(written)
}

/// Builds the events of a batch that has only begun unrelated calls, which saves reading them back
/// from the log. Returns none for any other batch.
fn own_events(batch: Batch, outcome: &Outcome) -> Vec<Event> {
    if !batch.edits.is_empty() || batch.starts.iter().any(|row| !row.relatives.is_empty()) {
        return Vec::new();
    }

    let starts = batch.starts.into_iter().zip(&outcome.started);
    let stored: Vec<_> = starts.filter(|(_, is_stored)| **is_stored).map(|(row, _)| row).collect();
    let event = |(seq, row): (i64, StartRow)| {
        let call = row.into_call(seq);
        let (at, call_id, psaps) = (call.active_at, call.id, call.psaps.clone());
        let entry = LogEntry { seq, at, kind: EventKind::Created, call_id, psaps, revision: 1 };
        Event { entry, call: Some(call), fix: None }
    };

    (outcome.head + 1 - stored.len() as i64..).zip(stored).map(event).collect()
}

impl Write {
    fn size(&self) -> usize {
        match self {
            Self::Start(row, _) => row.sealed.len() + row.original.len(),
            Self::Edit(row, _) => {
                row.sealed.iter().chain(&row.fix_sealed).chain([&row.annex]).map(Vec::len).sum()
            }
            Self::Confirm => 0,
        }
    }
}

impl Batch {
    fn of(writes: Vec<Write>) -> Self {
        let mut batch = Self::default();
        let mut taken = HashSet::new();

        for write in writes {
            let place = match write {
                // The statement cannot check a new call against the others of its batch. So one
                // that may clash with them is left out, and its writer decides again.
                Write::Start(row, _)
                    if row.guarded.iter().chain([&row.id]).any(|key| taken.contains(key)) =>
                {
                    Place::LeftOut
                }
                Write::Start(row, profile) => {
                    taken.extend(row.hashes.iter().chain(&row.guarded).chain([&row.id]).copied());
                    batch.starts.push(row);
                    batch.profiles.push(profile);
                    Place::Start(batch.starts.len() - 1)
                }
                Write::Edit(row, person) => {
                    batch.people.push(person);
                    batch.edits.push(row);
                    Place::Edit(batch.edits.len() - 1)
                }
                Write::Confirm => Place::LeftOut,
            };
            batch.places.push(place);
        }
        batch
    }

    async fn run(&self, database: &Database) -> Result<Outcome, StoreError> {
        // Taking the lock counts as a write. So even a batch that changes nothing waits until all
        // earlier commits are durable, which `Write::Confirm` relies on.
        let query = || {
            sqlx::query("SELECT start_calls($1, $2), edit_calls($3, $4, $5), lock_event_log()")
                .bind(&self.starts)
                .bind(&self.profiles)
                .bind(&self.edits)
                .bind(MAX_FIXES)
                .bind(&self.people)
        };

        // A database that refuses calls for any reason is not ready for them.
        let row = database.row(query).await.inspect_err(|error| {
            if let StoreError::Failed(cause) = error {
                database.give_up(cause);
            }
        })?;
        Ok(Outcome { started: row.try_get(0)?, edited: row.try_get(1)?, head: row.try_get(2)? })
    }
}

impl Outcome {
    fn at(&self, place: &Place) -> Written {
        let is_committed = match *place {
            Place::Start(index) => self.started.get(index),
            Place::Edit(index) => self.edited.get(index),
            Place::LeftOut => None,
        };
        if is_committed == Some(&true) { Written::Committed } else { Written::Overtaken }
    }
}
