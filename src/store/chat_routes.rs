//! Remembers where each chat was first sent. Later messages must go to the same place, although
//! they may carry another location or none.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::keyring::Hash;
use super::{Store, StoreError};
use crate::model::{CallId, Time};

const MAX_REMEMBERED: usize = 20_000;

#[derive(Clone, Debug, PartialEq)]
pub struct ChatRoute {
    /// `None` for a target that only the ECRF (the Emergency Call Routing Function) knows.
    pub psap: Option<String>,
    pub target: String,
    pub is_answered: bool,
    pub call_id: Option<CallId>,
}

/// The routes that this replica has used, with their expiry, for when the database is away.
#[derive(Default)]
pub(super) struct RememberedRoutes(Mutex<HashMap<Hash, (ChatRoute, Time)>>);

impl Store {
    /// The route of the chat `key`, which is then kept until `until`.
    pub async fn chat_route(
        &self,
        key: &str,
        now: Time,
        until: Time,
    ) -> Result<Option<ChatRoute>, StoreError> {
        let hashes = self.keyring.load().hashes(&[key.to_owned()]);
        let query = || {
            sqlx::query("UPDATE chat_routes SET expires_at = $3 WHERE hash = ANY ($1) AND expires_at > $2 RETURNING *")
                .bind(&hashes)
                .bind(now)
                .bind(until)
        };
        let asking = async { self.database.rows(query).await?.first().map(route).transpose() };
        let stored = self.or_memory(asking, || Ok(None)).await?;

        let remembered = self.chat_routes.recall(&hashes, now);
        match (stored, remembered) {
            (Some(route), _) => Ok(Some(self.remember_route(key, route, now, until))),
            // The route was chosen while the database was away, so it has yet to be stored.
            (None, Some(route)) => self.claim_chat_route(key, route, now, until).await.map(Some),
            (None, None) => Ok(None),
        }
    }

    /// Returns `wanted`, unless another replica has decided first.
    pub async fn claim_chat_route(
        &self,
        key: &str,
        wanted: ChatRoute,
        now: Time,
        until: Time,
    ) -> Result<ChatRoute, StoreError> {
        // During a rotation, another replica may not hold the newest key yet, and must find the route too.
        let hash = self.replica.sealing_key(&self.keyring.load()).hash(key);
        let clear = || {
            sqlx::query("DELETE FROM chat_routes WHERE hash = $1 AND expires_at <= $2")
                .bind(hash)
                .bind(now)
        };
        let claim = || {
            sqlx::query(
                "INSERT INTO chat_routes VALUES ($1, $2, $3, $4, $5, $6)
                 ON CONFLICT (hash) DO UPDATE SET expires_at = excluded.expires_at RETURNING *",
            )
            .bind(hash)
            .bind(&wanted.psap)
            .bind(&wanted.target)
            .bind(wanted.is_answered)
            .bind(wanted.call_id)
            .bind(until)
        };

        let claiming = async {
            self.database.rows(clear).await?;
            route(&self.database.row(claim).await?)
        };
        let route = self.or_memory(claiming, || Ok(wanted.clone())).await?;
        Ok(self.remember_route(key, route, now, until))
    }

    pub async fn trim_chat_routes(&self, now: Time) -> Result<(), StoreError> {
        self.chat_routes.lock().retain(|_, (_, until)| *until > now);

        let query = || sqlx::query("DELETE FROM chat_routes WHERE expires_at <= $1").bind(now);
        self.database.background_rows(query).await?;
        Ok(())
    }

    fn remember_route(&self, key: &str, route: ChatRoute, now: Time, until: Time) -> ChatRoute {
        let hash = self.keyring.load().newest().hash(key);
        let mut routes = self.chat_routes.lock();
        if routes.len() >= MAX_REMEMBERED {
            routes.retain(|_, (_, until)| *until > now);
        }

        if routes.len() < MAX_REMEMBERED || routes.contains_key(&hash) {
            routes.insert(hash, (route.clone(), until));
        }
        route
    }
}

impl RememberedRoutes {
    fn recall(&self, hashes: &[Hash], now: Time) -> Option<ChatRoute> {
        let routes = self.lock();
        let mut known = hashes.iter().filter_map(|hash| routes.get(hash));
        known.find(|(_, until)| *until > now).map(|(route, _)| route.clone())
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Hash, (ChatRoute, Time)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn route(row: &PgRow) -> Result<ChatRoute, StoreError> {
    Ok(ChatRoute {
        psap: row.try_get("psap")?,
        target: row.try_get("target")?,
        is_answered: row.try_get("is_answered")?,
        call_id: row.try_get("call_id")?,
    })
}
