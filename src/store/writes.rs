//! Adds and changes calls. Each write commits together with its event.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::Row;

use super::batch::Batcher;
use super::feed::Feed;
use super::keyring::Hash;
use super::sealed::Slot;
use super::{Actor, Database, Errand, Store, StoreError, Stored};
use crate::model::{Call, CallId, EventKind, Fix, Time};

/// Beside its first fix, a call keeps those of this many of its last revisions.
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

pub(super) enum Write {
    New(NewCall),
    Change(CallChange),
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "new_call")]
pub(super) struct NewCall {
    id: CallId,
    at: Time,
    key_id: i64,
    psaps: Vec<String>,
    expires_at: Time,
    sealed: Vec<u8>,
    original: Vec<u8>,
    retry_hashes: Vec<Hash>,
    hashes: Vec<Hash>,
    errands: Vec<String>,
    errands_due: Vec<Time>,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_change")]
pub(super) struct CallChange {
    id: CallId,
    revision: i32,
    kind: String,
    at: Time,
    psaps: Vec<String>,
    acknowledged: bool,
    ended: bool,
    expires_at: Time,
    sealed: Option<Vec<u8>>,
    fix_sealed: Option<Vec<u8>>,
    fix_expires_at: Option<Time>,
    client: Option<String>,
    interface: Option<String>,
    action: String,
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
        let new = NewCall {
            id: call.id,
            at: call.received_at(),
            key_id: key.id().0,
            psaps: call.audience(),
            expires_at: call.expires_at,
            sealed: Slot::Call(call.id).seal(key, call)?,
            original: Slot::Original(call.id).seal_text(key, original)?,
            retry_hashes: keyring.hashes(retry_keys),
            hashes: indexed.chain(retry_keys.iter().map(|text| key.hash(text))).collect(),
            errands: errands.iter().map(|(errand, _)| errand.name().to_owned()).collect(),
            errands_due: errands.iter().map(|(_, due)| *due).collect(),
        };
        Ok(match self.writes.submit(Write::New(new)).await? {
            Some(id) if id == call.id => Inserted::New,
            Some(earlier) => Inserted::RetryOf(earlier),
            None => return Err(StoreError::Failed("the database left a new call out".into())),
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
        let (kind, fix, actor) = match change {
            Change::Fix(fix) => (EventKind::Fix, Some(fix), None),
            Change::Edit(kind, actor) => (kind, None, actor),
        };
        let change = CallChange {
            id: call.id,
            revision,
            kind: kind.name().to_owned(),
            at: now,
            psaps: call.audience(),
            acknowledged: call.acknowledged.is_some(),
            ended: call.ended.is_some(),
            expires_at: call.expires_at,
            sealed: fix.is_none().then(|| Slot::Call(call.id).seal(key, call)).transpose()?,
            fix_sealed: fix.map(|fix| Slot::Fix(call.id, revision).seal(key, fix)).transpose()?,
            fix_expires_at: fix.map(|fix| fix.expires_at),
            client: actor.map(|(actor, _)| actor.client.clone()),
            interface: actor.map(|(actor, _)| actor.interface.to_owned()),
            action: kind.action().to_owned(),
            psap: actor.map(|(_, psap)| psap.to_owned()),
        };
        let applied = self.writes.submit(Write::Change(change)).await?.is_some();
        stored.call.revision += i32::from(applied);
        Ok(applied)
    }
}

impl Write {
    fn size(&self) -> usize {
        match self {
            Self::New(new) => new.sealed.len() + new.original.len(),
            Self::Change(change) => {
                change.sealed.iter().chain(&change.fix_sealed).map(Vec::len).sum()
            }
        }
    }
}

pub(super) fn batcher(database: Arc<Database>, feed: Arc<Feed>) -> Batcher<Write, Option<CallId>> {
    Batcher::start(Write::size, move |writes| {
        let (database, feed) = (database.clone(), feed.clone());
        async move {
            let ids = commit(&database, writes).await?;
            feed.wake();
            Ok(ids)
        }
    })
}

/// For each write, the call that it ended up in.
async fn commit(
    database: &Database,
    writes: Vec<Write>,
) -> Result<Vec<Option<CallId>>, StoreError> {
    enum Place {
        New(usize),
        Change(usize),
    }
    let (mut news, mut changes, mut firsts) = (Vec::new(), Vec::new(), HashMap::new());
    let place_of = |write| match write {
        // The statement cannot see a retry of a call in its own batch.
        Write::New(new)
            if let Some(first) = new.retry_hashes.iter().find_map(|hash| firsts.get(hash)) =>
        {
            Place::New(*first)
        }
        Write::New(new) => {
            firsts.extend(new.retry_hashes.iter().map(|hash| (*hash, news.len())));
            news.push(new);
            Place::New(news.len() - 1)
        }
        Write::Change(change) => {
            changes.push(change);
            Place::Change(changes.len() - 1)
        }
    };
    let places: Vec<_> = writes.into_iter().map(place_of).collect();
    let query = || {
        sqlx::query("SELECT insert_calls($1), change_calls($2, $3)")
            .bind(&news)
            .bind(&changes)
            .bind(MAX_FIXES)
    };
    let row = database.row(query).await?;
    let (inserted, changed): (Vec<CallId>, Vec<Option<CallId>>) =
        (row.try_get(0)?, row.try_get(1)?);
    let id_at = |place| match place {
        Place::New(index) => inserted.get(index).copied(),
        Place::Change(index) => changed.get(index).copied().flatten(),
    };
    Ok(places.into_iter().map(id_at).collect())
}
