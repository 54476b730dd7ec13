//! Plays a story: moves the callers, writes their messages, and tells the checker what really happened.

use std::collections::VecDeque;

use super::checker::{Broken, Checker};
use super::story::*;
use super::subject::*;

struct Director<'d, S> {
    story: &'d Story,
    subject: &'d mut S,
    checker: Checker,
    centres: [Centre; 2],
    people: [Person; 3],
    /// For tags, comments, URIs and `msgSeq`.
    counter: usize,
    sent: Vec<(usize, Message)>,
    delayed: VecDeque<(usize, Message)>,
    has_database: bool,
}

#[derive(Clone, Copy)]
struct Person {
    town: Town,
    street: u8,
    last_gps: Option<Measurement>,
    /// For each app, the number of its current call.
    sessions: [usize; 2],
}

/// The error says which promise broke, and at which step.
pub async fn play(story: &Story, subject: &mut impl Subject) -> Result<(), String> {
    let centres = Centre::as_at_first();
    subject.configure(&centres).await;

    let mut director = Director {
        story,
        subject,
        checker: Checker::new(&centres),
        centres,
        people: [Person { town: Town::Madrid, street: 0, last_gps: None, sessions: [0; 2] }; 3],
        counter: 0,
        sent: Vec::new(),
        delayed: VecDeque::new(),
        has_database: true,
    };
    for (index, step) in story.steps.iter().enumerate() {
        director
            .take(*step)
            .await
            .map_err(|broken| format!("After step {}: {broken}", index + 1))?;
    }
    Ok(())
}

