//! Reads the event log. Its events are numbered without gaps, in the order of their commits.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::postgres::PgRow;
use uuid::Uuid;

use super::calls::{PAGE_BYTES, PAGE_ROWS};
use super::rows::UNTOLD;
use super::sealed::{Slot, open_fix};
use super::{Database, SealedCall, Store, StoreError};
use crate::model::{CallId, EventKind, Fix, Time};

/// A place in the log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LogPosition {
    pub seq: i64,
    /// A fingerprint of the event, made from its time. A restored database gives the same numbers
    /// to other events, and this tells them apart. `None` if the event has been deleted.
    pub mark: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LogState {
    /// Tells this log from that of another database.
    pub id: Uuid,
    /// The last event.
    pub head: LogPosition,
    /// Events up to this one have been deleted.
    pub trimmed_to: i64,
    /// The event that was asked about, as the log has it now.
    pub asked: LogPosition,
    /// True if this state comes from memory. Another replica may then have followed the log further
    /// than `head`.
    pub(super) may_lag: bool,
}

impl LogPosition {
    fn new(seq: i64, event_time: Option<Time>) -> Self {
        Self { seq, mark: event_time.map(|at| (at.unix_timestamp_nanos() / 1000) as u32) }
    }
}

impl LogState {
    /// Whether the log still has all that followed `position`, which is the one asked about.
    pub fn continues(&self, position: LogPosition) -> bool {
        let has_got_there = position.seq <= self.head.seq || self.may_lag;
        position.seq >= self.trimmed_to && has_got_there && !self.has_replaced(position)
    }

    /// Whether another event now stands at `position`, which is the one asked about.
    pub(super) fn has_replaced(&self, position: LogPosition) -> bool {
        self.asked.mark.is_some() && self.asked.mark != position.mark
    }
}

/// What the log says happened. It holds no caller data.
#[derive(Clone, Serialize, Deserialize)]
pub struct LogEntry {
    pub(super) seq: i64,
    pub at: Time,
    pub kind: EventKind,
    pub call_id: CallId,
    /// The PSAPs to be told.
    pub(super) psaps: Vec<String>,
    /// The revision of the call that the event made.
    pub revision: i32,
}

#[derive(Serialize, Deserialize)]
pub struct Event {
    pub entry: LogEntry,
    /// The call as it was when the event was read, unless it had expired.
    pub call: Option<SealedCall>,
    pub(super) fix: Option<Bytes>,
}

impl LogEntry {
    pub(super) fn position(&self) -> LogPosition {
        LogPosition::new(self.seq, Some(self.at))
    }

    pub(super) fn is_for(&self, psaps: &[String]) -> bool {
        self.psaps.iter().any(|psap| psaps.contains(psap))
    }
}

impl Event {
    pub(super) fn size(&self) -> usize {
        self.call.as_ref().map_or(0, SealedCall::size) + self.fix.as_ref().map_or(0, Bytes::len)
    }

    /// Turns a `Fix` event whose fix is missing into an `Updated` event, so that subscribers still
    /// learn that the call has changed.
    pub(super) fn announcing_what_it_has(mut self) -> Self {
        if self.entry.kind == EventKind::Fix && self.fix.is_none() {
            self.entry.kind = EventKind::Updated;
        }
        self
    }

    fn from_row(row: &PgRow) -> Result<Self, StoreError> {
        let kind: &str = row.try_get("kind")?;
        let entry = LogEntry {
            seq: row.try_get("seq")?,
            at: row.try_get("at")?,
            kind: EventKind::from_name(kind),
            call_id: row.try_get("call_id")?,
            psaps: if kind == UNTOLD { Vec::new() } else { row.try_get("told")? },
            revision: row.try_get("event_revision")?,
        };
        let fix = row.try_get::<Option<Vec<u8>>, _>("event_fix")?.map(Bytes::from);
        Ok(Self { entry, call: SealedCall::if_any(row)?, fix })
    }
}

