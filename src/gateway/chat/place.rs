//! Puts a caller's message into its call, in the database or in memory.

use serde::{Deserialize, Serialize};

use crate::gateway::calls::Occasion;
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::intake::{Draft, Earlier, fresh_name, keys};
use crate::gateway::outage::{audited_once, read_time};
use crate::gateway::{Error, Gateway, Setup, now};
use crate::model::chat::{Incoming, Kind};
use crate::model::{Action, Call, CallId, Identity, NoteId, Phrase, Psap, Time};
use crate::routing::Step;
use crate::rules::chat::hearing::{self, Heard, Outcome};
use crate::rules::chat::placing::{self, Facts, Placing};
use crate::rules::custody::Routed;
use crate::rules::news::Client;
use crate::rules::retention::{self, Fate};
use crate::rules::update::Surroundings;
use crate::store::{Actor, Name, NameKey, NotedChange, Stored, Tier, Written};

/// A message, with all that any replica needs to place it later.
#[derive(Serialize, Deserialize)]
pub(in crate::gateway) struct Arriving {
    pub message: Incoming,
    pub identities: Vec<Identity>,
    pub client: Client,
    /// Where the chat was routed.
    pub psap: String,
    pub ecrf: Option<EcrfAnswer>,
    /// For the call that it would begin.
    pub name: Name,
    /// False if it must not bring back a call that has gone.
    pub may_begin: bool,
}

pub(in crate::gateway) enum Placed {
    In(CallId),
    Nowhere,
    TooFast,
    Full,
}

/// A change that was noted during an outage, and is now being carried out.
#[derive(Clone, Copy)]
pub(in crate::gateway) struct Noted<'n> {
    /// `None` on the replica that is making the note.
    pub id: Option<NoteId>,
    pub change: &'n NotedChange,
}

impl Arriving {
    pub fn keys(&self) -> Vec<String> {
        keys::with_identities(&[keys::of_chat(&self.message)], &self.identities)
    }

    /// Callers may share a sender, such as a gateway for SMS, and must not share a route.
    pub fn route_key(&self) -> String {
        self.keys().concat()
    }

    pub fn name_key(&self) -> NameKey {
        NameKey("(chat)".into(), self.message.key.clone())
    }

    pub fn facts<'f>(&'f self, setup: &Setup, now: Time) -> Facts<'f> {
        Facts {
            identities: &self.identities,
            client: &self.client,
            match_window: setup.match_window,
            now,
        }
    }

    /// A session that goes on in a new call keeps counting, or the app would take our messages for old ones.
    fn heard<'h>(&'h self, psap: &'h Psap, earlier: &Earlier, facts: &Facts) -> Heard<'h> {
        let calls = earlier.calls();
        let sessions =
            calls.iter().flat_map(|call| &call.annex.chat).flat_map(|chat| &chat.sessions);
        let own = sessions.filter(|session| session.key == self.message.key);

        // The old call's stop may not have its number yet.
        let sent_before = own.map(|session| session.sent_count + 1).max().unwrap_or(0);

        // It is copied only when the chat may need a new call.
        let newest =
            calls.iter().find(|call| placing::session_in(call, &self.message, facts).is_some());
        let former = newest.filter(|call| !call.is_live() && call.is_seen_by(&psap.name));
        let former = former.map(|call| (*call).clone());
        Heard { message: &self.message, identities: &self.identities, psap, sent_before, former }
    }
}

impl Gateway {
    pub(in crate::gateway) async fn place_message(
        &self,
        tier: Tier<'_>,
        noted: Option<Noted<'_>>,
        actor: &Actor,
        arriving: &Arriving,
    ) -> Result<Placed, Error> {
        let store = self.store()?;
        let setup = self.setup();
        let keys = arriving.keys();
        let note = noted.and_then(|noted| noted.id);
        let mut is_confirmed = noted.is_some();

        for _ in 0..MAX_ATTEMPTS {
            let at = noted.map_or_else(now, |noted| noted.change.at);
            let read_at = read_time(tier, at);
            let mut earlier =
                self.open_earlier(store.calls_under(tier, &keys, read_at).await?, read_at)?;

            let has_note = |call: &&Call| note.is_some_and(|note| call.annex.notes.covers(note));
            let placing = match earlier.calls().into_iter().find(has_note) {
                Some(call) => Placing::Settled(call.id),
                None => placing::decide(
                    &arriving.message,
                    &earlier.calls(),
                    &arriving.facts(&setup, at),
                ),
            };

            let psap = setup.psap(&arriving.psap).ok_or(Error::PSAP_NOT_HERE)?;
            let heard = arriving.heard(psap, &earlier, &arriving.facts(&setup, at));
            let occasion = Occasion { tier, actor, keys: &keys[keys.len() - 1..], at };
            let placed = match placing {
                Placing::Settled(id) if is_confirmed => Some(Placed::In(id)),
                // A 200 promises that a standby has the message. What was just read may not have
                // reached one yet, so confirm that and read again.
                Placing::Settled(_) => {
                    store.confirm().await?;
                    is_confirmed = true;
                    None
                }
                Placing::Joins(id) => {
                    // A call that gets its first number must be found by it.
                    let stored = earlier.get(id)?;
                    let keys =
                        if stored.call.identities.is_empty() { &keys } else { occasion.keys };
                    let occasion = Occasion { keys, ..occasion };
                    self.join_call(stored, &heard, arriving, noted, &occasion).await?
                }
                Placing::Begins if arriving.may_begin => {
                    self.begin_call(&heard, arriving, noted, &occasion, &earlier).await?
                }
                Placing::Begins => Some(Placed::Nowhere),
            };

            if let Some(placed) = placed {
                return Ok(placed);
            }
        }
        Err(Error::CONTENDED)
    }

