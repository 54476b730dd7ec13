//! Attends to calls when their time comes: erases expired parts, ends abandoned calls, applies caps.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use super::{ERASING, log_failure};
use crate::gateway::{Error, Gateway, now};
use crate::model::{CallId, Change, Mark, Time};
use crate::rules::{custody, retention};
use crate::store::{Actor, Heading, Store, Stored};

const REVIEW_PAUSE: Duration = Duration::from_millis(250);
/// Finding quiet calls reads every live one, so it is done only this often, unless a PSAP's time is shorter.
const QUIET_PAUSE: Duration = Duration::from_secs(10);
/// A call that was on its way while the caps changed has been stored by then.
const CAP_REPEAT: Duration = Duration::from_secs(3);

impl Gateway {
    /// Reading a call takes out what has expired, so writing it back is all that a review needs.
    pub(super) async fn review_due_calls(&self, store: &Store) {
        let if_due = |stored: &mut Stored, at| {
            Ok(stored.review_at.is_some_and(|due| due <= at).then(Change::default))
        };
        loop {
            let due = store.due_for_review(now()).await.unwrap_or_default();
            if self.change_each(&due, if_due).await == 0 {
                sleep(REVIEW_PAUSE).await;
            }
        }
    }

    pub(super) async fn end_abandoned_calls(&self, store: &Store) {
        let mut reloads = self.setup.subscribe();
        loop {
            let setup = reloads.borrow_and_update().clone();
            let Some(shortest) = setup.psaps.iter().filter_map(|psap| psap.end_after_quiet).min()
            else {
                let _ = reloads.changed().await;
                continue;
            };

            let if_abandoned = |stored: &mut Stored, at| {
                let call = &mut stored.call;
                let is_abandoned = setup
                    .psap(&call.psap)
                    .is_some_and(|psap| retention::is_abandoned(call, psap, at));
                let mark = Mark { by: Actor::gateway().client, person: None, at };
                Ok(if is_abandoned { custody::end(call, mark) } else { None })
            };

            let mut after = CallId::nil();
            while let Ok(page) = store.quiet_calls(&setup.psaps, after, now()).await
                && let Some(last) = page.last()
            {
                self.change_each(&page, if_abandoned).await;
                after = last.id;
            }

            let _ =
                timeout((shortest / 4).clamp(REVIEW_PAUSE, QUIET_PAUSE), reloads.changed()).await;
        }
    }

    /// Reads already keep to a lowered cap. This brings the purge, and the subscribers, into line.
    pub(super) async fn apply_caps(&self, store: &Store) {
        loop {
            store.wait_until_ready().await;
            self.apply_caps_until_done(store).await;

            // Once more, for the calls that were on their way.
            sleep(CAP_REPEAT).await;
            self.apply_caps_until_done(store).await;

            self.caps_due.notified().await;
        }
    }

    async fn apply_caps_until_done(&self, store: &Store) {
        while let Err(error) = store.apply_caps(&self.setup().psaps, now).await {
            log_failure(ERASING, Err(error));
            sleep(CAP_REPEAT).await;
        }
    }

    /// Lets `rule` change each of the calls, as the gateway's own act. Returns how many it changed.
    async fn change_each(
        &self,
        calls: &[Heading],
        rule: impl Fn(&mut Stored, Time) -> Result<Option<Change>, Error>,
    ) -> usize {
        let change = async |id| {
            let stored = self.load(id).await?.ok_or(Error::NotFound)?;
            Ok::<_, Error>(self.change(stored, &Actor::gateway(), &rule).await?.is_changed)
        };

        // A call that fails is found again in the next round.
        let outcomes = join_all(calls.iter().map(|call| change(call.id))).await;
        outcomes.iter().filter(|outcome| matches!(outcome, Ok(true))).count()
    }
}
