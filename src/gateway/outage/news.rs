//! Takes news into a call: in the database, or else in memory.

use serde::{Deserialize, Serialize};

use super::content::{Content, audited_once, read_time};
use crate::gateway::calls::{Changed, Occasion};
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::{Error, Gateway, Setup, now};
use crate::model::{Call, CallId, Change, NoteId, Time};
use crate::rules::news::{self, News};
use crate::rules::update::Surroundings;
use crate::rules::{custody, outage};
use crate::store::{Actor, NotedChange, Stored, Tier, Written};

/// News, and where the ECRF puts any location in it.
#[derive(Serialize, Deserialize)]
pub(in crate::gateway) struct Report {
    pub news: News,
    pub ecrf: Option<EcrfAnswer>,
}

impl From<News> for Report {
    fn from(news: News) -> Self {
        Self { news, ecrf: None }
    }
}

impl Report {
    /// Who did what, if a client was told that it is done.
    pub(super) fn deed(&self) -> Option<(&str, &'static str)> {
        match &self.news {
            News::Acknowledged(client) => Some((&client.name, "an acknowledgement")),
            News::Ended(client) => Some((&client.name, "an end")),
            News::Said(client, _) => Some((&client.name, "a chat message")),
            _ => None,
        }
    }

    /// Lets `rule` act with the surroundings of `at`.
    fn ask<T>(
        &self,
        setup: &Setup,
        at: Time,
        rule: impl FnOnce(&News, &Surroundings) -> Result<T, custody::Refusal>,
    ) -> Result<T, Error> {
        let route = |place: &_| setup.route_place(place, self.ecrf.as_ref());
        Ok(rule(&self.news, &Surroundings { psaps: &setup.psaps, route: &route, now: at })?)
    }
}

impl Gateway {
    pub(in crate::gateway) async fn take_news(
        &self,
        stored: Stored,
        actor: &Actor,
        report: Report,
    ) -> Result<Changed, Error> {
        let (id, setup) = (stored.call.id, self.setup());
        let rule = |stored: &mut Stored, at| {
            report.ask(&setup, at, |news, around| news::take(&mut stored.call, news, around))
        };

        match Box::pin(self.change(stored, actor, rule)).await {
            Err(Error::NO_DATABASE) if self.store()?.may_use_memory() => {
                Box::pin(self.keep_news(id, actor, report)).await
            }
            outcome => outcome,
        }
    }

    async fn keep_news(&self, id: CallId, actor: &Actor, report: Report) -> Result<Changed, Error> {
        let (store, setup, at) = (self.store()?, self.setup(), now());
        let change = store.draft_note(id, at, &Content::<(), _, ()>::News(&report))?;

        let occasion =
            Occasion { tier: Tier::Memory { id: None, change: &change }, actor, keys: &[], at };
        let rule =
            |call: &mut Call| report.ask(&setup, at, |news, around| news::take(call, news, around));
        let changed = self.change_in(id, &occasion, rule).await?;

        if changed.is_changed {
            store.hand_over_notes().await;
        }
        Ok(changed)
    }

    pub(super) async fn carry_out_news(
        &self,
        tier: Tier<'_>,
        id: NoteId,
        change: &NotedChange,
        report: &Report,
    ) -> Result<(), Error> {
        let setup = self.setup();
        let occasion = Occasion { tier, actor: &Actor::gateway(), keys: &[], at: change.at };
        let rule = |call: &mut Call| {
            // The rules ignore news for an unknown PSAP. Failing leaves the note to a replica that has it.
            let psap = match &report.news {
                News::VoiceGoesTo(psap) | News::ChatGoesTo(psap) => psap,
                _ => &call.psap,
            };
            if call.is_live() && setup.psap(psap).is_none() {
                return Err(Error::PSAP_NOT_HERE);
            }

            let taken = report.ask(&setup, change.at, |news, around| {
                outage::take_news(call, news, Some(id), around)
            })?;
            Ok(taken.map(|taken| audited_once(taken, change)))
        };

        let alias = self.aliases.actual_call(change.call);
        match (self.change_in(change.call, &occasion, &rule).await, alias) {
            (Err(Error::NotFound), Some(alias)) => self.change_in(alias, &occasion, &rule).await?,
            (outcome, _) => outcome?,
        };
        Ok(())
    }

    /// As [`Self::change`], in one tier and at one time.
    async fn change_in(
        &self,
        id: CallId,
        occasion: &Occasion<'_>,
        rule: impl Fn(&mut Call) -> Result<Option<Change>, Error>,
    ) -> Result<Changed, Error> {
        for _ in 0..MAX_ATTEMPTS {
            let at = read_time(occasion.tier, occasion.at);
            let stored = self.store()?.call_in(occasion.tier, id, at).await?;
            let mut stored = stored
                .and_then(|stored| self.within_retention_at(stored, at))
                .ok_or(Error::NotFound)?;

            let Some(change) = rule(&mut stored.call)? else {
                return Ok(Changed { stored, is_changed: false });
            };
            if self.commit(&mut stored, change, occasion).await? == Written::Committed {
                return Ok(Changed { stored, is_changed: true });
            }
        }
        Err(Error::CONTENDED)
    }
}
