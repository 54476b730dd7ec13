//! Carries out the rules' decisions as `src/gateway` does, with no database and no waiting.

use std::time::Duration;

use super::faults::Fault;
use super::outage::Outage;
use super::stories::{
    self, Act, Answer, Centre, Ms, ProviderSays, Replica, Seen, Subject, VoiceAnswer, VoiceCall,
};
use super::translate::{self, centre_of, route, tag};
use crate::model::*;
use crate::rules::custody::Refusal;
use crate::rules::following::{self, Next, Poll};
use crate::rules::location::{self, Age};
use crate::rules::new_call::{self, Beginning};
use crate::rules::news::{self, Client, News, Turn};
use crate::rules::retention::{self, Fate};
use crate::rules::update::{self, Surroundings};
use crate::rules::voice::{self, Attachment, Match};
use crate::rules::which_call::{self, Decision, Facts, Message, WhyNew};
use crate::rules::{custody, orphans};

pub const MATCH_WINDOW: Duration = Duration::from_secs(1800);
const FOLLOW_FOR: Duration = Duration::from_secs(3600);
/// How long anything takes.
const TICK: Ms = 10;

pub struct InMemory {
    fault: Option<Fault>,
    clock: Ms,
    pub psaps: Vec<Psap>,
    roster: Roster,
    /// Oldest first.
    pub rows: Vec<Row>,
    pub outage: Option<Outage>,
}

#[derive(Clone)]
pub struct Row {
    pub call: Call,
    track: Vec<Fix>,
    pub is_followed: bool,
}

impl Row {
    /// `call` is a copy that a rule has changed. With no `change`, nothing of it is stored.
    fn commit(&mut self, mut call: Call, change: Option<Change>) {
        let Some(change) = change else { return };
        call.revision += 1;
        self.track.extend(
            call.later_fixes
                .last()
                .filter(|later| later.number == call.revision)
                .map(|later| later.fix.clone()),
        );
        self.is_followed |= change.has_new_offers;
        self.call = call;
    }

    pub fn change(&mut self, rule: impl FnOnce(&mut Call) -> Option<Change>) {
        let mut call = self.call.clone();
        let change = rule(&mut call);
        self.commit(call, change);
    }
}

impl InMemory {
    pub fn new(fault: Option<Fault>) -> Self {
        Self {
            fault,
            clock: 0,
            psaps: Vec::new(),
            roster: Roster::default(),
            rows: Vec::new(),
            outage: None,
        }
    }

