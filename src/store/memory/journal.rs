//! The notes of what has been done without the database, by any replica, until they are stored.

use std::collections::{HashMap, HashSet, VecDeque};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::model::{CallId, NoteId, Tally, Time};
use crate::store::AuditEntry;
use crate::store::keyring::KeyId;

/// About what a note takes beside its content, and what an audit entry takes.
const NOTE_BYTES: usize = 100;
const AUDIT_ENTRY_BYTES: usize = 250;
/// About what a change leaves in the other parts of memory, beside a copy of its content.
const CHANGE_BYTES: usize = 500;

#[derive(Clone, Serialize, Deserialize)]
pub struct Note {
    pub id: NoteId,
    pub body: Body,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Body {
    Change(Box<NotedChange>),
    Audit(Vec<AuditEntry>),
    /// The hash of a console session.
    SignOut(Bytes),
    /// It was about a call that has since expired or been erased.
    Erased,
    /// It brought a call under a lower retention cap, and the call expired before that was stored.
    /// The change is erased, but the database's copy of the call must still go.
    Lapsed {
        call: CallId,
        at: Time,
    },
}

/// A message or other news for a call.
#[derive(Clone, Serialize, Deserialize)]
pub struct NotedChange {
    pub call: CallId,
    pub at: Time,
    /// The caller's other calls. Their earlier notes must be stored before this one.
    pub follows: Vec<CallId>,
    /// Other ids under which a replica may have stored the same message, with nobody told.
    pub rivals: Vec<CallId>,
    /// The replica that made it has noted an audit entry for it.
    pub is_audited: bool,
    /// The call's revision after the change, as the replica that made the note showed it.
    pub(in crate::store) revision: i32,
    /// The call's expiry after the change, on that same replica.
    pub(in crate::store) expires_at: Time,
    /// The change has brought that expiry forward.
    pub(in crate::store) shortens_life: bool,
    pub(in crate::store) key: KeyId,
    pub(in crate::store) sealed: Bytes,
}

/// A note's place in the order in which this replica took them, which keeps causes before their effects.
pub type Order = u64;

pub struct Journal {
    /// The origin in the ids of this replica's own notes.
    pub origin: i64,
    by_origin: HashMap<i64, VecDeque<(Order, Note)>>,
    next_order: Order,
    /// The notes that are in this journal, or are known to be stored.
    pub held: Tally,
    /// The notes that are known to be stored.
    pub stored: Tally,
    pub changes: Load,
    pub audit: Load,
    /// The limit in bytes, for `changes` and for `audit` separately.
    pub bound: usize,
    /// No change expires before this.
    next_expiry: Option<Time>,
}

#[derive(Clone, Copy, Default)]
pub struct Load {
    pub count: usize,
    pub bytes: usize,
}

impl Default for Journal {
    fn default() -> Self {
        let (_, random) = uuid::Uuid::new_v4().as_u64_pair();
        Self {
            origin: (random & (u64::MAX >> 2)).cast_signed(),
            by_origin: HashMap::new(),
            next_order: 0,
            held: Tally::default(),
            stored: Tally::default(),
            changes: Load::default(),
            audit: Load::default(),
            bound: 0,
            next_expiry: None,
        }
    }
}

impl Journal {
    pub fn is_empty(&self) -> bool {
        self.by_origin.is_empty()
    }

    pub fn holds_from(&self, origin: i64) -> bool {
        self.by_origin.contains_key(&origin)
    }

    /// The last note of each origin that has some still to be stored.
    pub fn unstored(&self) -> Tally {
        self.held.lasts().filter(|last| !self.stored.covers(*last)).collect()
    }

    pub fn oldest(&self) -> Option<Order> {
        self.by_origin.values().filter_map(|notes| Some(notes.front()?.0)).min()
    }

    /// The time of the earliest change.
    pub fn first_change_at(&self) -> Option<Time> {
        let time = |(_, note): &(Order, Note)| Some(note.body.change()?.at);
        self.by_origin.values().filter_map(|notes| notes.iter().find_map(time)).min()
    }

    pub fn has_room_for_audit(&self) -> bool {
        self.audit.bytes < self.bound
    }

    /// Needs room for audit entries too, because a call cannot be read without making one.
    pub fn has_room_for_changes(&self) -> bool {
        self.changes.bytes < self.bound && self.has_room_for_audit()
    }

    /// The id for this replica's next note.
    pub fn next_id(&self) -> NoteId {
        NoteId { origin: self.origin, number: self.held.of(self.origin) + 1 }
    }

