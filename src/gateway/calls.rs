//! The steps that every use case shares: read a call, let a rule change it, and commit that.

use super::error::MAX_ATTEMPTS;
use super::{Error, Gateway, Setup, now, trace};
use crate::model::{Call, CallId, Change, EventKind, Service, Time};
use crate::rules::retention::{self, Fate};
use crate::rules::update::{self, Surroundings};
use crate::rules::{location, showing};
use crate::store::{Actor, Edit, SealedCall, Stored, Tier, Written};

/// A call after a rule has had its say.
pub(super) struct Changed {
    pub stored: Stored,
    /// False if the rule found nothing to change.
    pub is_changed: bool,
}

/// Where, by whom and when a change is made.
pub(super) struct Occasion<'o> {
    pub tier: Tier<'o>,
    pub actor: &'o Actor,
    /// More texts to find the call by.
    pub keys: &'o [String],
    /// When it was decided.
    pub at: Time,
}

impl Gateway {
    /// A call as it stands now, unless it has expired.
    pub(super) async fn load(&self, id: CallId) -> Result<Option<Stored>, Error> {
        let stored = self.store()?.call(id, now()).await?;
        Ok(stored.and_then(|stored| self.within_retention(stored)))
    }

    /// The same, for a call that has already been read.
    pub(super) fn open(&self, sealed: &SealedCall) -> Result<Option<Stored>, Error> {
        let stored = self.store()?.open(sealed, now())?;
        Ok(stored.and_then(|stored| self.within_retention(stored)))
    }

    /// As [`Self::open`], where one damaged row must not stand in the way of other emergencies.
    pub(super) fn open_unless_damaged(
        &self,
        sealed: &SealedCall,
        at: Time,
    ) -> Result<Option<Stored>, Error> {
        let store = self.store()?;
        match store.open(sealed, at) {
            Ok(stored) => Ok(stored.and_then(|stored| self.within_retention_at(stored, at))),
            Err(error) if store.lacks_key_or_format(sealed) => Err(error.into()),
            Err(error) => {
                tracing::error!(call = %sealed.id, %error, "a call cannot be opened, and is left out");
                Ok(None)
            }
        }
    }

    pub(super) fn within_retention(&self, stored: Stored) -> Option<Stored> {
        self.within_retention_at(stored, now())
    }

    pub(super) fn within_retention_at(&self, mut stored: Stored, at: Time) -> Option<Stored> {
        let fate = retention::enforce(&mut stored.call, &self.setup().psaps, at);
        (fate == Fate::Kept).then_some(stored)
    }

    /// Commits to the database what `rule` does to a call. If another write comes first, the rule is asked again.
    pub(super) async fn change(
        &self,
        mut stored: Stored,
        actor: &Actor,
        rule: impl Fn(&mut Stored, Time) -> Result<Option<Change>, Error>,
    ) -> Result<Changed, Error> {
        if stored.call.is_from_memory {
            self.store()?.await_stored(stored.call.id).await?;
            stored = self.load(stored.call.id).await?.ok_or(Error::NotFound)?;
        }

        for _ in 0..MAX_ATTEMPTS {
            if stored.call.is_from_memory {
                return Err(Error::NO_DATABASE);
            }
            let at = now();
            let Some(change) = rule(&mut stored, at)? else {
                return Ok(Changed { stored, is_changed: false });
            };

            let occasion = Occasion { tier: Tier::Database, actor, keys: &[], at };
            if self.commit(&mut stored, change, &occasion).await? == Written::Committed {
                return Ok(Changed { stored, is_changed: true });
            }
            stored = self.load(stored.call.id).await?.ok_or(Error::NotFound)?;
        }
        Err(Error::CONTENDED)
    }

    /// Writes one change, with its events, its audit entry and the errands that follow from it.
    pub(super) async fn commit(
        &self,
        stored: &mut Stored,
        mut change: Change,
        occasion: &Occasion<'_>,
    ) -> Result<Written, Error> {
        let Occasion { tier, actor, keys, at } = *occasion;
        let setup = self.setup();
        // A change that makes the call expire is stored too, so that the purge finds it.
        retention::enforce(&mut stored.call, &setup.psaps, now());

        // A review is the rewrite of a call when part of it expires, or another location is due to be
        // shown. Any write stands in for one that is due, so it must also act on it and announce it.
        let is_reviewed =
            matches!(tier, Tier::Database) && stored.review_at.is_some_and(|due| due <= at);

        // A review may share the call with another PSAP, which needs an audit entry. A commit holds
        // only one, so if this change has its own, the review stays due.
        let postponed_review = stored.review_at.filter(|_| is_reviewed && change.audit.is_some());
        if is_reviewed && postponed_review.is_none() {
            change.follow(follow_shown(&setup, &mut stored.call, at).await);
        }
        if is_reviewed && change.events.is_empty() {
            change.announce(EventKind::Updated);
        }

        let errands = setup.errands_after(&stored.call, &change, at);
        let edit = Edit {
            change: &change,
            actor,
            keys,
            errands: &errands,
            review_at: postponed_review
                .or_else(|| showing::next_review(&stored.call, &setup.psaps, at)),
            erases_original: is_reviewed && !retention::has_original(&stored.call, at),
        };
        let written = self.store()?.edit(tier, stored, &edit, at).await?;

        if written == Written::Committed {
            log_audited(&stored.call, &change, actor);
            if !errands.is_empty() {
                self.errands_due.notify_one();
            }
        }
        Ok(written)
    }
}

/// Routes the location on show, and shares or moves the call to match.
async fn follow_shown(setup: &Setup, call: &mut Call, at: Time) -> Change {
    let ecrf = setup.ask_ecrf(&location::shown(call, at).fix, &Service::sos()).await;
    let route = |place: &_| setup.route_place(place, ecrf.as_ref());
    update::follow_shown(call, &Surroundings { psaps: &setup.psaps, route: &route, now: at })
        .unwrap_or_default()
}

fn log_audited(call: &Call, change: &Change, actor: &Actor) {
    if let (Some(audit), Some(kind)) = (&change.audit, change.events.first()) {
        let _span = trace::of_call(call, audit.action.name(), &actor.client).entered();
        tracing::info!(call = %call.id, client = actor.client, psap = audit.psap, "call {}", kind.name());
    }
}
