//! Fetches the additional data that a call gave by reference.

use futures_util::future::join_all;

use crate::gateway::{Error, Gateway, Setup};
use crate::outbound::Failure;
use crate::rules::news::News;
use crate::store::{Actor, Stored};

impl Gateway {
    /// Adds what can be fetched to the call. If some failed, returns one failure: one that may pass, if any may.
    pub(super) async fn fetch_references(
        &self,
        setup: &Setup,
        stored: Stored,
    ) -> Result<Option<Failure>, Error> {
        let provider = setup.provider_of(&stored.call);
        let references = stored.call.references.clone();
        let answers =
            join_all(references.iter().map(|reference| provider.fetch_blocks(reference))).await;

        let (mut fetched, mut failures) = (Vec::new(), Vec::new());
        for (reference, answer) in references.into_iter().zip(answers) {
            match answer {
                Ok(blocks) => fetched.push((reference, blocks)),
                Err(failure) => failures.push(failure),
            }
        }
        self.take_news(stored, &Actor::gateway(), News::Fetched(fetched).into()).await?;

        Ok(failures.into_iter().max_by_key(Failure::may_pass))
    }
}