impl Store {
    /// The state of the log, and the event that it has at `asked`. `None` on a replica that has
    /// yet to see the log.
    pub async fn log_state(&self, asked: i64) -> Result<Option<LogState>, StoreError> {
        let asking = async { self.database.log_state(asked).await.map(Some) };
        self.or_memory(asking, || Ok(self.memory.read().log_state(asked))).await
    }

    /// Whether the first release may have given out a cursor at `seq` of this very log.
    pub async fn first_release_has_seen(&self, seq: i64) -> Result<bool, StoreError> {
        let statement = "SELECT $1 <= upgraded_head OR EXISTS (SELECT FROM replicas WHERE psaps IS NULL AND seen_at > upgraded_at)
                         FROM event_log WHERE only_row";
        let asking =
            async { Ok(self.database.row(|| sqlx::query(statement).bind(seq)).await?.try_get(0)?) };
        self.or_memory(asking, || Ok(self.is_beside_first_release())).await
    }

    /// The fix that an event announces, unless it has expired.
    pub fn announced_fix(&self, event: &Event, now: Time) -> Result<Option<Fix>, StoreError> {
        let (Some(call), Some(payload)) = (&event.call, &event.fix) else { return Ok(None) };
        let keyring = self.keyring.load();
        open_fix(keyring.key(call.key)?, Slot::Fix(call.id, event.entry.revision), payload, now)
    }
}

impl Database {
    /// Fails on a standby, whose data may be stale and which takes no calls.
    pub(super) async fn log_state(&self, asked: i64) -> Result<LogState, StoreError> {
        let statement = "SELECT id, head, trimmed_to, current_setting('transaction_read_only') = 'on' AS is_read_only,
                                (SELECT at FROM events WHERE seq = head) AS head_at,
                                (SELECT at FROM events WHERE seq = $1) AS asked_at
                         FROM event_log WHERE only_row";
        let row = self.row(|| sqlx::query(statement).bind(asked)).await?;
        if row.try_get("is_read_only")? {
            let cause = "it is read-only";
            self.give_up(cause);
            return Err(StoreError::Unavailable(cause.into()));
        }

        Ok(LogState {
            id: row.try_get("id")?,
            head: LogPosition::new(row.try_get("head")?, row.try_get("head_at")?),
            trimmed_to: row.try_get("trimmed_to")?,
            asked: LogPosition::new(asked, row.try_get("asked_at")?),
            may_lag: false,
        })
    }

    /// A page of the events after `after` and up to `until`, for `psaps` or for all.
    pub(super) async fn events(
        &self,
        after: i64,
        until: i64,
        psaps: Option<&[String]>,
        now: Time,
    ) -> Result<Vec<Event>, StoreError> {
        let query = || {
            sqlx::query(
                "SELECT * FROM (
                     SELECT e.seq, e.at, e.kind, e.call_id, e.psaps AS told, e.revision AS event_revision, c.*,
                            (SELECT sealed FROM fixes
                             WHERE e.kind = 'fix' AND call_id = e.call_id AND number = e.revision) AS event_fix,
                            sum(octet_length(c.sealed)) OVER (
                                ORDER BY e.seq ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes_before
                     FROM (SELECT * FROM events
                           WHERE seq > $1 AND seq <= $2 AND ($3::text[] IS NULL OR psaps && $3)
                           ORDER BY seq LIMIT $5) e
                     LEFT JOIN LATERAL (SELECT * FROM readable_calls($4) WHERE id = e.call_id LIMIT 1) c ON true
                 ) page WHERE coalesce(bytes_before, 0) < $6 ORDER BY seq",
            )
            .bind(after)
            .bind(until)
            .bind(psaps)
            .bind(now)
            .bind(PAGE_ROWS as i64)
            .bind(PAGE_BYTES)
        };
        self.rows(query).await?.iter().map(Event::from_row).collect()
    }
}
