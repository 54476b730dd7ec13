//! What a client can do to a call.

use crate::gateway::{CallView, Error, Gateway, Reader};
use crate::model::{Action, Call, CallId, Change, Mark, Time};
use crate::rules::custody;
use crate::store::Stored;

/// How another PSAP gets a call.
#[derive(Clone, Copy)]
pub enum Handover {
    /// It takes charge, and the PSAP that was in charge loses the call.
    Transfer,
    /// It sees the call too.
    Share,
}

/// A call after a client has acted on it.
struct Acted {
    /// `None` if the client may no longer see it.
    view: Option<CallView>,
    is_changed: bool,
}

impl Gateway {
    pub async fn acknowledge(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        let own_psap = |call: &Call| reader.psap_for(&call.audience()).unwrap_or_default();
        let rule =
            |call: &mut Call, at| Ok(custody::acknowledge(call, mark(reader, at), own_psap(call)));
        let acted = self.act(reader, id, Action::Acknowledge, rule).await?;

        let view = acted.view.ok_or(Error::NotFound)?;
        if acted.is_changed {
            self.metrics.acknowledged(own_psap(&view.call), view.call.received_at());
        }
        Ok(view)
    }

    pub async fn end(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        let rule = |call: &mut Call, at| {
            ensure_in_charge(reader, call)?;
            Ok(custody::end(call, mark(reader, at)))
        };
        self.act(reader, id, Action::End, rule).await?.view.ok_or(Error::NotFound)
    }

    /// Gives a call to the PSAP `to`. Returns the call if the reader may still see it.
    pub async fn transfer(
        &self,
        reader: &Reader,
        id: CallId,
        to: &str,
        handover: Handover,
    ) -> Result<Option<CallView>, Error> {
        let setup = self.setup();
        let psap = setup.psap(to).ok_or(Error::Invalid("this gateway has no PSAP of that name"))?;

        let rule = |call: &mut Call, at| {
            ensure_in_charge(reader, call)?;
            Ok(match handover {
                Handover::Transfer => custody::transfer(call, psap, reader.name(), at)?,
                Handover::Share => custody::share(call, psap, at)?,
            })
        };
        let action = match handover {
            Handover::Transfer => Action::Transfer,
            Handover::Share => Action::Share,
        };
        Ok(self.act(reader, id, action, rule).await?.view)
    }

    async fn act(
        &self,
        reader: &Reader,
        id: CallId,
        action: Action,
        rule: impl Fn(&mut Call, Time) -> Result<Option<Change>, Error>,
    ) -> Result<Acted, Error> {
        let Some(stored) = self.visible(reader, id).await? else {
            self.audit(reader, action, None).await?;
            return Err(Error::NotFound);
        };

        // The call may be taken from the reader between one attempt and the next.
        let if_still_visible = |stored: &mut Stored, at| match reader.may_see(&stored.call) {
            true => rule(&mut stored.call, at),
            false => Err(Error::NotFound),
        };
        let changed = self.change(stored, &reader.actor, if_still_visible).await?;
        let call = changed.stored.call;

        // A change is audited as it commits. With none, the client has still read the call.
        if !changed.is_changed {
            self.audit(reader, Action::Get, [&call]).await?;
        }
        let view = if reader.may_see(&call) { self.view(reader, call)? } else { None };
        Ok(Acted { view, is_changed: changed.is_changed })
    }
}

impl Handover {
    pub fn from_share_flag(share: bool) -> Self {
        if share { Self::Share } else { Self::Transfer }
    }
}

/// A PSAP that a call is only shared with cannot end it or pass it on.
fn ensure_in_charge(reader: &Reader, call: &Call) -> Result<(), Error> {
    if !reader.psaps.contains(&call.psap) {
        return Err(Error::Forbidden("only the PSAP in charge of the call may do that"));
    }
    Ok(())
}

fn mark(reader: &Reader, at: Time) -> Mark {
    Mark { by: reader.name().to_owned(), at }
}