    pub fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }

    /// Moves the clock on, and takes out what has expired by then.
    fn tick(&mut self, ms: Ms) -> Time {
        self.clock += ms;
        let now = translate::time(self.clock);
        self.purge(now);
        now
    }

    pub fn purge(&mut self, now: Time) {
        let psaps = if self.has(Fault::LoweredCapIsIgnored) { &[][..] } else { &self.psaps };
        self.rows.retain_mut(|row| retention::enforce(&mut row.call, psaps, now) == Fate::Kept);
    }

    /// Newest first.
    pub fn earlier(&self) -> Vec<&Call> {
        self.rows.iter().rev().map(|row| &row.call).collect()
    }

    /// Takes news into a call, and keeps a note of it if the database is away.
    fn take_news(&mut self, id: CallId, news: News, now: Time) -> Result<(), Refusal> {
        let psaps = self.psaps.clone();
        let around =
            Surroundings { psaps: &psaps, route: &|place| route(Some(place), &psaps), now };
        let row = self.row(id).unwrap();

        let mut call = row.call.clone();
        let change = news::take(&mut call, &news, &around)?;
        let is_changed = change.is_some();
        row.commit(call, change);

        if let Some(outage) = self.outage.as_mut().filter(|_| is_changed) {
            outage.note_news(id, news, now);
        }
        Ok(())
    }

    pub fn row(&mut self, id: impl ToString) -> Option<&mut Row> {
        let id: CallId = id.to_string().parse().unwrap();
        self.rows.iter_mut().find(|row| row.call.id == id)
    }

    fn decide(&self, message: &Message, psaps: &[Psap], now: Time) -> Decision {
        let others = vec![Some(self.psaps.iter().map(|psap| psap.name.clone()).collect())];
        let facts = Facts {
            psaps,
            roster: &Roster { others, ..Roster::default() },
            match_window: MATCH_WINDOW,
            now,
        };
        let earlier = self.earlier();
        let decision = which_call::decide(message, &earlier, &facts);

        let eds = message.eds;
        let in_series = |is_like: &dyn Fn(&Call) -> bool| {
            let is_same = |call: &&&Call| {
                call.is_live()
                    && call.origin.envelope().unwrap().route.msg_seq == eds.route.msg_seq
                    && is_like(call)
            };
            earlier.iter().find(is_same).map_or(decision, |call| Decision::Update(call.id))
        };
        match (self.fault, decision) {
            (
                Some(Fault::RedialIsBuriedInEndedCall),
                Decision::NewCall(WhyNew::EarlierCallEnded),
            )
            | (Some(Fault::LaggingReplicaDropsUpdate), Decision::NotHere) => {
                Decision::Duplicate(CallId::nil())
            }
            (Some(Fault::RetryMakesSecondCall), Decision::Duplicate(_)) => {
                Decision::NewCall(WhyNew::NoEarlierCall)
            }
            (Some(Fault::ColleaguesAreMerged), Decision::NewCall(_)) => {
                in_series(&|call| call.caller_ids.iter().any(|id| eds.caller_ids.contains(id)))
            }
            (Some(Fault::AnonymousCallersAreMerged), Decision::NewCall(_)) => in_series(&|call| {
                call.caller_ids.is_empty()
                    && eds.caller_ids.is_empty()
                    && call.first_fix.locations == eds.fix.locations
            }),
            _ => decision,
        }
    }

    /// The call that a message would begin.
    pub fn draft(&self, message: &Message) -> Call {
        let routed = route(location::shown_alone(&message.eds.fix).place().as_ref(), &self.psaps);
        let psap = Psap::named(&self.psaps, routed.area.psap.as_deref().unwrap_or_default())
            .unwrap_or(&self.psaps[0]);
        let id = CallId::from_u128(self.clock as u128);
        let beginning = Beginning {
            id,
            secret: [0; 16],
            route: message.eds.route.clone(),
            namespace: String::new(),
            trace: None,
        };

        let mut call = new_call::begin(message, beginning, psap, &routed).unwrap();
        if self.has(Fault::OldFirstFixEndsCall) {
            call.annex.expiry_is_inferred = false;
        }
        call
    }

    pub fn start(&mut self, call: Call) {
        for id in which_call::relatives(&call, &self.earlier()) {
            self.row(id).unwrap().call.is_superseded =
                self.fault != Some(Fault::EndingRevivesOlderCall);
        }
        self.rows.push(Row { call, track: Vec::new(), is_followed: true });
    }

    fn update(&mut self, id: CallId, mut eds: Eds, now: Time) {
        let (fault, psaps) = (self.fault, self.psaps.clone());
        let row = self.row(id).unwrap();
        let first_offers = row.call.capabilities.clone();
        match fault {
            Some(Fault::UpdateLosesComment) => eds.blocks.clear(),
            Some(Fault::UndatedReturnIsIgnored)
                if eds.fix.measured_at().is_none()
                    && eds.fix.place() == row.call.first_fix.place() =>
            {
                eds.fix.locations.clear()
            }
            _ => {}
        }

        let route = |place: &Place| {
            route(Some(place).filter(|_| fault != Some(Fault::CallStaysWithFirstCentre)), &psaps)
        };
        let around = Surroundings { psaps: &psaps, route: &route, now };
        let psap = Psap::named(&psaps, &row.call.psap).unwrap_or(&psaps[0]);
        row.change(|call| {
            update::take_message(call, &Message::new(&eds, "ap"), psap, &around).ok()
        });

        match fault {
            Some(Fault::OldFirstFixIsNeverErased) => {
                row.call.first_fix.expires_at = row.call.expires_at
            }
            Some(Fault::UpdateLosesUri) => row.call.capabilities = first_offers,
            _ => {}
        }
    }

    fn look_up(&self, msisdn: &str, now: Time) -> Option<Match> {
        let country = self.psaps[0].country;
        let sought = match self.has(Fault::MsisdnIsReadAsNational) && msisdn.len() == 9 {
            true => Identity::number(&format!("+34{msisdn}"), None),
            false => Sought::Msisdn(msisdn.into()).identity(country),
        };
        let sought = Vec::from_iter(sought);

        let is_visible = |call: &Call| self.psaps.iter().any(|psap| call.is_seen_by(&psap.name));
        let mut calls: Vec<_> = self
            .rows
            .iter()
            .rev()
            .map(|row| &row.call)
            .filter(|call| is_visible(call) && voice::is_from(call, &sought))
            .collect();
        if self.has(Fault::EndingRevivesOlderCall) {
            calls.retain(|call| call.is_live());
        }

        let found = voice::choose(&calls, MATCH_WINDOW, now)?;
        let refuses_loan = self.has(Fault::SecondAppHidesGps) && found.located_by != found.call;
        Some(if refuses_loan {
            Match { located_by: found.call, age: Age::NoLocation, ..found }
        } else {
            found
        })
    }

    fn shown(&self, row: &Row, now: Time) -> Fix {
        let right = location::shown(&row.call, now).fix;
        let Some(last) = row.track.last().filter(|fix| fix.expires_at > now) else { return right };
        let is_by_slow_clock = right.warnings.contains(&Warning::ClockWrong)
            && right.measured_at() < Some(right.received_at);

        match self.fault {
            Some(Fault::AddressHidesPosition) if last.shape().is_none() => last.clone(),
            Some(Fault::CoarseHidesFine)
                if last.locations.len() == 1
                    && last.shape().and_then(Shape::reach) > Some(100.0)
                    && last.measured_at() >= right.measured_at() =>
            {
                Fix { locations: [last.locations.clone(), right.locations].concat(), ..right }
            }
            Some(Fault::OldGpsBesideFreshCellIsShown) if last.locations.len() == 2 => {
                Fix { locations: [last.locations.clone(), right.locations].concat(), ..right }
            }
            Some(Fault::SlowClockIsDropped) if is_by_slow_clock => {
                let latest_by_stamp = row
                    .track
                    .iter()
                    .chain([&row.call.first_fix])
                    .filter(|fix| fix.expires_at > now)
                    .max_by_key(|fix| fix.measured_at());
                Fix {
                    locations: [
                        location::shown_alone(latest_by_stamp.unwrap_or(last)).locations,
                        right.locations,
                    ]
                    .concat(),
                    ..right
                }
            }
            _ => right,
        }
    }
}

