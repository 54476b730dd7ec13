//! Who has been heard from, and who is connected. None of it is caller data.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::sleep;

use crate::gateway::{Error, Gateway, Reader, now};
use crate::store::{Sighting, Store};
use crate::tls::Certificate;

const REPORT_PAUSE: Duration = Duration::from_secs(5);
/// A replica that has been silent this long is taken to have no streams.
pub(in crate::gateway) const REPORT_LIFETIME: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, PartialEq)]
pub(in crate::gateway) enum Party {
    Peer,
    Client,
}

#[derive(Default)]
pub(in crate::gateway) struct Sightings {
    /// Open streams, by PSAP.
    streams: Mutex<BTreeMap<String, i64>>,
    seen: Mutex<Seen>,
}

/// The latest sighting of each party, by name.
#[derive(Default)]
struct Seen {
    clients: BTreeMap<String, Sighting>,
    peers: BTreeMap<String, Sighting>,
}

#[derive(Clone, Copy)]
pub(in crate::gateway) enum Stream {
    Opened,
    Closed,
}

impl Sightings {
    /// Notes that a party was heard from just now. Without a `certificate`, the expiry that is
    /// already known stays.
    pub fn heard(&self, party: Party, name: &str, certificate: Option<&Certificate>) {
        let last_heard = now();
        let certificate_ends = certificate.map(|certificate| certificate.not_after);

        let mut seen = self.lock_seen();
        let by_name = match party {
            Party::Peer => &mut seen.peers,
            Party::Client => &mut seen.clients,
        };

        if let Some(known) = by_name.get_mut(name) {
            known.last_heard = last_heard;
            known.certificate_ends = certificate_ends.or(known.certificate_ends);
        } else {
            let first = Sighting {
                is_peer: party == Party::Peer,
                name: name.to_owned(),
                last_heard,
                certificate_ends,
                streams: 0,
            };
            by_name.insert(name.to_owned(), first);
        }
    }

    pub fn count_stream(&self, reader: &Reader, stream: Stream) {
        let change = match stream {
            Stream::Opened => 1,
            Stream::Closed => -1,
        };
        if let Some(client) = self.lock_seen().clients.get_mut(reader.name()) {
            client.streams += change;
        }

        let mut streams = self.lock_streams();
        for psap in reader.psaps.iter() {
            *streams.entry(psap.clone()).or_default() += i64::from(change);
        }
    }

    pub fn streams_of(&self, psap: &str) -> i64 {
        self.lock_streams().get(psap).copied().unwrap_or(0)
    }

    /// Clients, then peers, each in order of name.
    pub fn all(&self) -> Vec<Sighting> {
        let seen = self.lock_seen();
        seen.clients.values().chain(seen.peers.values()).cloned().collect()
    }

    /// Keeps writing the sightings to the database, where other replicas read them. Never returns.
    pub async fn report(&self, store: &Store) {
        let mut reported = Vec::new();

        loop {
            sleep(REPORT_PAUSE).await;

            // Streams count only while their report is fresh, so it is repeated while any is open.
            let all = self.all();
            let has_open_streams = all.iter().any(|one| one.streams > 0);
            if all == reported && !has_open_streams {
                continue;
            }

            if store.report_sightings(&all, now()).await.is_ok() {
                reported = all;
            }
        }
    }

    fn lock_seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock_streams(&self) -> MutexGuard<'_, BTreeMap<String, i64>> {
        self.streams.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    /// What all the replicas have seen.
    pub async fn sightings(&self, reader: &Reader) -> Result<Vec<Sighting>, Error> {
        self.ensure_operator(reader)?;

        // This replica reports first, so that its part of the answer is up to date.
        let store = self.store()?;
        store.report_sightings(&self.sightings.all(), now()).await?;

        Ok(store.sightings(now() - REPORT_LIFETIME).await?)
    }
}
