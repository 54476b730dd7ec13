//! Adds and changes calls. Each write commits together with its events, errands and audit entry.

use std::collections::HashSet;
use std::sync::Arc;

use sqlx::Row;

use super::batch::Batcher;
use super::feed::Feed;
use super::keyring::{Hash, Key};
use super::sealed::{Slot, encode};
use super::{Actor, Database, Planned, Store, StoreError, Stored};
use crate::model::{Call, CallId, Change, Time};

/// Beside its first fix and those at hand, a call keeps the fixes of this many of its last revisions.
const MAX_FIXES: i32 = 2000;

/// A write is decided on what was read, and is refused if that no longer holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Written {
    Committed,
    /// Another write came first, and nothing was stored. Read and decide again.
    Overtaken,
}

/// What is stored with a new call.
pub struct Start<'s> {
    pub original: &'s str,
    /// The texts to find the call by.
    pub keys: &'s [String],
    /// The call is new only if every call under the `guarded` keys is among the `weighed` ones.
    pub guarded: &'s [String],
    pub weighed: &'s [CallId],
    pub relatives: &'s [CallId],
    pub errands: &'s [Planned],
    pub review_at: Option<Time>,
}

/// What is stored with a changed call.
pub struct Edit<'e> {
    pub change: &'e Change,
    pub actor: &'e Actor,
    /// More texts to find the call by.
    pub keys: &'e [String],
    pub errands: &'e [Planned],
    pub review_at: Option<Time>,
    pub erases_original: bool,
}

pub(super) enum Write {
    Start(StartRow),
    Edit(EditRow),
    /// Changes nothing, and waits for the disk and the standby like any other.
    Confirm,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_start")]
pub(super) struct StartRow {
    id: CallId,
    at: Time,
    key_id: i64,
    psaps: Vec<String>,
    expires_at: Time,
    review_at: Option<Time>,
    sealed: Vec<u8>,
    annex: Vec<u8>,
    original: Vec<u8>,
    guarded: Vec<Hash>,
    weighed: Vec<CallId>,
    hashes: Vec<Hash>,
    relatives: Vec<CallId>,
    errands: Vec<String>,
    errands_due: Vec<Time>,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "call_edit")]
pub(super) struct EditRow {
    id: CallId,
    revision: i32,
    at: Time,
    events: Vec<String>,
    psaps: Vec<String>,
    acknowledged: bool,
    ended: bool,
    active_at: Time,
    expires_at: Time,
    review_at: Option<Time>,
    annex: Vec<u8>,
    fixes_at_hand: Vec<i32>,
    sealed: Option<Vec<u8>>,
    original: Option<Vec<u8>>,
    fix_sealed: Option<Vec<u8>>,
    fix_expires_at: Option<Time>,
    hashes: Vec<Hash>,
    errands: Vec<String>,
    errands_due: Vec<Time>,
    client: Option<String>,
    interface: String,
    action: Option<String>,
    psap: Option<String>,
}

impl Store {
    /// Stores a new call durably.
    pub async fn start(&self, call: &Call, start: &Start<'_>) -> Result<Written, StoreError> {
        let keyring = self.keyring.load_full();
        let key = self.replica.sealing_key(&keyring);

        let row = StartRow {
            id: call.id,
            at: call.received_at(),
            key_id: key.id().0,
            psaps: call.audience(),
            expires_at: call.expires_at,
            review_at: start.review_at,
            sealed: Slot::Call(call.id).seal(key, call)?,
            annex: Slot::Annex(call.id).seal(key, &call.annex)?,
            original: Slot::Original(call.id).seal_text(key, start.original)?,
            guarded: keyring.hashes(start.guarded),
            weighed: start.weighed.to_vec(),
            hashes: hashes(key, start.keys),
            relatives: start.relatives.to_vec(),
            errands: errand_names(start.errands),
            errands_due: errand_times(start.errands),
        };
        self.writes.submit(Write::Start(row)).await
    }

