//! Fetches the additional data that a call gave by reference.

use futures_util::future::join_all;

use crate::gateway::{Error, Gateway, Setup};
use crate::model::{Change, EventKind};
use crate::outbound::Failure;
use crate::rules::update;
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

        let take_all = |stored: &mut Stored, _| {
            let mut is_changed = false;
            for (reference, answer) in references.iter().zip(&answers) {
                if let Ok(blocks) = answer {
                    is_changed |= update::take_fetched(&mut stored.call, reference, blocks);
                }
            }
            Ok(is_changed.then(|| Change::announced(EventKind::Updated)))
        };
        self.change(stored, &Actor::gateway(), take_all).await?;

        Ok(answers.into_iter().filter_map(Result::err).max_by_key(Failure::may_pass))
    }
}