impl Subject for InMemory {
    fn now(&self) -> Ms {
        self.clock
    }

    fn number_block(&self) -> usize {
        3000
    }

    async fn wait(&mut self, ms: Ms) {
        self.tick(ms);
    }

    async fn configure(&mut self, centres: &[Centre; 2]) {
        self.psaps = centres.iter().map(translate::psap).collect();
        self.roster
            .uris
            .extend(centres.iter().map(|centre| (centre.name.clone(), centre.uri.clone())));
        let now = self.tick(TICK);
        if self.has(Fault::RenameOrphansCalls) {
            return;
        }

        let Self { psaps, roster, rows, .. } = self;
        for row in rows.iter_mut().filter(|row| row.call.is_live()) {
            // One plan may lead to another, which the next search finds.
            for _search in 0..3 {
                let routed = route(location::shown(&row.call, now).fix.place().as_ref(), psaps);
                let routed_to = routed.area.psap.as_deref().unwrap_or(&psaps[0].name);
                let home = orphans::new_home(&row.call, Some(routed_to), None, psaps, now)
                    .unwrap_or(&psaps[0]);
                row.change(|call| orphans::adopt(call, home, psaps, roster, now));
            }
        }
        self.tick(0);
    }

    async fn set_database(&mut self, is_there: bool) {
        let now = self.tick(0);
        match self.outage.take() {
            Some(outage) if is_there => self.store_notes(outage, now),
            None if !is_there => self.outage = Some(Outage::new(self.rows.clone())),
            unchanged => self.outage = unchanged,
        }
        self.tick(TICK);
    }

    async fn send(&mut self, sent: &stories::Message, replica: Replica) -> Answer {
        let now = self.tick(0);
        let eds = translate::eds(sent, now);
        let message = Message::new(&eds, "ap");
        if self.outage.is_some() {
            self.keep_message(&message, now);
            self.tick(TICK);
            return Answer::ShownWithoutReceipt;
        }

        let known = if replica == Replica::Lagging { &self.psaps[..1] } else { &self.psaps };

        let mut answer = Answer::Receipt;
        match self.decide(&message, known, now) {
            Decision::Duplicate(_) => {}
            Decision::Update(id) => self.update(id, eds.clone(), now),
            Decision::NotHere => answer = Answer::TryAgain,
            Decision::NewCall(_) => self.start(self.draft(&message)),
        }
        self.tick(if answer == Answer::Receipt { TICK } else { 0 });
        answer
    }

    async fn poll(&mut self, id: &str, says: &ProviderSays) -> Option<String> {
        let now = self.tick(0);
        let fault = self.fault;
        let row = self.row(id).filter(|row| row.is_followed)?;
        let uri = row.call.capabilities.first()?.uri.clone();

        let (poll, fix) = match says {
            ProviderSays::Location(message) => {
                (Poll::Answered, Some(translate::fix(&message.locations, message.expiry, now)))
            }
            ProviderSays::NotFound if fault != Some(Fault::One404StopsFollowing) => {
                (Poll::Missing, None)
            }
            ProviderSays::NotFound | ProviderSays::Gone => (Poll::Gone, None),
        };
        let next = following::next(&row.call, poll, now + Duration::from_secs(5), FOLLOW_FOR, now);
        let turn = Some(Turn { poll, next, restarted_at: row.call.annex.following.restarted_at });

        let id = row.call.id;
        self.take_news(id, News::Located { fix, turn }, now).unwrap();
        self.row(id).unwrap().is_followed = next == Next::AskAgain;
        self.tick(TICK);
        Some(uri)
    }

