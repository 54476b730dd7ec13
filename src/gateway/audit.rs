//! Every read of caller data goes into the audit trail before it is answered.

use opentelemetry::KeyValue;
use tracing::Span;

use super::{Error, Gateway, Reader, now, trace};
use crate::model::{Action, Call, CallId, Identity};
use crate::store::{AuditEntry, Stored};

impl Gateway {
    /// A call, if it exists and `reader` may see it.
    pub(super) async fn visible(
        &self,
        reader: &Reader,
        id: CallId,
    ) -> Result<Option<Stored>, Error> {
        match self.load(id).await? {
            Some(stored) if !reader.may_see(&stored.call) => self.as_if_absent(&stored),
            found => Ok(found),
        }
    }

    /// What a read gives if there is no such call, so that "not yours" looks the same.
    pub(super) fn as_if_absent(
        &self,
        Stored { call, .. }: &Stored,
    ) -> Result<Option<Stored>, Error> {
        let store = self.store()?;

        // In an outage, an id that is not in memory gets "unavailable", so this one must too.
        let is_in_doubt = call.is_from_memory && !store.is_ready() && store.may_lack(call.id);
        if is_in_doubt { Err(Error::NOT_IN_MEMORY) } else { Ok(None) }
    }

    /// A visible call, once `action` is in the audit trail.
    pub(super) async fn audited(
        &self,
        reader: &Reader,
        id: CallId,
        action: Action,
    ) -> Result<Stored, Error> {
        if let Some(stored) = self.glimpse(reader, id) {
            return self.audited_glimpse(reader, stored, action).await;
        }

        let stored = self.visible(reader, id).await?;
        self.audit(reader, action, stored.as_ref().map(|stored| &stored.call)).await?;
        stored.ok_or(Error::NotFound)
    }

    /// A visible call from memory, which may be out of date.
    pub(super) fn glimpse(&self, reader: &Reader, id: CallId) -> Option<Stored> {
        let stored = self.store.as_ref()?.glimpse(id, now()).ok()??;
        self.within_retention(stored).filter(|stored| reader.may_see(&stored.call))
    }

    /// Audits the read of a call from [`Self::glimpse`]. The same commit tells whether that copy is
    /// current, so the call is read from the database only if it is not.
    pub(super) async fn audited_glimpse(
        &self,
        reader: &Reader,
        stored: Stored,
        action: Action,
    ) -> Result<Stored, Error> {
        let (entries, _spans) = self.entries(reader, action, [&stored.call]);
        if self.store()?.audit_glimpse(entries, &stored.call).await? {
            return Ok(stored);
        }
        self.visible(reader, stored.call.id).await?.ok_or(Error::NotFound)
    }

    /// Records that `calls` are about to be shown, or that nothing was found.
    /// Nothing may be shown unless this succeeds.
    pub(super) async fn audit<'c>(
        &self,
        reader: &Reader,
        action: Action,
        calls: impl IntoIterator<Item = &'c Call>,
    ) -> Result<(), Error> {
        let (entries, _spans) = self.entries(reader, action, calls);
        Ok(self.store()?.audit(entries).await?)
    }

    /// The same for a look-up of the `sought` caller, which also counts in the figures.
    pub(super) async fn audit_look_up<'c>(
        &self,
        reader: &Reader,
        sought: &[Identity],
        calls: impl IntoIterator<Item = &'c Call>,
    ) -> Result<(), Error> {
        let store = self.store()?;
        let (mut entries, _spans) = self.entries(reader, Action::Find, calls);

        // A miss by a client of several PSAPs is no one PSAP's.
        let only_psap = match reader.psaps() {
            [only] => Some(only.as_str()),
            _ => None,
        };
        if let Some(first) = entries.first_mut() {
            store.mark_look_up(first, sought, only_psap);
        }
        Ok(store.audit(entries).await?)
    }

    /// Also gives a span for each call, to last until the entries are committed.
    fn entries<'c>(
        &self,
        reader: &Reader,
        action: Action,
        calls: impl IntoIterator<Item = &'c Call>,
    ) -> (Vec<AuditEntry>, Vec<Span>) {
        let at = now();
        let mut entries = Vec::new();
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
        (entries, spans)
    }
}
