//! Follows the log once for all subscribers, and wakes those whose call has changed.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::time::{sleep, timeout};

use crate::gateway::{Gateway, now};
use crate::model::CallId;
use crate::store::Store;

const IDLE_CHECK: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Wakers {
    by_call: Mutex<HashMap<CallId, watch::Sender<()>>>,
    added: Notify,
}

impl Wakers {
    /// Changes whenever the call may have.
    pub(super) fn for_call(&self, id: CallId) -> watch::Receiver<()> {
        let waker = self.lock().entry(id).or_default().subscribe();
        self.added.notify_one();
        waker
    }

    fn wake(&self, id: CallId) {
        if let Some(waker) = self.lock().get(&id) {
            waker.send_replace(());
        }
    }

    fn wake_all(&self) {
        for waker in self.lock().values() {
            waker.send_replace(());
        }
    }

    fn forget_unused(&self) {
        self.lock().retain(|_, waker| !waker.is_closed());
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<CallId, watch::Sender<()>>> {
        self.by_call.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    pub(in crate::gateway) async fn wake_subscribers(&self, store: &Store) {
        loop {
            if self.wakers.lock().is_empty() {
                self.wakers.added.notified().await;
            } else {
                self.wake_by_the_log(store).await;
                sleep(RETRY_PAUSE).await;
            }
        }
    }

    /// Returns when nobody subscribes any more, or when events may have been missed.
    async fn wake_by_the_log(&self, store: &Store) {
        let mut log = store.subscribe();
        let mut bookmark = log.end();
        let mut tidied_at = now();
        self.wakers.wake_all();

        while !self.wakers.lock().is_empty() && !log.has_another_log() {
            if tidied_at + IDLE_CHECK < now() {
                self.wakers.forget_unused();
                tidied_at = now();
            }
            if timeout(IDLE_CHECK, log.wait_past(&bookmark)).await.is_err() {
                continue;
            }

            let psaps = Vec::from_iter(self.setup().psaps.iter().map(|psap| psap.name.clone()));
            let Ok(Some(page)) = store.events_after(&bookmark, &psaps, now()).await else { return };
            for (_, event) in &page.events {
                self.wakers.wake(event.entry.call_id);
            }
            bookmark = page.end;
            store.tidy(&mut bookmark);
        }
    }
}
