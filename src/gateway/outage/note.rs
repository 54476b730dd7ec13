//! Carries out the note of a change.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::content::Content;
use super::message::NotedMessage;
use super::news::Report;
use crate::gateway::chat::{Arriving, Noted, Placed};
use crate::gateway::{Error, Gateway};
use crate::model::{CallId, NoteId};
use crate::store::{Actor, NotedChange, Tier};

/// Replicas that cannot reach each other may each begin a call for one message. This has, for the
/// id that has lost, the call that has the message.
#[derive(Default)]
pub(in crate::gateway) struct Aliases(Mutex<HashMap<CallId, CallId>>);

impl Aliases {
    /// The message that was noted for the call `noted` has ended up in the call `actual`.
    pub fn record(&self, noted: CallId, actual: CallId) {
        if noted != actual {
            self.lock().insert(noted, actual);
        }
    }

    pub fn actual_call(&self, noted: CallId) -> Option<CallId> {
        self.lock().get(&noted).copied()
    }

    pub fn clear(&self) {
        self.lock().clear();
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<CallId, CallId>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gateway {
    /// Does to a tier what a note of any replica says, unless that has been done.
    pub(super) async fn carry_out(
        &self,
        tier: Tier<'_>,
        id: NoteId,
        change: &NotedChange,
    ) -> Result<(), Error> {
        match self.store()?.open_note::<Content<NotedMessage, Report, Arriving>>(change)? {
            Content::Message(message) => {
                self.carry_out_message(tier, Some(id), change, &message).await
            }
            Content::Chat(arriving) => {
                let noted = Some(Noted { id: Some(id), change });
                let placed = self.place_message(tier, noted, &Actor::gateway(), &arriving).await?;
                if let Placed::In(call) = placed {
                    self.aliases.record(change.call, call);
                }
                Ok(())
            }
            Content::News(report) => {
                let outcome = self.carry_out_news(tier, id, change, &report).await;
                let Err(refusal @ (Error::NotFound | Error::Refused(_) | Error::Forbidden(_))) =
                    outcome
                else {
                    return outcome;
                };

                if let (Tier::Database, Some((client, deed))) = (tier, report.deed()) {
                    let (call, cause) = (change.call, refusal.to_string());
                    tracing::warn!(%call, client, cause, "{deed} made without the database does not hold");
                }
                Ok(())
            }
        }
    }
}
