//! Asks a provider where the caller is: again and again in the background, or at once for a client.

use std::time::Duration;

use hyper::StatusCode;
use tokio::time::timeout;

use crate::gateway::destination::EcrfAnswer;
use crate::gateway::outage::Report;
use crate::gateway::{CallView, Error, Gateway, Reader, Setup, now};
use crate::model::{Action, Call, CallId, Fix, Service, Time};
use crate::outbound::{Failure, Locator};
use crate::rules::following::{self, Next, Poll};
use crate::rules::news::{self, News};
use crate::store::{Actor, Stored};

/// Kamailio gives up after four seconds, whatever it asked for.
pub const MAX_REFRESH_WAIT: Duration = Duration::from_secs(3);

pub struct Refreshed {
    pub view: CallView,
    /// The provider gave a location in time. It may be the one already known.
    pub is_answered: bool,
}

/// How one turn at following a caller went.
pub(super) struct Turn {
    pub failure: Option<Failure>,
    /// `None` if it was the last.
    pub next_at: Option<Time>,
}

/// A provider's answer, and where the ECRF puts it.
struct Answer {
    fix: Fix,
    ecrf: Option<EcrfAnswer>,
}

impl Gateway {
    /// The call after a try for a fresh fix.
    pub async fn refresh(
        &self,
        reader: &Reader,
        id: CallId,
        wait: Duration,
    ) -> Result<Refreshed, Error> {
        let stored = self.audited(reader, id, Action::Refresh).await?;
        let is_answered = self.freshen(stored, wait).await;

        let stored = self.visible(reader, id).await?.ok_or(Error::NotFound)?;
        Ok(Refreshed { view: self.view(reader, stored.call)?.ok_or(Error::NotFound)?, is_answered })
    }

    /// Whether a fresh fix can be asked for within `wait`.
    pub(in crate::gateway) fn can_freshen(&self, call: &Call, wait: Duration) -> bool {
        !wait.is_zero() && self.setup().locator(call).is_some()
    }

    /// Asks for a fresh fix, and stores it. Returns whether one came within `wait`.
    pub(in crate::gateway) async fn freshen(&self, stored: Stored, wait: Duration) -> bool {
        let setup = self.setup();
        let call = stored.call.clone();
        let Some(locator) = setup.locator(&call).filter(|_| !wait.is_zero()) else { return false };
        let wait = wait.min(MAX_REFRESH_WAIT);

        let asking = async {
            let answer = ask(&setup, &locator, &call, wait).await?;
            Ok(self.take_news(stored, &Actor::gateway(), report(Some(answer), None)).await.is_ok())
        };
        let outcome = timeout(wait, asking).await.unwrap_or(Err(Failure::TimedOut));

        self.metrics.reached_back("refresh", outcome.as_ref().err());
        outcome == Ok(true)
    }

    /// One turn of the errand that follows a caller.
    pub(super) async fn follow(
        &self,
        setup: &Setup,
        stored: Stored,
        wait: Duration,
    ) -> Result<Turn, Error> {
        let Some(locator) = setup.locator(&stored.call) else {
            return Ok(Turn { failure: None, next_at: None });
        };
        let due = now() + setup.follow_every;
        let restarted_at = stored.call.annex.following.restarted_at;
        let answer = ask(setup, &locator, &stored.call, wait).await;

        let poll = poll_of(answer.as_ref().err());
        let next = following::next(&stored.call, poll, due, setup.follow_for, now());

        let failure = answer.as_ref().err().cloned();
        let turn = news::Turn { poll, next, restarted_at };
        self.take_news(stored, &Actor::gateway(), report(answer.ok(), Some(turn))).await?;

        Ok(Turn { failure, next_at: (next == Next::AskAgain).then_some(due) })
    }
}

async fn ask(
    setup: &Setup,
    locator: &Locator<'_>,
    call: &Call,
    wait: Duration,
) -> Result<Answer, Failure> {
    let fix = setup.provider_of(call).locate(locator, call, wait, now).await?;
    let ecrf = setup.ask_ecrf(&fix, &Service::sos()).await;
    Ok(Answer { fix, ecrf })
}

fn report(answer: Option<Answer>, turn: Option<news::Turn>) -> Report {
    let (fix, ecrf) = answer.map(|Answer { fix, ecrf }| (fix, ecrf)).unzip();
    Report { news: News::Located { fix, turn }, ecrf: ecrf.flatten() }
}

fn poll_of(failure: Option<&Failure>) -> Poll {
    match failure {
        None => Poll::Answered,
        Some(Failure::Status(StatusCode::NOT_FOUND)) => Poll::Missing,
        Some(Failure::Status(StatusCode::GONE) | Failure::Forbidden(_)) => Poll::Gone,
        Some(_) => Poll::Failed,
    }
}
