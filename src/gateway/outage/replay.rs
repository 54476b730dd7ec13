//! Stores the notes once there is a database, while new calls go on.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::sleep;

use crate::gateway::{Error, Gateway, now};
use crate::model::{CallId, NoteId};
use crate::store::{Body, Note, NotedChange, Store, Tier};

const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// A note that the database refuses this often, although it takes others, must not hold those up for ever.
const MAX_REFUSALS: usize = 5;

/// The changes to each of some calls that have nothing to do with each other.
type Wave<'n> = BTreeMap<CallId, Vec<(NoteId, &'n NotedChange)>>;

impl Gateway {
    pub(in crate::gateway) async fn store_backlog(self: Arc<Self>) {
        let Some(store) = &self.store else { return };
        let mut refusals = 0;
        loop {
            match self.store_next_notes(store, refusals >= MAX_REFUSALS).await {
                Ok(()) => refusals = 0,
                Err(error) => {
                    refusals += usize::from(error == Error::Internal);
                    sleep(RETRY_PAUSE).await;
                }
            }
        }
    }

    async fn store_next_notes(&self, store: &Store, gives_up: bool) -> Result<(), Error> {
        let notes = store.next_backlog().await?;
        if notes.is_empty() {
            return Ok(());
        }

        // The changes to one call are made in order, and those to different calls share commits.
        let in_turn = async |changes: Vec<(NoteId, &NotedChange)>| {
            for (id, change) in changes {
                store.withdraw_rivals(change).await?;
                match self.carry_out(Tier::Database, id, change).await {
                    Err(Error::Internal) if gives_up => {
                        tracing::error!(call = %change.call, "a change made without the database cannot be stored, and is lost");
                    }
                    outcome => outcome?,
                }
            }
            Ok(())
        };
        for wave in waves(&notes) {
            let outcomes = join_all(wave.into_values().map(in_turn)).await;
            outcomes.into_iter().collect::<Result<(), Error>>()?;
        }

        store.settle_backlog(&notes, now()).await?;
        if !store.has_backlog() {
            self.aliases.lock().clear();
            tracing::debug!("all that was kept for the database is stored");
        }
        Ok(())
    }

    /// For a replica that stops.
    pub(in crate::gateway) async fn leave_backlog(&self, store: &Store) {
        store.hand_over_notes().await;

        let kept = store.memory_use();
        if store.has_backlog() && store.siblings_in_contact().is_empty() {
            tracing::error!(
                changes = kept.changes,
                audit_entries = kept.audit_entries,
                "stopping with no database and no sibling, so what was kept for the database is lost. This log has the audit entries"
            );
        }
    }
}

fn waves(notes: &[Note]) -> Vec<Wave<'_>> {
    let (mut waves, mut wave) = (Vec::new(), Wave::new());
    for note in notes {
        let Body::Change(change) = &note.body else { continue };
        if change.follows.iter().any(|other| *other != change.call && wave.contains_key(other)) {
            waves.push(std::mem::take(&mut wave));
        }
        wave.entry(change.call).or_default().push((note.id, change));
    }
    waves.push(wave);
    waves
}
