//! Stores the notes once there is a database, while new calls go on.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::sleep;

use crate::gateway::{Error, Gateway, now};
use crate::model::{CallId, NoteId};
use crate::store::{Note, NotedChange, Store, Tier};

const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// After a note has failed for a reason of its own. A sibling that has what this replica lacks takes over meanwhile.
const FAILURE_PAUSE: Duration = Duration::from_secs(1);
/// One note must not hold up the others for ever.
const MAX_FAILURES: usize = 30;

/// Changes by call. The calls do not depend on each other, so they can be stored side by side.
type Wave<'n> = BTreeMap<CallId, Vec<(NoteId, &'n NotedChange)>>;

/// The note that has failed last, and how often in a row.
#[derive(Default)]
struct Trouble {
    note: Option<NoteId>,
    failures: usize,
    given_up: Vec<NoteId>,
}

struct FailedNote {
    note: NoteId,
    call: CallId,
    error: Error,
}

impl Gateway {
    pub(in crate::gateway) async fn store_backlog(self: Arc<Self>) {
        let Some(store) = &self.store else { return };
        let mut trouble = Trouble::default();
        loop {
            match self.store_next_notes(store, &mut trouble).await {
                Ok(()) => trouble = Trouble::default(),
                Err(_) if trouble.note.is_some() => sleep(FAILURE_PAUSE).await,
                Err(_) => sleep(RETRY_PAUSE).await,
            }
        }
    }

    async fn store_next_notes(&self, store: &Store, trouble: &mut Trouble) -> Result<(), Error> {
        let notes = store.next_backlog().await?;
        if notes.is_empty() {
            return Ok(());
        }

        store.expire_lapsed(&notes).await?;

        // A commit fails as a whole, so only one change at a time shows which is at fault.
        let is_in_doubt = trouble.note.is_some();
        let changes = changes_in(&notes).filter(|(id, _)| !trouble.given_up.contains(id));
        for wave in waves(changes, is_in_doubt) {
            let outcomes =
                join_all(wave.into_values().map(|changes| self.store_in_turn(store, changes)))
                    .await;
            if let Some(failed) = outcomes.into_iter().find_map(Result::err) {
                if failed.error != Error::NO_DATABASE {
                    trouble.count(&failed);
                }
                return Err(failed.error);
            }
        }

        store.settle_backlog(&notes, now()).await?;
        if !store.has_backlog() {
            self.aliases.clear();
            tracing::debug!("all that was kept for the database is stored");
        }
        Ok(())
    }

    async fn store_in_turn(
        &self,
        store: &Store,
        changes: Vec<(NoteId, &NotedChange)>,
    ) -> Result<(), FailedNote> {
        for (id, change) in changes {
            let storing = async {
                store.withdraw_rivals(change).await?;
                self.carry_out(Tier::Database, id, change).await
            };
            storing.await.map_err(|error| FailedNote { note: id, call: change.call, error })?;
        }
        Ok(())
    }

    /// As this replica stops, hands its notes to the siblings, and logs any risk that they are lost.
    pub(in crate::gateway) async fn leave_backlog(&self, store: &Store) {
        store.hand_over_notes().await;

        if !store.has_backlog() {
            return;
        }

        let kept = store.memory_use();
        let (changes, audit_entries) = (kept.changes, kept.audit_entries);
        if store.has_heir() {
            tracing::warn!(
                changes,
                audit_entries,
                "stopping before all is stored. A sibling has the rest, which is lost if that stops too"
            );
        } else {
            tracing::error!(
                changes,
                audit_entries,
                "stopping with no database and no sibling, so what was kept for the database is lost. This log has the audit entries"
            );
        }
    }
}

impl Trouble {
    fn count(&mut self, &FailedNote { note, call, ref error }: &FailedNote) {
        self.failures = if self.note == Some(note) { self.failures + 1 } else { 1 };
        self.note = Some(note);

        if self.failures == MAX_FAILURES {
            tracing::error!(%call, %error, "a change made without the database cannot be stored, and is lost");
            self.given_up.push(note);
        }
    }
}

fn changes_in(notes: &[Note]) -> impl Iterator<Item = (NoteId, &NotedChange)> {
    notes.iter().filter_map(|note| Some((note.id, note.body.change()?)))
}

/// The changes to one call are made in order, and those to different calls share commits.
fn waves<'n>(
    changes: impl Iterator<Item = (NoteId, &'n NotedChange)>,
    one_by_one: bool,
) -> Vec<Wave<'n>> {
    let (mut waves, mut wave) = (Vec::new(), Wave::new());
    for (id, change) in changes {
        let must_wait =
            change.follows.iter().any(|other| *other != change.call && wave.contains_key(other));
        if must_wait || one_by_one {
            waves.push(std::mem::take(&mut wave));
        }
        wave.entry(change.call).or_default().push((id, change));
    }
    waves.push(wave);
    waves
}
