//! What the note of a change holds, and what holds for carrying out either kind.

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

/// A fix may have kept a call for longer than the database knows, so there a note finds the calls of its own time.
pub(in crate::gateway) fn read_time(tier: Tier, noted_at: Time) -> Time {
    match tier {
        Tier::Database => noted_at,
        Tier::Memory { .. } => now(),
    }
}
