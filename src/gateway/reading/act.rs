//! What a client can do to a call.

use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{Call, CallId, EventKind, Mark};
use crate::store::Change;

impl Gateway {
    pub async fn acknowledge(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        let mark = |call: &mut Call| Ok(mark_once(&mut call.acknowledged, reader));
        self.edit(reader, id, EventKind::Acknowledged, None, mark).await?.ok_or(Error::NotFound)
    }

    pub async fn end(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        let mark =
            |call: &mut Call| in_charge(reader, call).map(|()| mark_once(&mut call.ended, reader));
        self.edit(reader, id, EventKind::Ended, None, mark).await?.ok_or(Error::NotFound)
    }

    /// Hands a call to another PSAP, or shares it. Returns it if the reader may still see it.
    pub async fn transfer(
        &self,
        reader: &Reader,
        id: CallId,
        to: &str,
        share: bool,
    ) -> Result<Option<CallView>, Error> {
        let setup = self.setup();
        let target =
            setup.psap(to).ok_or(Error::Invalid("this gateway has no PSAP of that name"))?;
        let change = |call: &mut Call| {
            in_charge(reader, call)?;
            if call.psap == to || (share && call.audience().contains(&target.name)) {
                return Ok(false);
            }
            if call.ended.is_some() {
                return Err(Error::Refused("the call has ended"));
            }
            call.expire_by(call.received_at() + target.retention.cap);
            if call.expires_at <= now() {
                return Err(Error::Refused("the call is older than that PSAP may keep one"));
            }
            if share {
                call.shared_with.push(target.name.clone());
            } else {
                call.shared_with.retain(|psap| psap != to);
                call.routing_step = "transfer".into();
                call.routing_reason =
                    format!("{} transferred it from {}", reader.actor.client, call.psap);
                (call.psap, call.acknowledged) = (target.name.clone(), None);
            }
            Ok(true)
        };
        self.edit(
            reader,
            id,
            if share { EventKind::Shared } else { EventKind::Transferred },
            Some(to),
            change,
        )
        .await
    }

    /// Applies `change`, which says whether it changed anything, and audits it. The entry names the
    /// PSAP `concerned`, or else the reader's own.
    async fn edit(
        &self,
        reader: &Reader,
        id: CallId,
        kind: EventKind,
        concerned: Option<&str>,
        change: impl Fn(&mut Call) -> Result<bool, Error>,
    ) -> Result<Option<CallView>, Error> {
        for _ in 0..MAX_ATTEMPTS {
            let Some(mut stored) = self.visible(reader, id).await? else {
                self.audit(reader, kind.action(), None).await?;
                return Err(Error::NotFound);
            };
            let psap = concerned.or(reader.psap_for(&stored.call.audience())).unwrap_or_default();
            if !change(&mut stored.call)? {
                self.audit(reader, "get", [&stored.call]).await?;
            } else if self
                .store()?
                .update(&mut stored, Change::Edit(kind, Some((&reader.actor, psap))), now())
                .await?
            {
                if kind == EventKind::Transferred {
                    // The new PSAP may use other capabilities. The transfer stands even if this fails.
                    let _ = self
                        .store()?
                        .add_errands(
                            id,
                            &crate::gateway::provider::errands::of_new_call(
                                &self.setup(),
                                &stored.call,
                            ),
                        )
                        .await;
                }
                if kind == EventKind::Acknowledged {
                    self.metrics.acknowledged(psap, stored.call.received_at());
                }
                let _span = crate::gateway::signals::trace::of_call(
                    &stored.call,
                    kind.action(),
                    reader.name(),
                )
                .entered();
                tracing::info!(call = %id, client = reader.actor.client, psap, "call {}", kind.name());
            } else {
                continue;
            }
            return if reader.may_see(&stored.call) {
                self.view(reader, stored.call)
            } else {
                Ok(None)
            };
        }
        Err(Error::CONTENDED)
    }
}

/// A PSAP that a call is only shared with cannot end it or pass it on.
fn in_charge(reader: &Reader, call: &Call) -> Result<(), Error> {
    reader
        .psaps
        .contains(&call.psap)
        .then_some(())
        .ok_or(Error::Forbidden("only the PSAP in charge of the call may do that"))
}

fn mark_once(mark: &mut Option<Mark>, reader: &Reader) -> bool {
    let unmarked = mark.is_none();
    mark.get_or_insert_with(|| Mark { by: reader.actor.client.clone(), at: now() });
    unmarked
}