    /// Does not check the bound. A sibling's notes are always taken, because the sibling's own
    /// bound already limits them.
    pub fn add(&mut self, note: Note) -> Order {
        let order = self.next_order;
        self.next_order += 1;
        self.held.add(note.id);
        self.count(&note.body, usize::saturating_add);

        if let Body::Change(change) = &note.body {
            self.expect_expiry(change.expires_at);
        }
        self.by_origin.entry(note.id.origin).or_default().push_back((order, note));
        order
    }

    /// The notes that `known` lacks, in order.
    pub fn beyond(&self, known: &Tally) -> impl Iterator<Item = &Note> + use<'_> {
        let mut rests: Vec<_> = (self.by_origin.values())
            .map(|notes| {
                let start = notes.partition_point(|(_, note)| known.covers(note.id));
                notes.range(start..).peekable()
            })
            .collect();

        std::iter::from_fn(move || {
            let heads = rests.iter_mut().filter_map(|rest| Some((rest.peek()?.0, rest)));
            let (_, first) = heads.min_by_key(|(order, _)| *order)?;
            first.next().map(|(_, note)| note)
        })
    }

    /// Drops the notes that are `stored`.
    pub fn settle(&mut self, stored: &Tally) {
        self.stored.extend(stored.lasts());
        self.held.extend(stored.lasts());

        for last in stored.lasts() {
            let Some(mut notes) = self.by_origin.remove(&last.origin) else { continue };
            while let Some((_, note)) = notes.pop_front_if(|(_, note)| stored.covers(note.id)) {
                self.count(&note.body, usize::saturating_sub);
            }
            if !notes.is_empty() {
                self.by_origin.insert(last.origin, notes);
            }
        }
    }

    pub fn erase(&mut self, call: CallId) {
        self.erase_where(|change| (change.call == call).then_some(Body::Erased));
    }

    /// Erases the changes that have expired. `kept_until` gives the expiry that a call has now.
    pub fn expire(&mut self, now: Time, kept_until: impl Fn(CallId) -> Option<Time>) {
        if self.next_expiry.take_if(|expiry| *expiry <= now).is_none() {
            return;
        }

        let expiry_of = |change: &NotedChange| kept_until(change.call).unwrap_or(change.expires_at);
        let is_lapse = |change: &NotedChange| change.shortens_life && expiry_of(change) <= now;

        // The earlier changes of such a call still have its longer life, and must go as well.
        let changes = self.by_origin.values().flatten().filter_map(|(_, note)| note.body.change());
        let lapsed: HashSet<_> =
            changes.filter(|change| is_lapse(change)).map(|change| change.call).collect();

        let mut expiries = Vec::new();
        self.erase_where(|change| {
            let expires_at = expiry_of(change);
            if is_lapse(change) {
                Some(Body::Lapsed { call: change.call, at: expires_at })
            } else if expires_at <= now || lapsed.contains(&change.call) {
                Some(Body::Erased)
            } else {
                expiries.push(expires_at);
                None
            }
        });
        self.next_expiry = expiries.into_iter().min();
    }

    fn expect_expiry(&mut self, at: Time) {
        self.next_expiry = Some(self.next_expiry.map_or(at, |next| next.min(at)));
    }

    /// Erases each change for which `remains_of` gives something to leave in its place.
    fn erase_where(&mut self, mut remains_of: impl FnMut(&NotedChange) -> Option<Body>) {
        let mut replaced = Vec::new();
        for (_, note) in self.by_origin.values_mut().flatten() {
            if let Some(remains) = note.body.change().and_then(&mut remains_of) {
                replaced.push((std::mem::replace(&mut note.body, remains.clone()), remains));
            }
        }

        for (erased, remains) in replaced {
            self.count(&erased, usize::saturating_sub);
            self.count(&remains, usize::saturating_add);
        }
    }

    /// Adds a note to its load, or takes it off.
    fn count(&mut self, body: &Body, apply: fn(usize, usize) -> usize) {
        let (load, count) = match body {
            Body::Audit(entries) => (&mut self.audit, entries.len()),
            Body::Change(_) | Body::SignOut(_) | Body::Lapsed { .. } => (&mut self.changes, 1),
            Body::Erased => (&mut self.changes, 0),
        };
        *load = Load { count: apply(load.count, count), bytes: apply(load.bytes, body.size()) };
    }
}

impl Body {
    pub fn change(&self) -> Option<&NotedChange> {
        match self {
            Self::Change(change) => Some(change),
            _ => None,
        }
    }

    /// About how much memory it accounts for.
    pub(in crate::store) fn size(&self) -> usize {
        NOTE_BYTES
            + match self {
                Self::Change(change) => CHANGE_BYTES + 2 * change.sealed.len(),
                Self::Audit(entries) => {
                    entries.iter().map(|entry| AUDIT_ENTRY_BYTES + entry.details.size()).sum()
                }
                Self::SignOut(_) | Self::Erased | Self::Lapsed { .. } => 0,
            }
    }
}
