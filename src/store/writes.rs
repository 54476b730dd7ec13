//! Adds and changes calls. Each write commits together with its events, errands and audit entry.

use super::commit::{Write, Written};
use super::keyring::{Hash, Key};
use super::rows::{EditRow, StartRow, UNTOLD};
use super::sealed::{Slot, encode};
use super::{Actor, Planned, Store, StoreError, Stored, Tier};
use crate::model::{Call, CallId, Change, Profile, Time};

/// What is stored with a new call.
pub struct Start<'s> {
    pub original: &'s str,
    pub profile: &'s Profile,
    /// The texts to find the call by.
    pub keys: &'s [String],
    /// The write is overtaken if a call under one of the `guarded` keys is not among the `weighed`
    /// ones, which are the calls that the writer saw when it decided that this one is new.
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

impl Store {
    /// Stores a new call. In the database, that is durable.
    pub async fn start(
        &self,
        tier: Tier<'_>,
        call: &Call,
        start: &Start<'_>,
    ) -> Result<Written, StoreError> {
        let keyring = self.keyring.load_full();
        let (key, format) = (self.replica.sealing_key(&keyring), self.host.format());

        let row = StartRow {
            id: call.id,
            at: call.received_at(),
            key_id: key.id().0,
            psaps: call.audience(),
            expires_at: call.expires_at,
            review_at: start.review_at,
            sealed: Slot::Call(call.id).seal(key, format, call)?,
            annex: Slot::Annex(call.id).seal(key, format, &call.annex)?,
            original: Slot::Original(call.id).seal_text(key, format, start.original)?,
            guarded: keyring.hashes(start.guarded),
            weighed: start.weighed.to_vec(),
            hashes: hashes(key, start.keys),
            relatives: start.relatives.to_vec(),
            errands: errand_names(start.errands),
            errands_due: errand_times(start.errands),
        };

        match tier {
            Tier::Database => self.writes.submit(Write::Start(row, start.profile.into())).await,
            Tier::Memory { id, change } => {
                self.memory.change(|state| state.start(row, id, change, (self.feed.now)()))
            }
        }
    }

    /// Stores a call as it now stands, and raises its revision.
    pub async fn edit(
        &self,
        tier: Tier<'_>,
        stored: &mut Stored,
        edit: &Edit<'_>,
        now: Time,
    ) -> Result<Written, StoreError> {
        let keyring = self.keyring.load_full();
        let (key, format) = (keyring.key(stored.key)?, self.host.format());

        stored.call.put_people_in_annex();
        let call = &stored.call;
        let revision = call.revision + 1;

        // Most edits only add a fix. The large part of the call is written only if it has changed.
        let json = encode(call)?;
        let rewrites_call = json != stored.json;
        let sealed = rewrites_call.then(|| Slot::Call(call.id).seal_text(key, format, &json));
        let original =
            edit.erases_original.then(|| Slot::Original(call.id).seal_text(key, format, ""));
        let new_fix = call
            .later_fixes
            .last()
            .filter(|later| later.number == revision)
            .map(|later| &later.fix);

        let mut events: Vec<_> =
            edit.change.events.iter().map(|kind| kind.name().to_owned()).collect();
        if events.is_empty() {
            events.push(UNTOLD.into());
        }

        let audit = edit.change.audit.as_ref();
        let row = EditRow {
            id: call.id,
            revision,
            at: now,
            events,
            psaps: call.audience(),
            acknowledged: call.acknowledged.is_some(),
            ended: !call.is_live(),
            active_at: call.active_at,
            expires_at: call.expires_at,
            review_at: edit.review_at,
            annex: Slot::Annex(call.id).seal(key, format, &call.annex)?,
            fixes_at_hand: call.later_fixes.iter().map(|later| later.number).collect(),
            sealed: sealed.transpose()?,
            original: original.transpose()?,
            fix_sealed: new_fix
                .map(|fix| Slot::Fix(call.id, revision).seal(key, format, fix))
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

        let person = edit.actor.person.clone();
        let written = match tier {
            Tier::Database => self.writes.submit(Write::Edit(row, person)).await?,
            Tier::Memory { id, change } => self
                .memory
                .change(|state| state.edit(row, person, id, change, (self.feed.now)()))?,
        };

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
        self.writes.submit(Write::Confirm).await?;
        Ok(())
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
