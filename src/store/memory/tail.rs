//! The last entries of the log. They hold no caller data.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

use crate::store::LogEntry;

const MAX_ENTRIES: usize = 16_384;
/// While the database is up, only events this new are served from memory. The copy of a call shows
/// its relatives as they were when it was read, and that goes stale.
const FRESH_FOR: Duration = Duration::from_secs(1);

/// The entries have no gaps, and end at the head that memory has followed. Each has the time at
/// which it was added.
#[derive(Default)]
pub struct Tail(VecDeque<(Instant, LogEntry)>);

impl Tail {
    pub fn push(&mut self, entry: LogEntry) {
        if self.0.len() == MAX_ENTRIES {
            self.0.pop_front();
        }
        self.0.push_back((Instant::now(), entry));
    }

    pub fn first(&self) -> Option<&LogEntry> {
        self.0.front().map(|(_, entry)| entry)
    }

    pub fn get(&self, seq: i64) -> Option<&LogEntry> {
        self.after(seq.saturating_sub(1))?.next()
    }

    /// `None` unless the tail has the entry after `seq`.
    pub fn after(&self, seq: i64) -> Option<impl Iterator<Item = &LogEntry>> {
        Some(self.0.range(self.index_after(seq)?..).map(|(_, entry)| entry))
    }

    pub fn is_fresh_after(&self, seq: i64) -> bool {
        self.index_after(seq).is_some_and(|index| self.0[index].0.elapsed() < FRESH_FOR)
    }

    fn index_after(&self, seq: i64) -> Option<usize> {
        let index = seq.checked_add(1)?.checked_sub(self.first()?.seq)?;
        usize::try_from(index).ok().filter(|index| *index < self.0.len())
    }
}