    /// Stores a call as it now stands, and raises its revision.
    pub async fn edit(
        &self,
        stored: &mut Stored,
        edit: &Edit<'_>,
        now: Time,
    ) -> Result<Written, StoreError> {
        let keyring = self.keyring.load_full();
        let key = keyring.key(stored.key)?;
        let call = &stored.call;
        let revision = call.revision + 1;

        // Most edits only add a fix. The large part of the call is written only if it has changed.
        let json = encode(call)?;
        let rewrites_call = json != stored.json;
        let sealed = rewrites_call.then(|| Slot::Call(call.id).seal_text(key, &json));
        let original = edit.erases_original.then(|| Slot::Original(call.id).seal_text(key, ""));
        let new_fix = call
            .later_fixes
            .last()
            .filter(|later| later.number == revision)
            .map(|later| &later.fix);

        let audit = edit.change.audit.as_ref();
        let row = EditRow {
            id: call.id,
            revision,
            at: now,
            events: edit.change.events.iter().map(|kind| kind.name().to_owned()).collect(),
            psaps: call.audience(),
            acknowledged: call.acknowledged.is_some(),
            ended: !call.is_live(),
            active_at: call.active_at,
            expires_at: call.expires_at,
            review_at: edit.review_at,
            annex: Slot::Annex(call.id).seal(key, &call.annex)?,
            fixes_at_hand: call.later_fixes.iter().map(|later| later.number).collect(),
            sealed: sealed.transpose()?,
            original: original.transpose()?,
            fix_sealed: new_fix
                .map(|fix| Slot::Fix(call.id, revision).seal(key, fix))
                .transpose()?,
            fix_expires_at: new_fix.map(|fix| fix.expires_at),
            hashes: hashes(key, edit.keys),
            errands: errand_names(edit.errands),
            errands_due: errand_times(edit.errands),
            client: audit.map(|_| edit.actor.client.clone()),
            interface: edit.actor.interface.name().to_owned(),
            action: audit.map(|audit| audit.action.name().to_owned()),
            psap: audit.map(|audit| audit.psap.clone()),
        };

        let written = self.writes.submit(Write::Edit(row)).await?;
        if written == Written::Committed {
            stored.call.revision = revision;
            stored.review_at = edit.review_at;
            stored.json = json;
        }
        Ok(written)
    }

    /// Returns once all that has been read is durable. A commit whose wait for the standby was cut
    /// short can be read, although a failover would lose it.
    pub async fn confirm(&self) -> Result<(), StoreError> {
        self.writes.submit(Write::Confirm).await.map(drop)
    }
}

fn hashes(key: &Key, texts: &[String]) -> Vec<Hash> {
    texts.iter().map(|text| key.hash(text)).collect()
}

fn errand_names(errands: &[Planned]) -> Vec<String> {
    errands.iter().map(|planned| planned.errand.name().to_owned()).collect()
}

fn errand_times(errands: &[Planned]) -> Vec<Time> {
    errands.iter().map(|planned| planned.due_at).collect()
}

impl Write {
    fn size(&self) -> usize {
        match self {
            Self::Start(row) => row.sealed.len() + row.original.len(),
            Self::Edit(row) => {
                row.sealed.iter().chain(&row.fix_sealed).chain([&row.annex]).map(Vec::len).sum()
            }
            Self::Confirm => 0,
        }
    }
}

pub(super) fn batcher(database: Arc<Database>, feed: Arc<Feed>) -> Batcher<Write, Written> {
    Batcher::start(Write::size, move |writes| {
        let (database, feed) = (database.clone(), feed.clone());
        async move {
            let outcomes = commit(&database, writes).await?;
            feed.wake();
            Ok(outcomes)
        }
    })
}

/// Where a write went in the statement.
enum Place {
    Start(usize),
    Edit(usize),
    LeftOut,
}

async fn commit(database: &Database, writes: Vec<Write>) -> Result<Vec<Written>, StoreError> {
    let must_confirm = writes.iter().any(|write| matches!(write, Write::Confirm));
    let mut starts = Vec::new();
    let mut edits = Vec::new();
    let mut places = Vec::new();
    let mut taken = HashSet::new();
    for write in writes {
        places.push(match write {
            // The statement cannot see the other new calls of its own batch.
            Write::Start(row) if row.guarded.iter().any(|hash| taken.contains(hash)) => {
                Place::LeftOut
            }
            Write::Start(row) => {
                taken.extend(row.hashes.iter().chain(&row.guarded).copied());
                starts.push(row);
                Place::Start(starts.len() - 1)
            }
            Write::Edit(row) => {
                edits.push(row);
                Place::Edit(edits.len() - 1)
            }
            Write::Confirm => Place::LeftOut,
        });
    }

    // Taking the lock is a write, so the commit waits for the whole log before it.
    let query = || {
        sqlx::query(
            "SELECT start_calls($1), edit_calls($2, $3), CASE WHEN $4 THEN lock_event_log() END",
        )
        .bind(&starts)
        .bind(&edits)
        .bind(MAX_FIXES)
        .bind(must_confirm)
    };
    let row = database.row(query).await?;
    let started: Vec<bool> = row.try_get(0)?;
    let edited: Vec<bool> = row.try_get(1)?;

    let outcome = |place| {
        let is_committed = match place {
            Place::Start(index) => started.get(index),
            Place::Edit(index) => edited.get(index),
            Place::LeftOut => None,
        };
        if is_committed == Some(&true) { Written::Committed } else { Written::Overtaken }
    };
    Ok(places.into_iter().map(outcome).collect())
}
