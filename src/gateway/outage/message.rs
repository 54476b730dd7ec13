//! Shows a message that the database cannot take, and notes it. Its sender still gets no receipt.

use serde::{Deserialize, Serialize};

use super::content::{Content, audited_once, read_time};
use crate::gateway::calls::Occasion;
use crate::gateway::destination::EcrfAnswer;
use crate::gateway::error::MAX_ATTEMPTS;
use crate::gateway::intake::{Draft, Earlier, Incoming, keys};
use crate::gateway::{Error, Gateway, now};
use crate::model::{Annex, Call, Eds, Envelope, NoteId, Roster};
use crate::rules::outage::{self, Placing, Verdict};
use crate::rules::retention::{self, Fate};
use crate::rules::update::Surroundings;
use crate::rules::which_call::{Decision, Message};
use crate::store::{Actor, NotedChange, Stored, Tier, Written};

#[derive(Serialize, Deserialize)]
pub(super) struct NotedMessage {
    eds: Eds,
    peer: String,
    /// The keys of its series, and all that its earlier calls are looked for under.
    series: Vec<String>,
    keys: Vec<String>,
    ecrf: Option<EcrfAnswer>,
    verdict: Verdict,
    /// The call that it begins, or would if the one that it updates has ended by then.
    own_call: Option<(Call, Annex)>,
    original: String,
    /// For a chat's call, which takes it over.
    #[serde(default)]
    envelope: Option<Envelope>,
}

impl NotedMessage {
    fn message(&self) -> Message<'_> {
        let came_by =
            self.envelope.as_ref().map(|envelope| (&envelope.route, envelope.namespace.as_str()));
        Message { came_by, ..Message::new(&self.eds, &self.peer) }
    }
}

impl Gateway {
    /// Returns whether the message is now, or was already, in a call here.
    pub(in crate::gateway) async fn keep_message(
        &self,
        incoming: &Incoming<'_>,
        mut draft: Option<Draft>,
    ) -> Result<bool, Error> {
        let (store, setup, at) = (self.store()?, incoming.arrival.setup, now());
        let earlier = self.open_earlier(store.recall_under(&incoming.keys, at), at)?;

        let roster = unknown_roster();
        let joins =
            match outage::decide(&incoming.message, &earlier.calls(), &setup.facts(&roster, at)) {
                Decision::Duplicate(_) | Decision::NotHere => return Ok(true),
                Decision::Update(id) => Some(id),
                Decision::NewCall(_) => None,
            };

        let mut rivals = Vec::new();
        if let Some(draft) = draft.as_mut().filter(|_| joins.is_none()) {
            let agreed = self.agree_on_name(setup, &incoming.name_key(), &earlier.ids).await?;
            draft.rename(agreed.name);
            rivals = agreed.rivals;
        }
        let Some(id) = joins.or(draft.as_ref().map(|draft| draft.call.id)) else {
            return Ok(false);
        };

        let noted = NotedMessage {
            eds: incoming.message.eds.clone(),
            peer: incoming.message.peer.to_owned(),
            series: incoming.series.clone(),
            keys: incoming.keys.clone(),
            ecrf: incoming.ecrf.cloned(),
            verdict: Verdict { joins, weighed: earlier.ids },
            own_call: draft.map(|Draft { call, .. }| (call.clone(), call.annex)),
            original: incoming.arrival.received.source.text().to_owned(),
            envelope: Some(incoming.message.envelope()),
        };
        let mut change = store.draft_note(id, at, &Content::<_, (), ()>::Message(&noted))?;
        change.follows.clone_from(&noted.verdict.weighed);
        change.rivals = rivals;

        self.carry_out_message(Tier::Memory { id: None, change: &change }, None, &change, &noted)
            .await?;
        store.hand_over_notes().await;
        Ok(true)
    }

