//! Adds and changes calls. Each write commits together with its event.

use std::sync::Arc;

use sqlx::Row;

use super::batch::Batcher;
use super::feed::Feed;
use super::sealed::Slot;
use super::{Actor, Database, Errand, Store, StoreError, Stored};
use crate::model::{Call, CallId, EventKind, Fix, Time};

/// The newest fixes that one call keeps, beside its first.
const MAX_FIXES: i32 = 2000;

pub enum Inserted {
    New,
    RetryOf(CallId),
}

pub enum Change<'a> {
    /// Adds a fix, and leaves the rest as it is.
    Fix(&'a Fix),
    /// Stores the call as it now stands. A client's change is audited in the same commit, with the
    /// PSAP that it concerns.
    Edit(EventKind, Option<(&'a Actor, &'a str)>),
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_write")]
pub(super) struct CallWrite {
    id: CallId,
    revision: i32,
    kind: String,
    at: Time,
    key_id: i64,
    psaps: Vec<String>,
    acknowledged: bool,
    ended: bool,
    expires_at: Time,
    sealed: Option<Vec<u8>>,
    original: Option<Vec<u8>>,
    retry_hashes: Vec<Vec<u8>>,
    hashes: Vec<Vec<u8>>,
    fix_sealed: Option<Vec<u8>>,
    fix_expires_at: Option<Time>,
    errands: Vec<String>,
    errands_due: Vec<Time>,
    client: Option<String>,
    interface: Option<String>,
    psap: Option<String>,
}

impl Store {
    /// Stores a call durably, unless an unexpired one has one of the `retry_keys`.
    pub async fn insert(
        &self,
        call: &Call,
        original: &str,
        retry_keys: &[String],
        errands: &[(Errand, Time)],
    ) -> Result<Inserted, StoreError> {
        let keyring = self.keyring.load_full();
        let key = self.replica.sealing_key(&keyring);
        let indexed = call.identities.iter().map(|identity| key.hash(&identity.index_text()));
        let write = CallWrite {
            key_id: key.id().0,
            sealed: Some(Slot::Call(call.id).seal(key, call)?),
            original: Some(Slot::Original(call.id).seal(key, &original)?),
            retry_hashes: keyring.hashes(retry_keys),
            hashes: indexed.chain(retry_keys.iter().map(|text| key.hash(text))).collect(),
            errands: errands.iter().map(|(errand, _)| errand.name().to_owned()).collect(),
            errands_due: errands.iter().map(|(_, due)| *due).collect(),
            ..CallWrite::new(call, 1, EventKind::Created, call.received_at())
        };
        Ok(match self.writes.submit(write).await? {
            Some(earlier) if earlier != call.id => Inserted::RetryOf(earlier),
            _ => Inserted::New,
        })
    }

    /// From now on, no message with `retry_keys` is a retry of this call.
    pub async fn forget_retries(
        &self,
        id: CallId,
        retry_keys: &[String],
    ) -> Result<(), StoreError> {
        let hashes = self.keyring.load().hashes(retry_keys);
        let query = || {
            sqlx::query("DELETE FROM call_index WHERE call_id = $1 AND hash = ANY ($2)")
                .bind(id)
                .bind(&hashes)
        };
        self.database.rows(query).await.map(drop)
    }

    /// Applies a change and raises the revision. Returns false, and stores nothing, if the call
    /// has changed or expired since it was read.
    pub async fn update(
        &self,
        stored: &mut Stored,
        change: Change<'_>,
        now: Time,
    ) -> Result<bool, StoreError> {
        let keyring = self.keyring.load_full();
        let key = keyring.key(stored.key)?;
        let (call, revision) = (&stored.call, stored.call.revision + 1);
        let write = match change {
            Change::Fix(fix) => CallWrite {
                fix_sealed: Some(Slot::Fix(call.id, revision).seal(key, fix)?),
                fix_expires_at: Some(fix.expires_at),
                ..CallWrite::new(call, revision, EventKind::Fix, now)
            },
            Change::Edit(kind, actor) => CallWrite {
                sealed: Some(Slot::Call(call.id).seal(key, call)?),
                client: actor.map(|(actor, _)| actor.client.clone()),
                interface: actor.map(|(actor, _)| actor.interface.to_owned()),
                psap: actor.map(|(_, psap)| psap.to_owned()),
                ..CallWrite::new(call, revision, kind, now)
            },
        };
        let applied = self.writes.submit(write).await?.is_some();
        stored.call.revision += i32::from(applied);
        Ok(applied)
    }
}

impl CallWrite {
    fn new(call: &Call, revision: i32, kind: EventKind, at: Time) -> Self {
        Self {
            id: call.id,
            revision,
            kind: kind.name().to_owned(),
            at,
            key_id: 0,
            psaps: call.audience(),
            acknowledged: call.acknowledged.is_some(),
            ended: call.ended.is_some(),
            expires_at: call.expires_at,
            sealed: None,
            original: None,
            retry_hashes: Vec::new(),
            hashes: Vec::new(),
            fix_sealed: None,
            fix_expires_at: None,
            errands: Vec::new(),
            errands_due: Vec::new(),
            psap: None,
            client: None,
            interface: None,
        }
    }

    fn size(&self) -> usize {
        [&self.sealed, &self.original, &self.fix_sealed].into_iter().flatten().map(Vec::len).sum()
    }
}

pub(super) fn batcher(
    database: Arc<Database>,
    feed: Arc<Feed>,
) -> Batcher<CallWrite, Option<CallId>> {
    Batcher::start(CallWrite::size, move |writes| {
        let (database, feed) = (database.clone(), feed.clone());
        async move {
            let row = database
                .row(|| sqlx::query("SELECT write_calls($1, $2)").bind(&writes).bind(MAX_FIXES))
                .await?;
            feed.wake();
            Ok(row.try_get(0)?)
        }
    })
}
