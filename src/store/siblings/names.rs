//! Gives one message the same call id on every replica that it reaches.
//!
//! With a database, the first commit decides that. Without one, a replica tells its siblings which
//! id it has in mind, hears theirs, and all take the best. A replica that has heard of an id brings
//! in no other, so all that ask hear of the same ones.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::model::{CallId, Digest};
use crate::store::Store;

/// How long the claims for a message are kept. By then the call itself has reached the siblings.
const KEPT_FOR: Duration = Duration::from_secs(5);
const MAX_KEPT: usize = 8192;

/// A call's id, and the secret of its URIs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Name {
    pub id: CallId,
    pub secret: [u8; 16],
}

/// The peer that sent a message, and its content.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NameKey(pub String, pub Digest);

/// How the try at storing a call under a name ended.
pub enum Attempt {
    Stored,
    /// The message began no call.
    NotNeeded,
    /// The database may or may not have it.
    Failed,
}

/// A replica's claim that a message's call should have `name`. The claim that sorts first wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Claim {
    stage: Stage,
    name: Name,
}

/// How far a claim has got. An earlier variant beats a later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Stage {
    Stored,
    /// Its replica has decided, perhaps without having heard from this one.
    Chosen,
    BeingWritten,
    Proposed,
}

#[derive(Default)]
pub struct Names(Mutex<Register>);

#[derive(Default)]
struct Register {
    entries: HashMap<NameKey, Entry>,
    /// Oldest first.
    made: VecDeque<(Instant, NameKey)>,
}

#[derive(Default)]
struct Entry {
    /// Best first.
    claims: Vec<Claim>,
    /// True once a sibling has been told the claims. It may have chosen by them, so none may be
    /// weakened afterwards.
    is_told: bool,
}

impl Names {
    /// Adds what a sibling has said, and returns all that is known.
    pub(super) fn compare(&self, key: &NameKey, heard: &[Claim]) -> Vec<Claim> {
        let mut register = self.register();
        let entry = register.entry(key);
        entry.is_told = true;

        for claim in heard {
            entry.add(*claim);
        }
        entry.claims.clone()
    }

    fn choose(&self, key: &NameKey, taken: &[CallId], fresh: Name) -> (Name, Vec<CallId>) {
        let mut register = self.register();
        let entry = register.entry(key);

        let names = entry.claims.iter().map(|claim| claim.name);
        let mut free = names.filter(|name| !taken.contains(&name.id));
        let name = free.next().unwrap_or(fresh);
        let rivals = free.map(|rival| rival.id).collect();

        entry.add(Claim { stage: Stage::Chosen, name });
        (name, rivals)
    }

    fn register(&self) -> MutexGuard<'_, Register> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Register {
    fn entry(&mut self, key: &NameKey) -> &mut Entry {
        self.forget_old();
        if !self.entries.contains_key(key) {
            self.made.push_back((Instant::now(), key.clone()));
        }
        self.entries.entry(key.clone()).or_default()
    }

    fn forget_old(&mut self) {
        let mut excess = self.made.len().saturating_sub(MAX_KEPT);
        while let Some((_, old)) =
            self.made.pop_front_if(|(at, _)| excess > 0 || at.elapsed() > KEPT_FOR)
        {
            self.entries.remove(&old);
            excess = excess.saturating_sub(1);
        }
    }
}

impl Entry {
    fn add(&mut self, claim: Claim) {
        match self.claims.iter_mut().find(|known| known.name == claim.name) {
            Some(known) => *known = claim.min(*known),
            None => self.claims.push(claim),
        }
        self.claims.sort();
    }
}

impl Store {
    /// The name to store a message's call under: one that is in use for the same message, or else `fresh`.
    pub fn propose_name(&self, key: &NameKey, fresh: Name) -> Name {
        let mut register = self.names.register();
        let entry = register.entry(key);

        let name = match entry.claims.first() {
            // A call is already stored under that name. If this message still begins a call, it is
            // a different call and needs a new name.
            Some(Claim { stage: Stage::Stored, .. }) => return fresh,
            Some(best) => best.name,
            None => fresh,
        };
        entry.add(Claim { stage: Stage::BeingWritten, name });
        name
    }

    pub fn conclude_name(&self, key: &NameKey, name: Name, attempt: Attempt) {
        let mut register = self.names.register();
        let entry = register.entry(key);
        let is_being_written = |claim: &Claim| *claim == Claim { stage: Stage::BeingWritten, name };

        match attempt {
            Attempt::Stored => entry.claims = vec![Claim { stage: Stage::Stored, name }],
            Attempt::NotNeeded => entry.claims.retain(|claim| !is_being_written(claim)),
            Attempt::Failed if entry.is_told => {}
            Attempt::Failed => {
                entry.claims.retain(|claim| !is_being_written(claim));
                entry.add(Claim { stage: Stage::Proposed, name });
            }
        }
    }

    /// Settles on the best name for a message that is not `taken`, or else on `fresh`. Returns it, and the other ids.
    pub fn choose_name(&self, key: &NameKey, taken: &[CallId], fresh: Name) -> (Name, Vec<CallId>) {
        self.names.choose(key, taken, fresh)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_was_chosen_without_asking_wins_over_a_better_proposal() {
        let key = NameKey("ap".into(), Digest::of(&["message"]));
        let [lower, higher] = [1, 2].map(|id| Name { id: CallId::from_u128(id), secret: [0; 16] });
        let proposal = |name| [Claim { stage: Stage::Proposed, name }];
        let (hasty, late) = (Names::default(), Names::default());

        hasty.compare(&key, &proposal(higher));
        assert_eq!(hasty.choose(&key, &[], higher).0.id, higher.id);

        let question = late.compare(&key, &proposal(lower));
        late.compare(&key, &hasty.compare(&key, &question));
        let (name, rivals) = late.choose(&key, &[], lower);
        assert_eq!((name.id, rivals), (higher.id, vec![lower.id]));
    }
}
