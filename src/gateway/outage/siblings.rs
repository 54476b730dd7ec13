//! Keeps asking each sibling for its news, and carries out its notes in memory.

use std::collections::{BTreeSet, HashMap};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::net::lookup_host;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::gateway::{Error, Gateway, clock};
use crate::model::Time;
use crate::store::{Body, Note, Store, StoreError, Tier};

/// A sibling answers within a second, whether it has news or not.
const DEADLINE: Duration = Duration::from_millis(2500);
const RETRY_PAUSE: Duration = Duration::from_millis(200);
const ROLL_PAUSE: Duration = Duration::from_secs(1);

impl Gateway {
    /// The answer to a sibling's request. Without the keyring, nobody can make one or read the other.
    pub async fn answer_sibling(&self, request: Bytes) -> Result<Vec<u8>, Error> {
        let answer = self.store()?.answer_sibling(request).await;
        answer
            .map_err(|_| Error::Forbidden("the request is not sealed with this replica's keyring"))
    }

    /// Runs a task for each address at which a sibling may be.
    pub(in crate::gateway) async fn keep_company(self: Arc<Self>) {
        let Some(store) = &self.store else { return };
        let mut following = HashMap::new();
        let mut configured = BTreeSet::new();
        loop {
            let (mut addresses, mut newcomers) = store.sibling_addresses();
            addresses.extend(&configured);

            following.retain(|address, _| addresses.contains(address));
            for address in addresses {
                let follow =
                    || AbortOnDropHandle::new(tokio::spawn(self.clone().follow_sibling(address)));
                following.entry(address).or_insert_with(follow);
            }
            store.vouch_for_mirror();

            let resolved = self.configured_siblings().await;
            if resolved.is_subset(&configured) {
                let _ = timeout(ROLL_PAUSE, newcomers.changed()).await;
            }
            configured = resolved;
        }
    }

    async fn configured_siblings(&self) -> BTreeSet<SocketAddr> {
        let mut addresses = BTreeSet::new();
        for name in &self.setup().outage.siblings {
            if let Ok(Ok(found)) = timeout(ROLL_PAUSE, lookup_host(name)).await {
                addresses.extend(found);
            }
        }
        addresses
    }

    async fn follow_sibling(self: Arc<Self>, address: SocketAddr) {
        let Some(store) = &self.store else { return };
        let mut was_answering = None;
        loop {
            let outcome = self.hear_from(store, address).await;
            let is_answering = outcome.is_ok();
            if was_answering != Some(is_answering) {
                match &outcome {
                    Ok(()) => tracing::debug!(%address, "a sibling answers"),
                    Err(cause) => tracing::info!(%address, cause, "a sibling does not answer"),
                }
            }

            was_answering = Some(is_answering);

            if !is_answering {
                store.lose_contact(address);
                sleep(RETRY_PAUSE).await;
            }
        }
    }

    /// Fails, with the cause, if the sibling gives no usable answer.
    async fn hear_from(&self, store: &Store, address: SocketAddr) -> Result<(), String> {
        let client = self.setup().outage.to_sibling.clone();
        let ask = async |question| {
            client
                .ask_sibling(address, question, DEADLINE)
                .await
                .map_err(|failure| failure.to_string())
        };

        let mut outages = store.outages();
        let question = store.ask_for_news(address).map_err(|error| error.to_string())?;
        let answer = tokio::select! {
            answer = ask(question.bytes.clone()) => answer?,
            // What this replica needs to hear depends on whether it has the database.
            _ = outages.changed() => return Ok(()),
        };

        let mut heard = store
            .hear_news(address, &question, &answer)
            .await
            .map_err(|error| error.to_string())?;
        if heard.is_self {
            sleep(ROLL_PAUSE).await;
        }

        // Until the database has been reached, a sibling's clock is the only second opinion.
        if let Some(theirs) = heard.now.filter(|_| store.clocks().is_none()) {
            clock::correct(theirs - Time::now_utc());
        }

        let mut has_failed = false;
        if heard.has_calls {
            let fetching = store.fetch_calls(&heard, |question| async {
                ask(question).await.map_err(StoreError::Unavailable)
            });
            match fetching.await {
                Ok(calls) => {
                    tracing::info!(%address, calls, "took the calls in a sibling's memory")
                }
                Err(_) => has_failed = true,
            }
        }
        self.take_notes(store, std::mem::take(&mut heard.notes)).await;

        has_failed |= store.settle_heard(&heard).await.is_err();
        if has_failed {
            sleep(RETRY_PAUSE).await;
        }
        Ok(())
    }

    async fn take_notes(&self, store: &Store, notes: Vec<Note>) {
        // Two siblings may bring the same notes.
        let _turn = self.taking_notes.lock().await;
        for note in notes {
            if let Body::Change(change) = &note.body
                && !store.has_note(note.id)
            {
                // What cannot be shown here must be kept for the database all the same.
                let _ = self
                    .carry_out(Tier::Memory { id: Some(note.id), change }, note.id, change)
                    .await;
            }
            store.keep_note(note);
        }
    }
}
