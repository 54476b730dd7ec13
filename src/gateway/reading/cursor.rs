//! A subscriber's place in its stream, and how that is written.
//!
//! A cursor is `SCOPE.SEQ`, followed by `.CALL` while the live calls are being listed. The first
//! release refuses any other shape for good, so the newer form keeps to it and packs more into the
//! same two numbers. That release then sees a cursor of another scope, and answers with a reset.
//!
//! Only during an outage and just after it, `~ORIGIN-NUMBER` follows for the notes that have been sent.

use aws_lc_rs::digest::{SHA256, digest};
use uuid::Uuid;

use crate::model::{CallId, NoteId, Tally};
use crate::store::{Bookmark, LogPosition};

/// In the newer form, this half of SCOPE is inverted, and the other half is the event's mark.
const SCOPE_HALF: u64 = 0xffff_ffff_0000_0000;
/// In the newer form, the bits of SEQ above these count the events since the listing began.
const SEQ_BITS: u32 = 40;
const MAX_EVENTS_WHILE_LISTING: i64 = (1 << 23) - 1;
const MAX_ORIGINS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cursor {
    pub bookmark: Bookmark,
    pub listing: Option<Listing>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Listing {
    /// The last live call that was sent.
    pub after: CallId,
    /// Calls that began after this event come as events, and are not listed.
    pub begun_by: i64,
}

/// A cursor resumes only the log, and the set of PSAPs, that it came from.
#[derive(Clone, Copy)]
pub(super) struct Scope(u64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// As the first release writes it. It does not show whether the database has been restored since.
    Plain,
    Marked,
}

/// A cursor that a subscriber has given, before its scope is known.
pub(super) struct Given {
    scope: u64,
    seq: i64,
    listing_after: Option<CallId>,
    notes: Tally,
}

impl Scope {
    pub fn of(log: Uuid, psaps: &[String]) -> Self {
        let mut psaps = psaps.to_vec();
        psaps.sort();
        let hash = digest(&SHA256, format!("{log} {}", psaps.join(" ")).as_bytes());
        Self(hash.as_ref().first_chunk().map_or(0, |bytes| u64::from_be_bytes(*bytes)))
    }
}

impl Cursor {
    /// Before the first of the calls that are live at `bookmark`.
    pub fn start(bookmark: Bookmark) -> Self {
        Self { listing: Some(Listing { after: Uuid::nil(), begun_by: bookmark.log.seq }), bookmark }
    }

    pub fn write(&self, scope: Scope, form: Form) -> String {
        let LogPosition { seq, mark } = self.bookmark.log;
        let mut text = match form {
            Form::Plain => format!("{:x}.{seq}", scope.0),
            Form::Marked => {
                let since = self
                    .listing
                    .map_or(0, |listing| (seq - listing.begun_by).min(MAX_EVENTS_WHILE_LISTING));
                format!(
                    "{:x}.{}",
                    (!scope.0 & SCOPE_HALF) | u64::from(mark.unwrap_or(0)),
                    seq | (since << SEQ_BITS)
                )
            }
        };

        text.extend(self.listing.map(|listing| format!(".{}", listing.after.simple())));
        if form == Form::Marked {
            let notes = self.bookmark.notes.lasts();
            text.extend(notes.map(|last| format!("~{:x}-{}", last.origin, last.number)));
        }
        text
    }
}

impl Given {
    pub fn parse(text: &str) -> Option<Self> {
        let note = |text: &str| {
            let (origin, number) = text.split_once('-')?;
            Some(NoteId {
                origin: i64::from_str_radix(origin, 16).ok()?,
                number: number.parse().ok()?,
            })
        };
        let mut sections = text.split('~');
        let mut parts = sections.next()?.splitn(3, '.');
        Some(Self {
            scope: u64::from_str_radix(parts.next()?, 16).ok()?,
            seq: parts.next()?.parse().ok()?,
            listing_after: parts.next().map(Uuid::try_parse).transpose().ok()?,
            notes: sections.take(MAX_ORIGINS).map(note).collect::<Option<_>>()?,
        })
    }

    pub fn seq(&self) -> i64 {
        self.seq & ((1 << SEQ_BITS) - 1)
    }

    /// The scope that it would be in, for a replica that cannot check that yet.
    pub fn claimed_scope(&self) -> Scope {
        Scope(!self.scope & SCOPE_HALF)
    }

    /// `None` if it is from another scope.
    pub fn within(&self, scope: Scope) -> Option<(Cursor, Form)> {
        let (form, mark) = if self.scope == scope.0 {
            (Form::Plain, None)
        } else if self.scope & SCOPE_HALF == !scope.0 & SCOPE_HALF {
            (Form::Marked, Some(self.scope as u32))
        } else {
            return None;
        };

        let begun_by = self.seq() - (self.seq >> SEQ_BITS).max(0);
        let listing = self.listing_after.map(|after| Listing { after, begun_by });
        let bookmark = Bookmark::resumed(LogPosition { seq: self.seq(), mark }, self.notes.clone());
        Some((Cursor { bookmark, listing }, form))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_is_read_back_whole_and_only_in_its_own_scope() {
        let scope = |psap: &str| Scope::of(Uuid::max(), &[psap.into()]);
        let listing = Some(Listing { after: Uuid::now_v7(), begun_by: 70 });
        let log = LogPosition { seq: 9_000, mark: Some(0xdead_beef) };
        let notes = Tally::from_iter([7, i64::MAX].map(|origin| NoteId { origin, number: 12 }));
        let cursor = Cursor { bookmark: Bookmark::resumed(log, notes), listing };

        let given = Given::parse(&cursor.write(scope("madrid"), Form::Marked)).unwrap();
        assert_eq!(given.within(scope("madrid")), Some((cursor, Form::Marked)));
        assert_eq!(given.within(scope("barcelona")), None);
    }
}
