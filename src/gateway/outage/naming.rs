//! Agrees with the siblings on the id of a call that cannot be stored yet.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use crate::gateway::intake::{Draft, Incoming, fresh_name};
use crate::gateway::{Error, Gateway, Outage};
use crate::model::CallId;
use crate::store::Store;

const CONTACT_POLL: Duration = Duration::from_millis(10);

impl Gateway {
    /// Gives `draft` the best name that is not `taken`. Returns the other ids that replicas had for it.
    pub(super) async fn agree_on_name(
        &self,
        incoming: &Incoming<'_>,
        draft: &mut Draft,
        taken: &[CallId],
    ) -> Result<Vec<CallId>, Error> {
        let (store, key) = (self.store()?, &incoming.name_key());
        let Outage { to_sibling, policy, .. } = &incoming.arrival.setup.outage;
        let _ = timeout(policy.patience, await_first_contact(store)).await;

        // A sibling that does not answer in time is taken not to have the message.
        let question = store.ask_for_names(key)?;
        let ask = |sibling| {
            to_sibling.ask_sibling(sibling, question.bytes.clone(), policy.sibling_patience())
        };
        for answer in
            join_all(store.siblings_in_contact().into_iter().map(ask)).await.into_iter().flatten()
        {
            // The loop that follows that sibling logs what is wrong with it.
            let _ = store.hear_names(key, &question, &answer);
        }

        let (name, rivals) = store.choose_name(key, taken, fresh_name()?);
        draft.rename(name);
        Ok(rivals)
    }
}

/// A replica that has just started may have a sibling that is showing the same message.
async fn await_first_contact(store: &Store) {
    while store.is_looking_for_siblings() && store.siblings_in_contact().is_empty() {
        sleep(CONTACT_POLL).await;
    }
}
