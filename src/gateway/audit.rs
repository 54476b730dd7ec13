//! Every read of caller data goes into the audit trail before it is answered.

use opentelemetry::KeyValue;

use super::{Error, Gateway, Reader, now, trace};
use crate::model::{Action, Call, CallId};
use crate::store::Stored;

impl Gateway {
    /// A call, if it exists and `reader` may see it.
    pub(super) async fn visible(
        &self,
        reader: &Reader,
        id: CallId,
    ) -> Result<Option<Stored>, Error> {
        Ok(self.load(id).await?.filter(|stored| reader.may_see(&stored.call)))
    }

    /// A visible call, once `action` is in the audit trail.
    pub(super) async fn audited(
        &self,
        reader: &Reader,
        id: CallId,
        action: Action,
    ) -> Result<Stored, Error> {
        let stored = self.visible(reader, id).await?;
        self.audit(reader, action, stored.as_ref().map(|stored| &stored.call)).await?;
        stored.ok_or(Error::NotFound)
    }

    /// Records that `calls` are about to be shown, or that nothing was found.
    /// Nothing may be shown unless this succeeds.
    pub(super) async fn audit<'c>(
        &self,
        reader: &Reader,
        action: Action,
        calls: impl IntoIterator<Item = &'c Call>,
    ) -> Result<(), Error> {
        let at = now();
        let mut entries = Vec::new();
        // Each span lasts until the entries are committed.
        let mut spans = Vec::new();
        for call in calls {
            let seen_through = reader.psap_for(&call.audience()).map(|psap| (call.id, psap));
            entries.push(reader.actor.entry(action, seen_through, at));
            spans.push(trace::of_call(call, action.name(), reader.name()));
        }

        if !matches!(action, Action::Link | Action::SignIn) {
            let interface = KeyValue::new("interface", reader.actor.interface.name());
            let outcome = KeyValue::new("outcome", if entries.is_empty() { "miss" } else { "hit" });
            self.metrics.lookups.add(1, &[interface, outcome]);
        }

        if entries.is_empty() {
            entries.push(reader.actor.entry(action, None, at));
        }
        Ok(self.store()?.audit(entries).await?)
    }
}
