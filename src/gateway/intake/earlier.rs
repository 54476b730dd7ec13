//! The calls that a message could be about.

use crate::gateway::{Error, Gateway, Setup, now};
use crate::model::{Call, CallId, Roster, Time};
use crate::store::{SealedCall, Stored, Tier};

/// Newest first.
#[derive(Default)]
pub(in crate::gateway) struct Earlier {
    /// Also those that could not be opened.
    pub ids: Vec<CallId>,
    calls: Vec<Stored>,
}

impl Earlier {
    pub fn calls(&self) -> Vec<&Call> {
        self.calls.iter().map(|stored| &stored.call).collect()
    }

    pub fn get(&mut self, id: CallId) -> Result<&mut Stored, Error> {
        self.calls.iter_mut().find(|stored| stored.call.id == id).ok_or(Error::Internal)
    }
}

impl Gateway {
    /// Those that the database has under `keys`.
    pub(super) async fn earlier_calls(&self, keys: &[String]) -> Result<Earlier, Error> {
        let calls = self.store()?.calls_under(Tier::Database, keys, now()).await?;
        self.open_earlier(calls, now())
    }

    /// The other replicas' PSAPs, which are read only if one of the calls has a PSAP that this one lacks.
    pub(in crate::gateway) async fn roster_for(
        &self,
        setup: &Setup,
        earlier: &Earlier,
    ) -> Result<Roster, Error> {
        let has_unknown_psap = earlier.calls().iter().any(|call| setup.psap(&call.psap).is_none());
        if has_unknown_psap { self.roster().await } else { Ok(Roster::default()) }
    }

    pub(in crate::gateway) fn open_earlier(
        &self,
        calls: Vec<SealedCall>,
        at: Time,
    ) -> Result<Earlier, Error> {
        let mut earlier = Earlier::default();
        for sealed in calls {
            earlier.ids.push(sealed.id);
            earlier.calls.extend(self.open_unless_damaged(&sealed, at)?);
        }
        Ok(earlier)
    }
}
