//! What a client can do to a call.

use super::{CallView, Error, Gateway, Reader, now};
use crate::model::{Call, CallId, EventKind, Mark};
use crate::store::Change;

/// How often a change is tried while others keep changing the same call.
pub(super) const MAX_ATTEMPTS: usize = 16;

impl Error {
    pub(super) const CONTENDED: Self = Self::Unavailable("the call keeps changing");
}

impl Gateway {
    pub async fn acknowledge(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        self.edit(reader, id, EventKind::Acknowledged, |call| {
            Ok(mark_once(&mut call.acknowledged, reader))
        })
        .await
    }

    pub async fn end(&self, reader: &Reader, id: CallId) -> Result<CallView, Error> {
        self.edit(reader, id, EventKind::Ended, |call| Ok(mark_once(&mut call.ended, reader))).await
    }

    /// Applies `change`, which says whether it changed anything, and audits it.
    async fn edit(
        &self,
        reader: &Reader,
        id: CallId,
        kind: EventKind,
        change: impl Fn(&mut Call) -> Result<bool, Error>,
    ) -> Result<CallView, Error> {
        for _ in 0..MAX_ATTEMPTS {
            let Some(mut stored) = self.visible(reader, id).await? else {
                self.audit(reader, "get", None).await?;
                return Err(Error::NotFound);
            };
            if !change(&mut stored.call)? {
                self.audit(reader, "get", [&stored.call]).await?;
            } else if self
                .store()?
                .update(&mut stored, Change::Edit(kind, Some(&reader.actor)), now())
                .await?
            {
                tracing::info!(call = %id, client = reader.actor.client, "call {}", kind.name());
            } else {
                continue;
            }
            return self.view(reader, stored.call)?.ok_or(Error::NotFound);
        }
        Err(Error::CONTENDED)
    }
}

fn mark_once(mark: &mut Option<Mark>, reader: &Reader) -> bool {
    let unmarked = mark.is_none();
    mark.get_or_insert_with(|| Mark { by: reader.actor.client.clone(), at: now() });
    unmarked
}
