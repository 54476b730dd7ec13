//! Finds where a stream starts: at its cursor, or else with the live calls.

use uuid::Uuid;

use super::cursor::{Cursor, Form, Given, Scope};
use crate::gateway::{Error, Gateway, Reader};
use crate::store::{LogPosition, LogState, Subscription};

pub(super) struct Place {
    pub cursor: Cursor,
    pub scope: Scope,
    pub footing: Footing,
    /// A cursor was given, and cannot be resumed.
    pub is_reset: bool,
}

/// How far a stream can be relied on to have given all the calls.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Footing {
    Sure,
    /// Memory lacked some of the live calls, so they are listed again when the database returns.
    PartlyListed,
    /// The replica has yet to see the log, and checks the cursor when it does.
    OnTrust,
}

impl Gateway {
    pub(super) async fn place(
        &self,
        reader: &Reader,
        subscription: &Subscription,
        given: Option<&Given>,
    ) -> Result<Place, Error> {
        let Some(log) = self.store()?.log_state(given.map_or(0, Given::seq)).await? else {
            return Ok(place_on_trust(subscription, given));
        };

        let scope = Scope::of(log.id, &reader.psaps);
        let resumed = match given {
            Some(given) => self.resume(given, scope, &log).await?,
            None => None,
        };
        Ok(Place {
            is_reset: given.is_some() && resumed.is_none(),
            cursor: resumed.unwrap_or_else(|| Cursor::start(subscription.bookmark_at(log.head))),
            scope,
            footing: Footing::Sure,
        })
    }

    /// `None` unless the log goes on from the cursor with no gap.
    async fn resume(
        &self,
        given: &Given,
        scope: Scope,
        log: &LogState,
    ) -> Result<Option<Cursor>, Error> {
        let Some((mut cursor, form)) = given.within(scope) else { return Ok(None) };
        if form == Form::Plain {
            if !self.store()?.first_release_has_seen(cursor.bookmark.log.seq).await? {
                return Ok(None);
            }
            cursor.bookmark.log = log.asked;
        }

        // If notes that it was sent have been lost, the subscriber has calls that nobody else knows of.
        let has_lost_notes = self.store()?.has_lost_any(&cursor.bookmark.notes).await?;
        Ok((log.continues(cursor.bookmark.log) && !has_lost_notes).then_some(cursor))
    }
}

/// Accepts the cursor unchecked, for a replica that has yet to see the log. A reset would
/// make the subscriber forget calls that this replica cannot give it again.
fn place_on_trust(subscription: &Subscription, given: Option<&Given>) -> Place {
    let scope = given.map_or(Scope::of(Uuid::nil(), &[]), Given::claimed_scope);
    let cursor = match given.and_then(|given| given.within(scope)) {
        Some((cursor, _)) => cursor,
        None => Cursor::start(subscription.bookmark_at(LogPosition::default())),
    };
    Place { cursor, scope, footing: Footing::OnTrust, is_reset: false }
}
