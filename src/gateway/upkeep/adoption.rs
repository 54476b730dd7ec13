//! Finds a new home for the live calls of a PSAP that has been renamed or removed.

use std::sync::PoisonError;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{Instant, timeout};

use crate::gateway::{Error, Gateway, Setup, now};
use crate::model::{Call, CallId, Psap, Roster, Service};
use crate::rules::location;
use crate::rules::orphans::{self, Plan};
use crate::store::{Actor, Store, StoreError, Stored};

const ROSTER_PAUSE: Duration = Duration::from_secs(1);
/// After the PSAPs of any replica change, calls for a former one may still be on their way for this long.
const UNSETTLED: Duration = Duration::from_secs(6);
/// A search reads every live call, so while nothing changes it is rare.
const SETTLED_PAUSE: Duration = Duration::from_secs(60);

impl Gateway {
    /// What is known of the PSAPs that this replica does not have.
    pub(in crate::gateway) async fn roster(&self) -> Result<Roster, Error> {
        let roster = self.store()?.roster().await?;
        Ok(Roster {
            dropped: self.dropped_psaps.lock().unwrap_or_else(PoisonError::into_inner).clone(),
            ..roster
        })
    }

    pub(super) async fn adopt_orphans(&self, store: &Store) {
        let mut reloads = self.setup.subscribe();
        let mut known = Roster::default();
        let mut unsettled_until = Instant::now() + UNSETTLED;
        let mut next_search = Instant::now();
        loop {
            if let Ok(roster) = self.roster().await {
                if roster != known {
                    unsettled_until = Instant::now() + UNSETTLED;
                    // A replica that has just stopped may have stored calls under a higher cap.
                    self.caps_due.notify_one();
                }

                let setup = self.setup();
                let is_due = Instant::now() < unsettled_until || Instant::now() >= next_search;
                if (is_due || others_differ(&setup, &roster))
                    && self.adopt_all(store, &setup, &roster).await.is_ok()
                {
                    next_search = Instant::now() + SETTLED_PAUSE;
                }
                known = roster;
            }

            if timeout(ROSTER_PAUSE, reloads.changed()).await.is_ok() {
                unsettled_until = Instant::now() + UNSETTLED;
            }
        }
    }

    async fn adopt_all(&self, store: &Store, setup: &Setup, roster: &Roster) -> Result<(), Error> {
        let mut after = CallId::nil();
        loop {
            let page = store.strays(&setup.psaps, after, now()).await?;
            let Some(last) = page.last() else { return Ok(()) };
            after = last.id;

            let in_need = page
                .iter()
                .filter(|call| orphans::plan(&call.psaps, &setup.psaps, roster).is_some());
            for outcome in join_all(in_need.map(|call| self.adopt(call.id, setup, roster))).await {
                // Any other failure is that one call's, and must not hold up the rest.
                if let Err(error @ Error::Unavailable(_)) = outcome {
                    return Err(error);
                }
            }
        }
    }

    async fn adopt(&self, id: CallId, setup: &Setup, roster: &Roster) -> Result<(), Error> {
        let stored = self.load(id).await?.ok_or(Error::NotFound)?;
        let audience = stored.call.audience();

        let home = match orphans::plan(&audience, &setup.psaps, roster) {
            None => return Ok(()),
            Some(Plan::Rename(psap) | Plan::ShareWithRenamed { renamed: psap, .. }) => Some(psap),
            Some(Plan::Reroute | Plan::ShareByRoute) => setup.new_home(&stored.call).await,
            Some(Plan::FindSharer) => {
                setup.new_home(&stored.call).await.or(setup.psap(&stored.call.psap))
            }
        };
        // A reload is refused in this case, but a start cannot be. Any call taker is better than none.
        let home = home.or_else(|| {
            tracing::error!(call = %id, psap = stored.call.psap, "no route takes a call whose PSAP is gone, so it goes to the first PSAP");
            setup.psaps.first()
        });
        let home = home.ok_or(Error::Internal)?;

        let rule = |stored: &mut Stored, at| {
            Ok(orphans::adopt(&mut stored.call, home, &setup.psaps, roster, at))
        };
        self.change(stored, &Actor::gateway(), rule).await?;
        Ok(())
    }

    /// Fails, with the reason, if `next` removes a PSAP and has no home for all of its live calls.
    pub(in crate::gateway) async fn ensure_no_orphans(
        &self,
        store: &Store,
        next: &Setup,
    ) -> Result<(), StoreError> {
        let current = self.setup();
        let drops_a_name = current.psaps.iter().any(|psap| next.psap(&psap.name).is_none());
        if drops_a_name && !store.is_ready() {
            return Err(StoreError::Unavailable("without it, the calls of a PSAP that is renamed or removed would be seen by nobody".into()));
        }

        let uris = current.psaps.iter().map(|psap| (psap.name.clone(), psap.uri.clone())).collect();
        let roster = Roster { uris, ..Roster::default() };
        let is_removed = |name: &str| {
            current.psap(name).is_some()
                && next.psap(name).is_none()
                && orphans::renamed(name, &next.psaps, &roster).is_none()
        };
        if !current.psaps.iter().any(|psap| is_removed(&psap.name)) {
            return Ok(());
        }

        let mut after = CallId::nil();
        loop {
            let page = store.strays(&next.psaps, after, now()).await?;
            let Some(last) = page.last() else { return Ok(()) };
            after = last.id;

            let losing_their_psap =
                page.iter().filter(|call| call.psaps.first().is_some_and(|name| is_removed(name)));
            for heading in losing_their_psap {
                if let Some(Stored { call, .. }) = store.call(heading.id, now()).await?
                    && next.new_home(&call).await.is_none()
                {
                    return Err(StoreError::Failed(format!(
                        "it removes the PSAP {:?}, and no route takes its live call {}. Give that PSAP's areas to \
                         another, add a default route, or end or transfer its calls, and then reload again",
                        call.psap, call.id
                    )));
                }
            }
        }
    }
}

impl Setup {
    async fn new_home(&self, call: &Call) -> Option<&Psap> {
        let fix = location::shown(call, now()).fix;
        let ecrf = self.ask_ecrf(&fix, &Service::sos()).await;
        let routed_to =
            self.route(&fix, &call.access.cells, ecrf.as_ref()).map(|destination| destination.to);
        orphans::new_home(call, routed_to, self.voice.default_psap.as_deref(), &self.psaps, now())
    }
}

/// Whether another replica may be making calls for a PSAP that this one does not have.
fn others_differ(setup: &Setup, roster: &Roster) -> bool {
    let has_unknown = |names: &Vec<String>| names.iter().any(|name| setup.psap(name).is_none());
    roster.others.iter().any(|psaps| psaps.as_ref().is_none_or(has_unknown))
}
