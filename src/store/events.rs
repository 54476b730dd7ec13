//! Reads the event log. Its events are numbered without gaps, in the order of their commits.

use sqlx::Row;
use sqlx::postgres::PgRow;
use uuid::Uuid;

use super::calls::{PAGE_BYTES, PAGE_ROWS};
use super::sealed::{Slot, open_fix};
use super::{Database, SealedCall, Store, StoreError};
use crate::model::{CallId, EventKind, Fix, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LogState {
    /// Tells this log from that of another database.
    pub id: Uuid,
    /// The last event.
    pub head: i64,
    /// Events up to this one have been deleted.
    pub trimmed_to: i64,
}

pub struct Event {
    pub seq: i64,
    pub at: Time,
    pub kind: EventKind,
    pub call_id: CallId,
    /// The PSAPs to be told.
    pub psaps: Vec<String>,
    /// The call as it was when the event was read, unless it had expired.
    pub call: Option<SealedCall>,
    revision: i32,
    fix: Option<Vec<u8>>,
}

impl Event {
    pub(super) fn size(&self) -> usize {
        self.call.as_ref().map_or(0, SealedCall::size) + self.fix.as_ref().map_or(0, Vec::len)
    }

    fn from_row(row: &PgRow) -> Result<Self, StoreError> {
        Ok(Self {
            seq: row.try_get("seq")?,
            at: row.try_get("at")?,
            kind: EventKind::from_name(row.try_get("kind")?),
            call_id: row.try_get("call_id")?,
            psaps: row.try_get("told")?,
            call: SealedCall::if_any(row)?,
            revision: row.try_get("event_revision")?,
            fix: row.try_get("event_fix")?,
        })
    }
}

impl Store {
    pub async fn log_state(&self) -> Result<LogState, StoreError> {
        self.database.log_state().await
    }

    /// The fix that an event announces, unless it has expired.
    pub fn announced_fix(&self, event: &Event, now: Time) -> Result<Option<Fix>, StoreError> {
        let Some((call, payload)) = event.call.as_ref().zip(event.fix.as_ref()) else {
            return Ok(None);
        };
        open_fix(
            self.keyring.load().key(call.key)?,
            Slot::Fix(call.id, event.revision),
            payload,
            now,
        )
    }
}

impl Database {
    /// Fails on a standby, whose data may be stale and which takes no calls.
    pub(super) async fn log_state(&self) -> Result<LogState, StoreError> {
        let query = "SELECT id, head, trimmed_to, current_setting('transaction_read_only') = 'on' FROM event_log WHERE only_row";
        let row = self.row(|| sqlx::query(query)).await?;
        if row.try_get(3)? {
            self.retire_connections();
            return Err(StoreError::Unavailable("it is read-only".into()));
        }
        Ok(LogState { id: row.try_get(0)?, head: row.try_get(1)?, trimmed_to: row.try_get(2)? })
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
                     SELECT e.seq, e.at, e.kind, e.call_id, e.psaps AS told, e.revision AS event_revision,
                            c.id, c.revision, c.key_id, c.psaps, c.sealed, c.fix_number, c.fix_sealed,
                            (SELECT sealed FROM fixes
                             WHERE e.kind = 'fix' AND call_id = e.call_id AND number = e.revision) AS event_fix,
                            sum(octet_length(c.sealed)) OVER (
                                ORDER BY e.seq ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes_before
                     FROM (SELECT * FROM events
                           WHERE seq > $1 AND seq <= $2 AND ($3::text[] IS NULL OR psaps && $3)
                           ORDER BY seq LIMIT $5) e
                     LEFT JOIN LATERAL (SELECT * FROM unexpired_calls($4) WHERE id = e.call_id LIMIT 1) c ON true
                 ) page WHERE coalesce(bytes_before, 0) < $6 ORDER BY seq",
            )
            .bind(after).bind(until).bind(psaps).bind(now).bind(PAGE_ROWS).bind(PAGE_BYTES)
        };
        self.rows(query).await?.iter().map(Event::from_row).collect()
    }
}
