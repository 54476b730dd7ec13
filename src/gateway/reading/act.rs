//! What a client can do to a call.

use crate::gateway::calls::Changed;
use crate::gateway::{CallView, Error, Gateway, Reader};
use crate::model::{Action, CallId};
use crate::rules::custody;
use crate::rules::news::News;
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
pub(in crate::gateway) struct Acted {
    /// `None` if the client may no longer see it.
    pub view: Option<CallView>,
    is_changed: bool,
}

pub struct Acknowledged {
    pub view: CallView,
    /// False if the call had been acknowledged already. Whoever did that keeps it.
    pub is_first: bool,
}

impl Gateway {
    pub async fn acknowledge(&self, reader: &Reader, id: CallId) -> Result<Acknowledged, Error> {
        let news = News::Acknowledged(reader.as_client());
        let take = |stored| self.take_news(stored, &reader.actor, news.into());
        let acted = self.act(reader, id, Action::Acknowledge, take).await?;

        let view = acted.view.ok_or(Error::NotFound)?;
        if acted.is_changed {
            let own_psap = reader.psap_for(&view.call.audience()).unwrap_or_default();
            self.metrics.acknowledged(own_psap, view.call.received_at());
        }
        Ok(Acknowledged { view, is_first: acted.is_changed })
    }

    pub async fn end(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        let take =
            |stored| self.take_news(stored, &reader.actor, News::Ended(reader.as_client()).into());
        self.act(reader, id, Action::End, take).await?.view.ok_or(Error::NotFound)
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

        let rule = |Stored { call, .. }: &mut Stored, at| {
            // The call may be taken from the reader between one attempt and the next.
            if !reader.may_see(call) {
                return Err(Error::NotFound);
            }
            custody::ensure_in_charge(&reader.psaps, call)?;
            Ok(match handover {
                Handover::Transfer => custody::transfer(call, psap, reader.name(), at)?,
                Handover::Share => custody::share(call, psap, at)?,
            })
        };
        let action = match handover {
            Handover::Transfer => Action::Transfer,
            Handover::Share => Action::Share,
        };

        // Without the database, one PSAP could let go of the call and the other never get it.
        let acted =
            self.act(reader, id, action, |stored| self.change(stored, &reader.actor, rule)).await;
        let refusal = "a call cannot be transferred or shared while the database is unavailable";
        Ok(acted.map_err(|error| error.or_without_database(refusal))?.view)
    }

    pub(in crate::gateway) async fn act<Changing: Future<Output = Result<Changed, Error>>>(
        &self,
        reader: &Reader,
        id: CallId,
        action: Action,
        change: impl FnOnce(Stored) -> Changing,
    ) -> Result<Acted, Error> {
        let Some(stored) = self.visible(reader, id).await? else {
            self.audit(reader, action, None).await?;
            return Err(Error::NotFound);
        };
        let changed = change(stored).await?;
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
