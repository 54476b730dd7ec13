//! Gives a client one call, by its id or by its token.

use std::time::Duration;

use crate::gateway::{CallView, Error, Gateway, Reader, now};
use crate::model::{CallId, Fix, Token};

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

impl Gateway {
    pub async fn get(
        &self,
        reader: &Reader,
        id: CallId,
        extras: Extras,
    ) -> Result<FullCall, Error> {
        let store = self.store()?;
        let stored =
            self.audited(reader, id, if extras.original { "get_original" } else { "get" }).await?;
        let original = if extras.original { store.original(&stored, now()).await? } else { None };
        let mut track = Vec::new();
        if extras.track {
            track.push(stored.call.first_fix.clone());
            track.extend(store.later_fixes(&stored, now()).await?);
        }
        let view = self.view(reader, stored.call)?.ok_or(Error::NotFound)?;
        Ok(FullCall {
            original: original.map(|xml| view.show_original(xml)).transpose()?,
            track: track.into_iter().filter_map(|fix| view.show_fix(fix)).collect(),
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
        let stored = match Token::parse(token) {
            Some(token) => self
                .visible(reader, token.call)
                .await?
                .filter(|stored| stored.call.token() == token),
            None => None,
        };
        self.audit(reader, "dereference", stored.as_ref().map(|stored| &stored.call)).await?;
        let (stored, _) = self.freshen(reader, stored.ok_or(Error::NotFound)?, refresh).await?;
        self.view(reader, stored.call)?.ok_or(Error::NotFound)
    }
}
