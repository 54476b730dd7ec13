//! Which other replicas there are, and how each is doing.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::SocketAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, timeout};
use uuid::Uuid;

use super::messages::Standing;
use crate::model::CallId;
use crate::store::Store;

/// A sibling that has been silent for this long is out of contact. A healthy one asks and answers
/// at least once a second.
const CONTACT: Duration = Duration::from_secs(3);
/// A replica that has started without the database has heard from its siblings by then.
const FIRST_CONTACT: Duration = Duration::from_secs(2);
const MAX_SIBLINGS: usize = 32;

#[derive(Default)]
pub struct Company {
    known: Mutex<Known>,
    /// The siblings that ask for this replica's notes, by their ids.
    takers: watch::Sender<HashMap<Uuid, Taker>>,
    /// Changes when there is another address to try.
    newcomers: watch::Sender<()>,
}

#[derive(Default)]
struct Known {
    /// As the database last had them. `None` is a replica that cannot be reached.
    running: Vec<Option<SocketAddr>>,
    has_seen_database: bool,
    /// Those that have stopped within the last hour, and may start again during an outage.
    stopped: Vec<SocketAddr>,
    /// Those that have asked this replica, and when.
    askers: BTreeMap<SocketAddr, Instant>,
    /// Those that have answered it, and when.
    contacts: BTreeMap<SocketAddr, (Standing, Instant)>,
}

/// A sibling that asks for this replica's notes.
struct Taker {
    /// How many of them it had when it last asked.
    taken: i64,
    asked_at: Instant,
}

pub struct SiblingCount {
    pub in_contact: usize,
    /// They are running, as far as is known, and do not answer.
    pub silent: usize,
    /// Some that are in contact have the database, or have the calls in memory.
    pub any_has_database: bool,
    pub any_is_warm: bool,
}

impl Company {
    pub fn set_roll(&self, running: Vec<Option<SocketAddr>>, stopped: Vec<SocketAddr>) {
        let mut known = self.known();
        known.askers.retain(|_, at| at.elapsed() < CONTACT);
        known.contacts.retain(|_, (_, at)| at.elapsed() < CONTACT);

        known.has_seen_database = true;
        known.stopped = stopped;
        if std::mem::replace(&mut known.running, running) != known.running {
            self.newcomers.send_replace(());
        }
    }

    /// Adds the addresses that a sibling knows. This is for a replica that has started without the
    /// database, and does nothing once it has read the list there.
    pub(super) fn borrow_roll(&self, running: impl Iterator<Item = SocketAddr>) {
        let mut known = self.known();
        for address in running.map(Some) {
            if !known.has_seen_database
                && !known.running.contains(&address)
                && known.running.len() < MAX_SIBLINGS
            {
                known.running.push(address);
                self.newcomers.send_replace(());
            }
        }
    }

    pub(super) fn running(&self) -> Vec<SocketAddr> {
        self.known().running.iter().flatten().copied().collect()
    }

    /// Notes a request from a sibling that has `taken` so many of this replica's notes.
    pub(super) fn asked_by(&self, asker: Standing, taken: i64) {
        let mut known = self.known();
        if let Some(address) = asker.address.filter(|_| known.askers.len() < MAX_SIBLINGS)
            && known.askers.insert(address, Instant::now()).is_none()
        {
            self.newcomers.send_replace(());
        }

        self.takers.send_modify(|takers| {
            takers.retain(|_, taker| taker.is_in_contact());
            if asker.uses_memory {
                takers.insert(asker.replica, Taker { taken, asked_at: Instant::now() });
            }
        });
    }

    pub(super) fn answered_by(&self, address: SocketAddr, standing: Option<Standing>) {
        let contacts = &mut self.known().contacts;
        match standing {
            Some(standing) => contacts.insert(address, (standing, Instant::now())),
            None => contacts.remove(&address),
        };
    }

    pub(super) fn standing_at(&self, address: SocketAddr) -> Option<Standing> {
        self.known().contacts.get(&address).map(|(standing, _)| *standing)
    }

    /// Whether a sibling with a lower id than `own` can store the notes.
    pub fn has_senior(&self, own: Uuid) -> bool {
        let is_senior =
            |other: &Standing| other.replica < own && other.has_database && other.uses_memory;
        self.known().in_contact().any(|(_, other)| is_senior(other))
    }

