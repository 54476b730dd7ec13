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
    /// Clients, then peers, by name.
    seen: Mutex<[BTreeMap<String, Sighting>; 2]>,
}

impl Sightings {
    pub fn heard(&self, party: Party, name: &str, certificate: Option<&Certificate>) {
        let (is_peer, last_heard, certificate_ends) =
            (party == Party::Peer, now(), certificate.map(|certificate| certificate.not_after));
        let seen = &mut self.lock()[usize::from(is_peer)];
        match seen.get_mut(name) {
            Some(known) => {
                (known.last_heard, known.certificate_ends) =
                    (last_heard, certificate_ends.or(known.certificate_ends))
            }
            None => drop(seen.insert(
                name.to_owned(),
                Sighting {
                    is_peer,
                    name: name.to_owned(),
                    last_heard,
                    certificate_ends,
                    streams: 0,
                },
            )),
        }
    }

    /// `change` is 1 when a stream opens, and -1 when it closes.
    pub fn count_stream(&self, reader: &Reader, change: i32) {
        self.lock()[0].get_mut(reader.name()).into_iter().for_each(|known| known.streams += change);
        let mut streams = self.streams.lock().unwrap_or_else(PoisonError::into_inner);
        reader
            .psaps
            .iter()
            .for_each(|psap| *streams.entry(psap.clone()).or_default() += i64::from(change));
    }

    pub fn streams_of(&self, psap: &str) -> i64 {
        self.streams.lock().unwrap_or_else(PoisonError::into_inner).get(psap).copied().unwrap_or(0)
    }

    pub fn all(&self) -> Vec<Sighting> {
        self.lock().iter().flat_map(BTreeMap::values).cloned().collect()
    }

    /// Tells the other replicas, for ever.
    pub async fn report(&self, store: &Store) {
        let mut reported = Vec::new();
        loop {
            sleep(REPORT_PAUSE).await;
            let all = self.all();
            if (all != reported || all.iter().any(|one| one.streams > 0))
                && store.report_sightings(&all, now()).await.is_ok()
            {
                reported = all;
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, [BTreeMap<String, Sighting>; 2]> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    pub fn is_operator(&self, reader: &Reader) -> bool {
        self.setup().client(reader.name()).is_some_and(|client| client.operator)
    }

    /// What all the replicas have seen.
    pub async fn sightings(&self, reader: &Reader) -> Result<Vec<Sighting>, Error> {
        if !self.is_operator(reader) {
            return Err(Error::Forbidden("this client is not an operator"));
        }
        self.store()?.report_sightings(&self.sightings.all(), now()).await?;
        Ok(self.store()?.sightings(now() - REPORT_LIFETIME).await?)
    }
}