    pub(super) async fn carry_out_message(
        &self,
        tier: Tier<'_>,
        id: Option<NoteId>,
        change: &NotedChange,
        noted: &NotedMessage,
    ) -> Result<(), Error> {
        let (store, setup) = (self.store()?, self.setup());
        let message = noted.message();
        let own_id = noted.own_call.as_ref().map(|(call, _)| call.id);

        for _ in 0..MAX_ATTEMPTS {
            let at = read_time(tier, change.at);
            let mut earlier =
                self.open_earlier(store.calls_under(tier, &noted.keys, at).await?, at)?;
            let roster = match tier {
                Tier::Database => self.roster_for(&setup, &earlier).await?,
                Tier::Memory { .. } => unknown_roster(),
            };
            let facts = setup.facts(&roster, change.at);

            let placing =
                outage::place(&message, &noted.verdict, id, own_id, &earlier.calls(), &facts);
            let (call, written) = match placing {
                Placing::Nowhere => return Ok(()),
                Placing::NotHere => return Err(Error::PSAP_NOT_HERE),
                Placing::AlreadyIn(call) => (call, Written::Committed),
                Placing::Updates(call) => {
                    let stored = earlier.get(call)?;
                    (call, self.update_by_note(tier, id, change, noted, stored).await?)
                }
                Placing::Begins => {
                    (change.call, self.begin_by_note(tier, id, noted, &earlier).await?)
                }
            };

            if written == Written::Committed {
                self.aliases.record(change.call, call);
                return Ok(());
            }
        }
        Err(Error::CONTENDED)
    }

    async fn update_by_note(
        &self,
        tier: Tier<'_>,
        id: Option<NoteId>,
        change: &NotedChange,
        noted: &NotedMessage,
        stored: &mut Stored,
    ) -> Result<Written, Error> {
        let setup = self.setup();
        let psap = setup.psap(&stored.call.psap).ok_or(Error::PSAP_NOT_HERE)?;

        let taken = {
            let route = |place: &_| setup.route_place(place, noted.ecrf.as_ref());
            let around = Surroundings { psaps: &setup.psaps, route: &route, now: change.at };
            outage::take_message(&mut stored.call, &noted.message(), psap, id, &around)
        };
        // It arrived expired, and its sender is told so when the database is back.
        let Ok(taken) = taken else { return Ok(Written::Committed) };

        let keys = keys::with_identities(&noted.series, &stored.call.identities);
        let occasion = Occasion { tier, actor: &Actor::gateway(), keys: &keys, at: change.at };
        self.commit(stored, audited_once(taken, change), &occasion).await
    }

    async fn begin_by_note(
        &self,
        tier: Tier<'_>,
        id: Option<NoteId>,
        noted: &NotedMessage,
        earlier: &Earlier,
    ) -> Result<Written, Error> {
        let Some((call, annex)) = noted.own_call.clone() else { return Ok(Written::Committed) };
        let mut call = Call { annex, revision: 1, active_at: call.received_at(), ..call };
        call.annex.notes.extend(id);

        // Later notes may have lengthened its life, and parts of it may have expired since.
        let (setup, at) = (self.setup(), now());
        call.expires_at =
            self.store()?.pending_expiry(call.id).unwrap_or(call.expires_at).max(call.expires_at);
        if retention::enforce(&mut call, &setup.psaps, at) == Fate::Expired {
            return Ok(Written::Committed);
        }
        let original = if retention::has_original(&call, at) { &noted.original } else { "" };

        let draft = Draft::new(call, &noted.series);
        let written = self.start(tier, &draft, original, &noted.series, earlier).await?;
        match (written, tier) {
            (Written::Committed, Tier::Database) => self.count_stored(&draft.call, None),
            (Written::Committed, Tier::Memory { id: None, .. }) => {
                tracing::warn!(call = %draft.call.id, psap = draft.call.psap, "call shown, and not stored yet");
            }
            _ => {}
        }
        Ok(written)
    }
}

/// Without the database, any PSAP may be one that only other replicas have.
fn unknown_roster() -> Roster {
    Roster { others: vec![None], ..Roster::default() }
}
