//! How the notes of what is done without the database are numbered.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NoteId {
    /// Stands for one run of one replica.
    pub origin: i64,
    /// From 1, in the order in which that replica made them.
    pub number: i64,
}

/// A set of notes: all of each origin's up to some number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally(Vec<NoteId>);

impl Tally {
    /// The number of the last note of `origin`, or 0.
    pub fn of(&self, origin: i64) -> i64 {
        self.0.iter().find(|last| last.origin == origin).map_or(0, |last| last.number)
    }

    pub fn covers(&self, note: NoteId) -> bool {
        note.number <= self.of(note.origin)
    }

    pub fn covers_all(&self, other: &Self) -> bool {
        other.lasts().all(|last| self.covers(last))
    }

    /// Adds `note`, and all of its origin's before it.
    pub fn add(&mut self, note: NoteId) {
        match self.0.iter_mut().find(|last| last.origin == note.origin) {
            Some(last) => last.number = last.number.max(note.number),
            None => self.0.push(note),
        }
    }

    /// The last note of each origin.
    pub fn lasts(&self) -> impl Iterator<Item = NoteId> {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Extend<NoteId> for Tally {
    fn extend<Notes: IntoIterator<Item = NoteId>>(&mut self, notes: Notes) {
        for note in notes {
            self.add(note);
        }
    }
}

impl FromIterator<NoteId> for Tally {
    fn from_iter<Notes: IntoIterator<Item = NoteId>>(notes: Notes) -> Self {
        let mut tally = Self::default();
        tally.extend(notes);
        tally
    }
}
