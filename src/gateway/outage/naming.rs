//! Agrees with the siblings on the id of a call that cannot be stored yet.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use crate::gateway::intake::fresh_name;
use crate::gateway::{Error, Gateway, Outage, Setup};
use crate::model::CallId;
use crate::store::{Name, NameKey, Store};

const CONTACT_POLL: Duration = Duration::from_millis(10);

pub(super) struct AgreedName {
    pub name: Name,
    /// The other ids that replicas had for the same call.
    pub rivals: Vec<CallId>,
}

impl Gateway {
    /// Chooses the best name for the call of `key` that is not `taken`.
    pub(super) async fn agree_on_name(
        &self,
        setup: &Setup,
        key: &NameKey,
        taken: &[CallId],
    ) -> Result<AgreedName, Error> {
        let store = self.store()?;
        let Outage { to_sibling, policy, .. } = &setup.outage;
        let _ = timeout(policy.patience, await_first_contact(store)).await;

        // A sibling that does not answer in time is taken not to have the message.
        let question = store.ask_for_names(key)?;
        let ask = |sibling| {
            to_sibling.ask_sibling(sibling, question.bytes.clone(), policy.sibling_patience())
        };
        let answers = join_all(store.siblings_in_contact().into_iter().map(ask)).await;
        for answer in answers.into_iter().flatten() {
            // The loop that follows that sibling logs what is wrong with it.
            let _ = store.hear_names(key, &question, &answer);
        }

        let (name, rivals) = store.choose_name(key, taken, fresh_name()?);
        Ok(AgreedName { name, rivals })
    }
}

/// A replica that has just started may have a sibling that is showing the same message.
async fn await_first_contact(store: &Store) {
    while store.is_looking_for_siblings() && store.siblings_in_contact().is_empty() {
        sleep(CONTACT_POLL).await;
    }
}