    /// Tells which calls the replica `own` is to follow while it has no database.
    pub fn share(&self, own: Uuid) -> impl Fn(CallId) -> bool + use<> {
        let others: Vec<_> = self.known().in_contact().map(|(_, other)| *other).collect();

        // A call goes to the replica with the highest lot. Every replica computes the same lots, so
        // they need not agree on anything. If a sibling has the database, this replica takes no
        // calls.
        let lot = |replica: Uuid, call: CallId| {
            (replica.as_u64_pair().1 ^ call.as_u64_pair().1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };

        move |call| {
            let wins = |other: &Standing| {
                other.uses_memory && other.is_warm && lot(other.replica, call) > lot(own, call)
            };
            !others.iter().any(|other| other.has_database || wins(other))
        }
    }

    /// Whether anything that another replica has written to the database would be known here.
    pub(super) fn is_fully_informed(&self) -> bool {
        let count = self.count();
        count.any_has_database || count.silent == 0
    }

    fn count(&self) -> SiblingCount {
        let known = self.known();
        let is_silent =
            |address: &&Option<SocketAddr>| known.in_contact().all(|(at, _)| Some(at) != **address);
        let replicas: BTreeSet<_> = known.in_contact().map(|(_, other)| other.replica).collect();

        SiblingCount {
            in_contact: replicas.len(),
            silent: known.running.iter().filter(is_silent).count(),
            any_has_database: known.in_contact().any(|(_, other)| other.has_database),
            any_is_warm: known.in_contact().any(|(_, other)| other.is_warm && other.uses_memory),
        }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Taker {
    fn is_in_contact(&self) -> bool {
        self.asked_at.elapsed() < CONTACT
    }
}

impl Known {
    fn in_contact(&self) -> impl Iterator<Item = (SocketAddr, &Standing)> {
        let recent = self.contacts.iter().filter(|(_, (_, at))| at.elapsed() < CONTACT);
        recent.map(|(address, (standing, _))| (*address, standing))
    }
}

impl Store {
    pub fn sibling_count(&self) -> SiblingCount {
        self.siblings.count()
    }

    /// Whether this replica has only just started, without the database and without the earlier calls.
    pub fn is_looking_for_siblings(&self) -> bool {
        !self.is_warm()
            && self.outage().is_some_and(|outage| outage.since.elapsed() < FIRST_CONTACT)
    }

    /// Where to look for siblings, and a signal that changes when there is more.
    pub fn sibling_addresses(&self) -> (BTreeSet<SocketAddr>, watch::Receiver<()>) {
        let newcomers = self.siblings.newcomers.subscribe();
        let known = self.siblings.known();

        let stopped = known.stopped.iter().filter(|_| !self.is_ready());
        let all = known.running.iter().flatten().chain(known.askers.keys()).chain(stopped);
        (all.copied().take(MAX_SIBLINGS).collect(), newcomers)
    }

    /// The addresses of the siblings that answer, and that accept notes.
    pub fn siblings_in_contact(&self) -> Vec<SocketAddr> {
        let known = self.siblings.known();
        known
            .in_contact()
            .filter(|(_, other)| other.uses_memory)
            .map(|(address, _)| address)
            .collect()
    }

    /// Waits briefly until the siblings have this replica's notes, so that they outlive it.
    pub async fn hand_over_notes(&self) {
        let last = self.memory.read().journal.next_id().number - 1;
        let is_awaited = |taker: &Taker| taker.taken < last && taker.is_in_contact();

        let mut takers = self.siblings.takers.subscribe();
        let handed = takers.wait_for(|takers| !takers.values().any(is_awaited));
        if timeout(self.database.health.policy().sibling_patience(), handed).await.is_err() {
            // Forget the slow siblings, so that no other request waits for them until they next
            // ask.
            self.siblings.takers.send_modify(|takers| takers.retain(|_, taker| !is_awaited(taker)));
        }
    }

    /// Whether a sibling has just said that it has all of this replica's notes.
    pub fn has_heir(&self) -> bool {
        let last = self.memory.read().journal.next_id().number - 1;
        self.siblings
            .takers
            .borrow()
            .values()
            .any(|taker| taker.taken >= last && taker.is_in_contact())
    }

    /// Whether any other replica has run lately, and may hold notes that this one has not heard of.
    pub fn has_company(&self) -> bool {
        let known = self.siblings.known();
        known.running.iter().any(Option::is_some) || !known.stopped.is_empty()
    }

    /// Keeps trusting the copy of the query keys, for as long as nobody can have changed them unseen.
    pub fn vouch_for_mirror(&self) {
        if !self.is_ready() && self.siblings.is_fully_informed() {
            self.memory.read().mirror.vouched_at = Some(Instant::now());
        }
    }
}
