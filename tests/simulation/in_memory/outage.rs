//! Goes on without the list that stands for the database, and carries the notes out on it afterwards.

use super::faults::Fault;
use super::gateway::{InMemory, MATCH_WINDOW, Row};
use super::translate::route;
use crate::model::*;
use crate::rules::news::News;
use crate::rules::outage::{self, Placing, Verdict};
use crate::rules::update::Surroundings;
use crate::rules::which_call::{Decision, Facts, Message};

pub struct Outage {
    /// The calls as the database has them.
    stored: Vec<Row>,
    notes: Vec<Note>,
    origin: i64,
}

#[derive(Clone)]
struct Note {
    id: NoteId,
    at: Time,
    content: Content,
}

#[derive(Clone)]
enum Content {
    Message { eds: Box<Eds>, verdict: Verdict, own_call: Box<Call> },
    News(CallId, News),
}

impl Outage {
    pub fn new(stored: Vec<Row>) -> Self {
        let earlier = stored.iter().flat_map(|row| row.call.annex.notes.lasts());
        let origin = earlier.map(|note| note.origin).max().unwrap_or(0) + 1;
        Self { stored, notes: Vec::new(), origin }
    }

    pub fn note_news(&mut self, call: CallId, news: News, at: Time) {
        self.note(Content::News(call, news), at);
    }

    fn known_calls(&self) -> Vec<CallId> {
        self.stored.iter().map(|row| row.call.id).chain(self.notes.iter().map(Note::call)).collect()
    }

    fn note(&mut self, content: Content, at: Time) -> Note {
        let id = NoteId { origin: self.origin, number: self.notes.len() as i64 + 1 };
        self.notes.push(Note { id, at, content });
        self.notes.last().unwrap().clone()
    }
}

impl InMemory {
    pub fn keep_message(&mut self, message: &Message, now: Time) {
        let (earlier, roster) = (self.earlier(), Roster::default());
        let facts = Facts { psaps: &self.psaps, roster: &roster, match_window: MATCH_WINDOW, now };
        let joins = match outage::decide(message, &earlier, &facts) {
            Decision::Duplicate(_) | Decision::NotHere => return,
            Decision::Update(id) => Some(id),
            Decision::NewCall(_) => None,
        };

        // Memory still has a call that a lowered cap hides, so that counts as weighed too.
        let verdict = Verdict { joins, weighed: self.outage.as_ref().unwrap().known_calls() };
        let (eds, own_call) = (Box::new(message.eds.clone()), Box::new(self.draft(message)));
        let note =
            self.outage.as_mut().unwrap().note(Content::Message { eds, verdict, own_call }, now);
        self.carry_out(&note);
    }

    /// Two replicas each store every note, and the second may be any number of notes behind.
    pub fn store_notes(&mut self, Outage { stored, mut notes, .. }: Outage, now: Time) {
        let shown = std::mem::replace(&mut self.rows, stored);
        self.spoil(&mut notes, now);

        for (index, note) in notes.iter().enumerate() {
            self.purge(note.at);
            self.carry_out(note);
            if self.has(Fault::NoteIsStoredTwice) {
                self.rows.iter_mut().for_each(|row| row.call.annex.notes = Tally::default());
            }

            // The notes of a call that has expired are erased.
            for repeated in &notes[..=index] {
                if self.row(repeated.call()).is_some() {
                    self.carry_out(repeated);
                }
            }
        }

        for Row { call, is_followed, .. } in shown {
            if let Some(row) = self.row(call.id) {
                row.call.revision = row.call.revision.max(call.revision) + 1;
                row.is_followed = is_followed;
            }
        }
    }

    fn spoil(&mut self, notes: &mut Vec<Note>, now: Time) {
        if self.has(Fault::PurgeComesBeforeNotes) {
            self.purge(now);
        }
        notes.retain_mut(|note| match &mut note.content {
            Content::Message { verdict, own_call, .. } => {
                if self.has(Fault::StoredCallGetsAnotherId) {
                    own_call.id = CallId::from_u128(own_call.id.as_u128() + 1);
                }
                verdict.joins.is_some() || !self.has(Fault::UnretriedCallIsNeverStored)
            }
            Content::News(_, News::Ended(_)) => !self.has(Fault::EndWithoutDatabaseIsDropped),
            Content::News(..) => true,
        });
    }

    fn carry_out(&mut self, note: &Note) {
        let (psaps, roster, id) = (self.psaps.clone(), Roster::default(), Some(note.id));
        let around = Surroundings {
            psaps: &psaps,
            route: &|place| route(Some(place), &psaps),
            now: note.at,
        };

        match &note.content {
            Content::News(call, news) => {
                if let Some(row) = self.row(call) {
                    row.change(|call| outage::take_news(call, news, id, &around).ok()?);
                }
            }
            Content::Message { eds, verdict, own_call } => {
                let message = Message::new(eds, "ap");
                let facts = Facts {
                    psaps: &psaps,
                    roster: &roster,
                    match_window: MATCH_WINDOW,
                    now: note.at,
                };
                match outage::place(
                    &message,
                    verdict,
                    id,
                    Some(own_call.id),
                    &self.earlier(),
                    &facts,
                ) {
                    Placing::AlreadyIn(_) | Placing::Nowhere | Placing::NotHere => {}
                    Placing::Begins => self.start((**own_call).clone()),
                    Placing::Updates(call) => self.row(call).unwrap().change(|call| {
                        let psap = Psap::named(&psaps, &call.psap).unwrap_or(&psaps[0]);
                        outage::take_message(call, &message, psap, id, &around).ok()
                    }),
                }
            }
        }
    }
}

impl Note {
    fn call(&self) -> CallId {
        match &self.content {
            Content::Message { verdict, own_call, .. } => verdict.joins.unwrap_or(own_call.id),
            Content::News(call, _) => *call,
        }
    }
}
