//! What can happen to a call that exists, other than a message.
//!
//! Each is a value, so that a replica without its database can show it now and store it later.

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::chat::sending;
use super::chat::writing::{self, Draft};
use super::custody::{self, Refusal};
use super::following::{self, Next, Poll};
use super::update::{self, Surroundings};
use crate::model::{Block, BlockReference, Call, Change, EventKind, Fix, Mark, Phrase, Psap, Time};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum News {
    Acknowledged(Client),
    Ended(Client),
    /// The caller's voice call goes to this PSAP.
    VoiceGoesTo(String),
    /// The provider was asked where the caller is. `turn` is absent if a client had it asked.
    Located {
        fix: Option<Fix>,
        turn: Option<Turn>,
    },
    /// What stands behind each of these references.
    Fetched(Vec<(BlockReference, Vec<Block>)>),
    /// The caller's chat goes to this PSAP.
    ChatGoesTo(String),
    /// A call taker writes to the caller.
    Said(Client, Draft),
    Sending(sending::Step),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Client {
    pub name: String,
    /// The call taker that it names.
    #[serde(default)]
    pub person: Option<String>,
    /// The PSAPs that it acts for.
    pub psaps: Vec<String>,
}

/// How one turn at following a caller went.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Turn {
    pub poll: Poll,
    pub next: Next,
    /// The call's `restarted_at` when the turn began. If that has changed since, the turn asked a
    /// URI that is out of date.
    #[serde(with = "rfc3339::option")]
    pub restarted_at: Option<Time>,
}

/// Applies `news` to the call. `None` if that changes nothing.
pub fn take(
    call: &mut Call,
    news: &News,
    around: &Surroundings,
) -> Result<Option<Change>, Refusal> {
    let mark = |client: &Client| Mark {
        by: client.name.clone(),
        person: client.person.clone(),
        at: around.now,
    };
    match news {
        News::Acknowledged(client) => {
            let psap = client.sees_through(call)?;
            Ok(custody::acknowledge(call, mark(client), psap))
        }
        News::Ended(client) => {
            client.sees_through(call)?;
            custody::ensure_in_charge(&client.psaps, call)?;
            Ok(custody::end(call, mark(client)))
        }
        News::VoiceGoesTo(name) => {
            let psap = Psap::named(around.psaps, name).ok_or(Refusal::NotTheirs)?;
            custody::share_because(call, psap, &Phrase::VoiceGoesThere.with(&[]), around.now)
        }
        News::ChatGoesTo(name) => {
            let psap = Psap::named(around.psaps, name).ok_or(Refusal::NotTheirs)?;
            custody::share_because(call, psap, &Phrase::ChatGoesThere.with(&[]), around.now)
        }
        News::Said(client, draft) => {
            let psap = client.sees_through(call)?;
            writing::say(call, draft, psap, around.now)
        }
        News::Sending(step) => Ok(sending::take(call, *step, around.now)),
        News::Located { fix, turn } => Ok(take_location(call, fix.as_ref(), *turn, around)),
        News::Fetched(answers) => {
            let mut is_changed = false;
            for (reference, blocks) in answers {
                is_changed |= update::take_fetched(call, reference, blocks);
            }
            Ok(is_changed.then(|| Change::announced(EventKind::Updated)))
        }
    }
}

fn take_location(
    call: &mut Call,
    fix: Option<&Fix>,
    turn: Option<Turn>,
    around: &Surroundings,
) -> Option<Change> {
    let psap = Psap::named(around.psaps, &call.psap);
    let moved =
        fix.zip(psap).and_then(|(fix, psap)| update::take_polled_fix(call, fix, psap, around));

    // If an update has brought another URI meanwhile, how this one fared no longer matters.
    let is_current =
        |turn: &Turn| call.is_live() && call.annex.following.restarted_at == turn.restarted_at;
    let noted = turn
        .filter(is_current)
        .and_then(|turn| following::record(call, turn.poll, turn.next, around.now));
    moved.or(noted)
}

impl Client {
    /// The first of the client's PSAPs that may see the call.
    fn sees_through(&self, call: &Call) -> Result<&str, Refusal> {
        let psap = self.psaps.iter().find(|psap| call.is_seen_by(psap));
        psap.map(String::as_str).ok_or(Refusal::NotTheirs)
    }
}