impl<S: Subject> Director<'_, S> {
    async fn take(&mut self, step: Step) -> Result<(), Broken> {
        match step {
            Step::CallTaker(_, Act::Transfer) | Step::Rename { .. } if !self.has_database => {}
            Step::DatabaseGoes | Step::DatabaseReturns => {
                self.has_database = matches!(step, Step::DatabaseReturns);
                self.subject.set_database(self.has_database).await;
                if self.has_database {
                    self.checker.database_returns(&self.subject.calls().await);
                }
            }
            Step::Wait(ms) => self.subject.wait(ms).await,
            Step::Move { caller, town, street } => {
                self.people[caller] = Person { town, street, ..self.people[caller] };
                return Ok(());
            }
            Step::Dial(sending) => {
                let message = self.dial(sending);
                return self.deliver(sending.caller, message, Replica::Current).await;
            }
            Step::Update(sending, way) => {
                let message = self.compose(sending);
                return match way {
                    Way::Prompt => self.deliver(sending.caller, message, Replica::Current).await,
                    Way::ByLaggingReplica => {
                        self.deliver(sending.caller, message, Replica::Lagging).await
                    }
                    Way::Delayed => {
                        self.delayed.push_back((sending.caller, message));
                        Ok(())
                    }
                };
            }
            Step::ReleaseDelayed => {
                let Some((caller, message)) = self.delayed.pop_front() else { return Ok(()) };
                return self.deliver(caller, message, Replica::Current).await;
            }
            Step::Retry(back) => {
                let Some((caller, message)) = self.sent.iter().rev().nth(back).cloned() else {
                    return Ok(());
                };
                return self.deliver(caller, message, Replica::Current).await;
            }
            Step::Poll(back, polled) => return self.poll(back, polled).await,
            Step::CallTaker(back, act) => {
                let Some((id, _)) = self.checker.live_call(back) else { return Ok(()) };
                self.subject.act(&id, act).await;
                self.checker.acted(&id, act);
            }
            Step::Voice(voicing) => return self.voice(voicing).await,
            Step::Rename { centre, keeps_uri } => {
                let name = format!("centre{}", self.next_number());
                if !keeps_uri {
                    self.centres[centre].uri = format!("sip:sos@{name}.example");
                }
                self.centres[centre].name = name;
                self.subject.configure(&self.centres).await;
            }
            Step::LowerCap { centre } => {
                self.centres[centre].cap = 10 * MINUTE;
                self.subject.configure(&self.centres).await;
                self.checker.set_caps(&self.centres);
                if !self.has_database {
                    self.checker.cap_is_lowered_in_outage();
                }
            }
        }

        let calls = self.subject.calls().await;
        self.checker.after_other_step(calls, self.subject.now())
    }

    async fn deliver(
        &mut self,
        caller: usize,
        message: Message,
        replica: Replica,
    ) -> Result<(), Broken> {
        let received_at = self.subject.now();
        if self.subject.send(&message, replica).await == Answer::TryAgain {
            assert_ne!(self.subject.send(&message, Replica::Current).await, Answer::TryAgain);
        }

        let calls = self.subject.calls().await;
        self.checker.after_receipt(caller, &message, received_at, calls, self.subject.now())?;
        self.sent.push((caller, message));
        Ok(())
    }

    async fn poll(&mut self, back: usize, polled: Polled) -> Result<(), Broken> {
        let Some((id, caller)) = self.checker.live_call(back) else { return Ok(()) };
        let answer = match polled {
            Polled::Answers(Locating::Nothing) => return Ok(()),
            Polled::Answers(locating) => ProviderSays::Location(self.compose(Sending {
                caller,
                app: 0,
                locating,
                has_comment: false,
                has_new_uri: false,
            })),
            Polled::NotFound => ProviderSays::NotFound,
            Polled::Gone => ProviderSays::Gone,
        };

        let asked_at = self.subject.now();
        let asked = self.subject.poll(&id, &answer).await;
        self.checker.polled(&id, asked, &answer, asked_at)?;

        let calls = self.subject.calls().await;
        self.checker.after_other_step(calls, self.subject.now())
    }

    async fn voice(&mut self, voicing: Voicing) -> Result<(), Broken> {
        let caller = voicing.caller;
        let now = self.subject.now();
        let numbers = self.numbers(caller);

        // A call from the office can be told from a colleague's only while the caller's app is heard from.
        let from_office = voicing.from_office && self.checker.was_just_heard(caller, now);
        let Some(number) = (if from_office { numbers.last() } else { numbers.first() }) else {
            return Ok(());
        };
        let is_shared = from_office && numbers.len() > 1;

        let sending = Sending {
            caller,
            app: 0,
            locating: Locating::Gps,
            has_comment: false,
            has_new_uri: false,
        };
        let voice = VoiceCall {
            msisdn: number.trim_start_matches('+').into(),
            own_location: voicing
                .has_own_location
                .then(|| Measurement { stamp: Some(now), ..self.gps(caller) }),
            data_behind: voicing.data_follows.then(|| self.dial(sending)),
        };
        let was_located = self.checker.may_look_fresh(caller, now);
        let answer = self.subject.voice(&voice).await;

        let calls = self.subject.calls().await;
        match &voice.data_behind {
            Some(message) => {
                self.checker.after_receipt(caller, message, now, calls, self.subject.now())?
            }
            None => self.checker.after_other_step(calls, self.subject.now())?,
        }

        // With a fresh location at hand the gateway need not wait, and may answer for the call before.
        let need_not_wait = voicing.data_follows && was_located;
        let knew_everything = !is_shared && !need_not_wait;
        self.checker.after_voice(caller, &voice, &answer, knew_everything, now)
    }

    fn dial(&mut self, sending: Sending) -> Message {
        self.people[sending.caller].sessions[sending.app] = self.next_number();
        self.compose(sending)
    }

    fn compose(&mut self, sending: Sending) -> Message {
        let Sending { caller, app, .. } = sending;
        let provider = self.story.providers[app];
        let now = self.subject.now();

        Message {
            app,
            msg_seq: match provider.msg_seq {
                MsgSeq::NewForEachCall => Some(self.people[caller].sessions[app]),
                MsgSeq::AlwaysTheSame => Some(0),
                MsgSeq::None => None,
            },
            stamp: provider.stamps_messages.then_some(now),
            numbers: self.numbers(caller),
            cell: (self.subject.number_block() * 10 + caller) as u64,
            locations: self.locate(caller, sending.locating),
            expiry: provider.retention.map(|retention| now + retention),
            comment: sending.has_comment.then(|| format!("comment {}", self.next_number())),
            uri: sending.has_new_uri.then(|| format!("http://ap.example/{}", self.next_number())),
        }
    }

    fn numbers(&self, caller: usize) -> Vec<String> {
        let block = self.subject.number_block();
        let mobile = |caller: usize| format!("+34376{block:04}1{caller}");
        match self.story.callers[caller].number {
            Number::Mobile => vec![mobile(caller)],
            Number::MobileAndOffice => vec![mobile(caller), format!("+34910{block:04}11")],
            // An Andorran number with the digits of the first caller's national one.
            Number::Foreign => vec![mobile(0).replace("+34", "+")],
            Number::Anonymous => Vec::new(),
        }
    }

    fn locate(&mut self, caller: usize, locating: Locating) -> Vec<Measurement> {
        match locating {
            Locating::Nothing => Vec::new(),
            Locating::Gps => {
                let gps = self.gps(caller);
                self.people[caller].last_gps = Some(gps);
                vec![gps]
            }
            Locating::CachedGps => match self.people[caller].last_gps {
                Some(cached) => vec![cached],
                None => self.locate(caller, Locating::Gps),
            },
            Locating::UndatedGps => vec![Measurement { stamp: None, ..self.gps(caller) }],
            Locating::OldGps(age) => vec![self.old_gps(caller, age)],
            Locating::Cell => vec![self.cell(caller)],
            Locating::OldGpsBesideCell => vec![self.old_gps(caller, 3 * HOUR), self.cell(caller)],
            Locating::HomeAddress => {
                vec![Measurement { circle: None, stamp: None, ..self.gps(caller) }]
            }
        }
    }

    fn gps(&mut self, caller: usize) -> Measurement {
        let Person { town, street, .. } = self.people[caller];
        let now = self.subject.now();
        let stamp = Some(now + self.story.callers[caller].clock_error);
        Measurement {
            tag: self.next_number(),
            caller,
            town,
            circle: Some(spot(town, street, 10.0)),
            true_time: now,
            stamp,
        }
    }

    fn old_gps(&mut self, caller: usize, age: Ms) -> Measurement {
        let fresh = self.gps(caller);
        Measurement {
            town: Town::Madrid,
            circle: Some(spot(Town::Madrid, 1, 10.0)),
            true_time: fresh.true_time - age,
            stamp: fresh.stamp.map(|stamp| stamp - age),
            ..fresh
        }
    }

    /// Streets 0 and 1 are in one cell, and street 2 in another.
    fn cell(&mut self, caller: usize) -> Measurement {
        let Person { town, street, .. } = self.people[caller];
        let fresh = self.gps(caller);
        let mast = if street == 2 { 2 } else { 0 };
        Measurement {
            circle: Some(spot(town, mast, 5000.0)),
            stamp: Some(fresh.true_time),
            ..fresh
        }
    }

    fn next_number(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }
}

fn spot(town: Town, street: u8, radius: f64) -> Circle {
    let (lat, lon) = match town {
        Town::Madrid => (40.40, -3.70),
        Town::Barcelona => (41.36, 2.12),
        Town::Paris => (48.85, 2.35),
    };
    Circle { lat: lat + [0.0, 0.01, 0.07][usize::from(street)], lon, radius }
}