    /// `None` if another write came first.
    async fn join_call(
        &self,
        stored: &mut Stored,
        heard: &Heard<'_>,
        arriving: &Arriving,
        noted: Option<Noted<'_>>,
        occasion: &Occasion<'_>,
    ) -> Result<Option<Placed>, Error> {
        let setup = self.setup();
        setup.psap(&stored.call.psap).ok_or(Error::PSAP_NOT_HERE)?;

        let outcome = {
            let route = |place: &_| setup.route_place(place, arriving.ecrf.as_ref());
            hearing::take(
                &mut stored.call,
                heard,
                &Surroundings { psaps: &setup.psaps, route: &route, now: occasion.at },
            )
        };

        let (mut change, placed) = match outcome {
            Outcome::Taken(change) => (change, Placed::In(stored.call.id)),
            Outcome::Full(Some(change)) => (change, Placed::Full),
            Outcome::Full(None) => return Ok(Some(Placed::Full)),
            Outcome::NoNews => return Ok(Some(Placed::In(stored.call.id))),
            Outcome::TooFast => return Ok(Some(Placed::TooFast)),
        };

        // A commit holds one audit entry. If the call changed PSAP, the entry records that, and the
        // message needs one of its own.
        let lacks_entry = heard.message.kind != Kind::Heartbeat
            && change.audit.as_ref().is_some_and(|audit| audit.action != Action::ReceiveMessage);

        if let Some(noted) = noted {
            stored.call.annex.notes.extend(noted.id);
            change = audited_once(change, noted.change);
        }

        // If the call has expired in this very instant, the message makes a new one.
        let written = self.commit(stored, change, occasion).await?;
        if written != Written::Committed || stored.call.expires_at <= occasion.at {
            return Ok(None);
        }

        if lacks_entry {
            self.audit_message(&stored.call, noted, occasion).await;
        }
        Ok(Some(placed))
    }

    /// `None` if a call of the chat or its caller has begun meanwhile.
    async fn begin_call(
        &self,
        heard: &Heard<'_>,
        arriving: &Arriving,
        noted: Option<Noted<'_>>,
        occasion: &Occasion<'_>,
        earlier: &Earlier,
    ) -> Result<Option<Placed>, Error> {
        let store = self.store()?;
        let setup = self.setup();

        let Name { id, secret } =
            if earlier.ids.contains(&arriving.name.id) { fresh_name()? } else { arriving.name };
        let mut call = hearing::begin(heard, id, secret, routed(&setup, arriving));
        call.annex.notes.extend(noted.and_then(|noted| noted.id));

        // Later notes of the outage may have extended the call's life. Even so, it may be over by now.
        call.expires_at = store.pending_expiry(id).unwrap_or(call.expires_at).max(call.expires_at);
        if retention::enforce(&mut call, &setup.psaps, now()) == Fate::Expired {
            return Ok(Some(Placed::Nowhere));
        }

        let draft = Draft::new(call, occasion.keys);
        if self.start(occasion.tier, &draft, "", &draft.keys, earlier).await? != Written::Committed
        {
            return Ok(None);
        }

        if matches!(occasion.tier, Tier::Database) {
            self.count_stored(&draft.call, None);
        }

        self.audit_message(&draft.call, noted, occasion).await;
        Ok(Some(Placed::In(id)))
    }

    /// For a message whose commit has no entry for it. Only the replica that got it makes one.
    async fn audit_message(&self, call: &Call, noted: Option<Noted<'_>>, occasion: &Occasion<'_>) {
        let Some(store) = &self.store else { return };
        let is_replayed = noted.is_some_and(|noted| noted.id.is_some());
        if is_replayed {
            return;
        }

        let entry =
            occasion.actor.entry(Action::ReceiveMessage, Some((call.id, &call.psap)), occasion.at);

        // The message is stored, so its sender must not be told that it failed.
        if let Err(error) = store.audit(vec![entry]).await {
            tracing::error!(call = %call.id, %error, "a chat message is stored, and has no audit entry");
        }
    }
}

/// Why a call of its own is at the PSAP that its chat was routed to.
fn routed(setup: &Setup, arriving: &Arriving) -> Routed {
    let Incoming { fix, cells, .. } = &arriving.message;
    match setup.route(fix, cells, arriving.ecrf.as_ref()) {
        Some(destination) if destination.to == arriving.psap => destination.routed,
        _ => {
            let by_place =
                fix.place().map(|place| setup.route_place(&place, arriving.ecrf.as_ref()).area);
            Routed {
                area: by_place.unwrap_or_default(),
                step: Step::Default.name(),
                reason: Phrase::ChatGoesThere.with(&[]),
            }
        }
    }
}
