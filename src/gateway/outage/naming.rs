//! Agrees with the siblings on the id of a call that cannot be stored yet.

use futures_util::future::join_all;

use crate::gateway::intake::{Draft, Incoming, fresh_name};
use crate::gateway::{Error, Gateway, Outage};
use crate::model::CallId;

impl Gateway {
    /// Gives `draft` the best name that is not `taken`. Returns the other ids that replicas had for it.
    pub(super) async fn agree_on_name(
        &self,
        incoming: &Incoming<'_>,
        draft: &mut Draft,
        taken: &[CallId],
    ) -> Result<Vec<CallId>, Error> {
        let (store, key) = (self.store()?, &incoming.name_key());
        let question = store.ask_for_names(key)?;

        // A sibling that does not answer in time is taken not to have the message.
        let Outage { to_sibling, policy, .. } = &incoming.arrival.setup.outage;
        let ask = |sibling| {
            to_sibling.ask_sibling(sibling, question.bytes.clone(), policy.sibling_patience())
        };
        for answer in
            join_all(store.siblings_in_contact().into_iter().map(ask)).await.into_iter().flatten()
        {
            // The loop that follows that sibling logs what is wrong with it.
            let _ = store.hear_names(key, &question, &answer);
        }

        let mut names = store.names_of(key).into_iter().filter(|name| !taken.contains(&name.id));
        draft.rename(names.next().map_or_else(fresh_name, Ok)?);
        Ok(names.map(|rival| rival.id).collect())
    }
}
