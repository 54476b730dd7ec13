//! Gives a client one call, by its id or by its token.

use std::time::Duration;

use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{Action, CallId, Fix, Movement, Token};
use crate::rules::{location, movement, retention};
use crate::store::Stored;

/// The parts of a call that are fetched only on request.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    pub original: bool,
    pub track: bool,
}

pub struct FullCall {
    pub view: CallView,
    pub original: Option<String>,
    /// Oldest first.
    pub track: Vec<Fix>,
}

impl FullCall {
    /// `None` unless the track shows the caller moving.
    pub fn movement(&self) -> Option<Movement> {
        movement::from_track(self.view.fix(), &self.track)
    }
}

impl Gateway {
    pub async fn get(
        &self,
        reader: &Reader,
        id: CallId,
        extras: Extras,
    ) -> Result<FullCall, Error> {
        let store = self.store()?;
        let action = if extras.original { Action::GetOriginal } else { Action::Get };
        let stored = self.audited(reader, id, action).await?;

        let original = if extras.original { store.original(&stored, now()).await? } else { None };
        let mut track = Vec::new();
        if extras.track {
            track.push(stored.call.first_fix.clone());
            track.extend(store.later_fixes(&stored, now()).await?);
        }

        let view = self.view(reader, stored.call)?.ok_or(Error::NotFound)?;
        let original = original.filter(|_| retention::has_original(&view.call, now()));
        Ok(FullCall {
            original: original.map(|xml| view.show_original(xml)).transpose()?,
            track: location::in_order_of_time(
                track.into_iter().filter_map(|fix| view.show_fix(fix)).collect(),
            ),
            view,
        })
    }

    /// The call behind a reach-back URI. The token alone is not enough: the reader must be allowed too.
    /// For up to `refresh`, the provider is first asked for a fresh fix.
    pub async fn dereference(
        &self,
        reader: &Reader,
        token: &str,
        refresh: Duration,
    ) -> Result<CallView, Error> {
        let mut stored = self.audited_by_token(reader, Token::parse(token)).await?;
        if self.can_freshen(&stored.call, refresh) {
            let id = stored.call.id;
            self.freshen(stored, refresh).await;
            stored = self.visible(reader, id).await?.ok_or(Error::NotFound)?;
        }
        self.view(reader, stored.call)?.ok_or(Error::NotFound)
    }

    async fn audited_by_token(
        &self,
        reader: &Reader,
        token: Option<Token>,
    ) -> Result<Stored, Error> {
        let glimpsed = token.and_then(|token| self.glimpse(reader, token.call));
        if let Some(stored) = glimpsed.filter(|stored| Some(stored.call.token()) == token) {
            return self.audited_glimpse(reader, stored, Action::Dereference).await;
        }

        let stored = self.behind_token(reader, token).await?;
        self.audit(reader, Action::Dereference, stored.as_ref().map(|stored| &stored.call)).await?;
        stored.ok_or(Error::NotFound)
    }

    async fn behind_token(
        &self,
        reader: &Reader,
        token: Option<Token>,
    ) -> Result<Option<Stored>, Error> {
        let Some(token) = token else { return Ok(None) };
        match self.load(token.call).await? {
            Some(stored) if stored.call.token() != token => self.as_if_absent(&stored),
            Some(stored) if reader.may_see(&stored.call) => Ok(Some(stored)),
            Some(stored) => self.open_to_specialist(reader, stored).await,
            None => Ok(None),
        }
    }
}
