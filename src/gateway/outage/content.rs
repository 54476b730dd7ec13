//! What the note of a change holds, and the rules that every kind of note is carried out by.

use serde::{Deserialize, Serialize};

use crate::gateway::now;
use crate::model::{Change, Time};
use crate::store::{NotedChange, Tier};

/// Sealed, as it is caller data.
#[derive(Serialize, Deserialize)]
pub(super) enum Content<Message, News, Chat> {
    Message(Message),
    News(News),
    Chat(Chat),
}

/// Leaves out the audit entry if the replica that made the note has one for it.
pub(in crate::gateway) fn audited_once(change: Change, note: &NotedChange) -> Change {
    Change { audit: change.audit.filter(|_| !note.is_audited), ..change }
}

/// The time at which calls are read for a note. In the database that is the note's own time, as a call
/// may look expired there only because the fix that lengthened its life is not stored yet.
pub(in crate::gateway) fn read_time(tier: Tier, noted_at: Time) -> Time {
    match tier {
        Tier::Database => noted_at,
        Tier::Memory { .. } => now(),
    }
}