    async fn act(&mut self, id: &str, act: Act) {
        let now = self.tick(0);
        let psaps = self.psaps.clone();
        let row = self.row(id).unwrap();
        let (id, client) = (
            row.call.id,
            Client { name: "a call taker".into(), person: None, psaps: row.call.audience() },
        );

        match act {
            Act::Acknowledge => self.take_news(id, News::Acknowledged(client), now).unwrap(),
            Act::End => self.take_news(id, News::Ended(client), now).unwrap(),
            Act::Transfer => row.change(|call| {
                let other = psaps.iter().find(|psap| psap.name != call.psap)?;
                custody::transfer(call, other, &client.name, now).ok()?
            }),
        }
        self.tick(TICK);
    }

    async fn voice(&mut self, voice: &VoiceCall) -> VoiceAnswer {
        let now = self.tick(0);
        let mut found = self.look_up(&voice.msisdn, now);
        let waits = voice::is_worth_waiting(found)
            && !(self.has(Fault::LookUpDoesNotWaitWhenStale) && found.is_some());
        let mut data_behind = voice.data_behind.as_ref();
        if let Some(message) = data_behind.take_if(|_| waits) {
            self.send(message, Replica::Current).await;
            found = self.look_up(&voice.msisdn, now);
        }

        let own = voice.own_location.map(|own| translate::fix(&[own], None, now));
        let answer = self.redirect(found, own.as_ref(), now);
        if let Some(message) = data_behind {
            self.send(message, Replica::Current).await;
        }
        self.tick(TICK);
        answer
    }

    async fn calls(&mut self) -> Vec<Seen> {
        let now = self.tick(0);
        let see = |row: &Row| {
            let call = &row.call;
            let shown = self.shown(row, now);
            let ranked = shown.ranked();
            let track =
                [&call.first_fix].into_iter().chain(&row.track).filter(|fix| fix.expires_at > now);
            Seen {
                id: call.id.to_string(),
                revision: call.revision,
                seen_by: [0, 1].map(|centre| call.is_seen_by(&self.psaps[centre].name)),
                is_live: call.is_live(),
                position: ranked
                    .iter()
                    .copied()
                    .find(|location| location.shape().is_some())
                    .map(tag),
                address: ranked
                    .iter()
                    .copied()
                    .find(|location| location.civic().is_some())
                    .map(tag),
                track: track.flat_map(|fix| &fix.locations).map(tag).collect(),
                comments: call.blocks.iter().map(|block| block.xml.clone()).collect(),
                has_original: retention::has_original(call, now),
            }
        };
        self.rows.iter().map(see).collect()
    }
}

impl InMemory {
    fn redirect(&mut self, found: Option<Match>, own: Option<&Fix>, now: Time) -> VoiceAnswer {
        let by_own = own.and_then(Fix::place).map(|place| centre_of(&place).unwrap_or(0));
        let without_data = VoiceAnswer { centre: by_own, ..VoiceAnswer::default() };
        let Some(found) = found else { return without_data };

        let age = if self.has(Fault::StaleLocationBeatsInvite) && found.age == Age::Stale {
            Age::Fresh
        } else {
            found.age
        };
        let ours = location::shown(&self.row(found.located_by).unwrap().call, now).fix;
        let wanted = match voice::attachment(age, own, now) {
            Attachment::Nothing => return without_data,
            Attachment::AllButLocation => by_own,
            Attachment::Everything => ours.place().map(|place| centre_of(&place).unwrap_or(0)),
        };

        let (psaps, shares) = (self.psaps.clone(), !self.has(Fault::VoiceGoesWithoutData));
        let mut can_read = true;
        for id in [found.call, found.located_by].into_iter().filter(|_| shares) {
            let Some(centre) = wanted else { break };
            can_read &=
                self.take_news(id, News::VoiceGoesTo(psaps[centre].name.clone()), now).is_ok();
        }

        let in_charge = self.row(found.call).unwrap().call.psap.clone();
        let centre =
            wanted.filter(|_| can_read).or(psaps.iter().position(|psap| psap.name == in_charge));
        let ranked = ours.ranked();
        let location = ranked
            .iter()
            .copied()
            .find(|location| location.shape().is_some())
            .or(ranked.first().copied());
        VoiceAnswer { centre, call: Some(found.call.to_string()), location: location.map(tag) }
    }
}
