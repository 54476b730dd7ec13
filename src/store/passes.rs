//! The console's sign-in links and sessions. Only the hash of a secret is stored.

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use sqlx::FromRow;

use super::database::Query;
use super::memory::Body;
use super::{Store, StoreError};
use crate::model::{CallId, Time};

#[derive(Clone, Serialize, Deserialize, FromRow)]
pub struct Pass {
    /// The certificate chain, in DER, of the client that the pass acts for.
    pub certificates: Vec<Vec<u8>>,
    /// The PSAPs whose calls it may read. Empty means all of the client's.
    pub psaps: Vec<String>,
    /// The call to open first.
    pub call_id: Option<CallId>,
    pub expires_at: Time,
    /// The call taker that it is for.
    #[serde(default)]
    pub person: Option<String>,
}

impl Store {
    pub async fn add_link(&self, secret: &str, pass: &Pass) -> Result<(), StoreError> {
        let query = || {
            sqlx::query(
                "WITH added AS (
                     INSERT INTO passes VALUES ($1, true, $2, $3, $4, $5) ON CONFLICT DO NOTHING RETURNING hash
                 )
                 INSERT INTO pass_people SELECT hash, $6 FROM added WHERE $6::text IS NOT NULL",
            )
            .bind(hash(secret))
            .bind(&pass.certificates)
            .bind(&pass.psaps)
            .bind(pass.call_id)
            .bind(pass.expires_at)
            .bind(&pass.person)
        };

        self.database.rows(query).await?;
        Ok(())
    }

    /// Turns a link into a session, which only one request can do.
    pub async fn redeem_link(
        &self,
        link: &str,
        session: &str,
        now: Time,
        until: Time,
    ) -> Result<Option<Pass>, StoreError> {
        // `OR hash = $2` makes the statement safe to repeat: a second run finds its own session.
        let statement = "UPDATE passes SET hash = $2, is_link = false, expires_at = $4
                         WHERE (hash = $1 AND is_link OR hash = $2) AND expires_at > $3
                         RETURNING *, (SELECT person FROM pass_people WHERE hash IN ($1, $2))";
        let query =
            || sqlx::query(statement).bind(hash(link)).bind(hash(session)).bind(now).bind(until);

        let pass = self.pass(query).await?;
        if let Some(pass) = &pass {
            self.memory.read().mirror.sign_in(hash(session).into(), pass.clone());
        }
        self.mirror_due.notify_one();
        Ok(pass)
    }

    pub async fn session(&self, secret: &str, now: Time) -> Result<Option<Pass>, StoreError> {
        let statement = "SELECT * FROM passes LEFT JOIN pass_people USING (hash)
                         WHERE hash = $1 AND NOT is_link AND expires_at > $2";
        let query = || sqlx::query(statement).bind(hash(secret)).bind(now);

        let recall = || Ok(self.memory.read().mirror.session(&hash(secret), now)?);
        self.or_memory(self.pass(query), recall).await
    }

    pub async fn end_session(&self, secret: &str) -> Result<(), StoreError> {
        let query = || sqlx::query("DELETE FROM passes WHERE hash = $1").bind(hash(secret));
        let deleting = async { self.database.rows(query).await.map(drop) };

        // Anybody can ask to sign out, so only a known session gets a note, or the notes could fill
        // memory. An unknown session gets an error instead of success, because a sibling may just
        // have begun it and it would stay valid.
        let keep = || {
            self.memory.change(|state| {
                let known = state.mirror.session(&hash(secret), Time::UNIX_EPOCH)?;
                known.ok_or(StoreError::NotInMemory)?;
                state.note(Body::SignOut(hash(secret).into()));
                Ok(())
            })
        };
        self.or_memory(deleting, keep).await?;

        self.memory.read().mirror.sign_out(&hash(secret));
        self.mirror_due.notify_one();
        self.hand_over_notes().await;
        Ok(())
    }

    pub async fn trim_passes(&self, now: Time) -> Result<(), StoreError> {
        let query = || sqlx::query("DELETE FROM passes WHERE expires_at <= $1").bind(now);

        self.database.background_rows(query).await?;
        Ok(())
    }

    /// The pass that `query` returns, if it returns one.
    async fn pass<'q>(&self, query: impl Fn() -> Query<'q>) -> Result<Option<Pass>, StoreError> {
        let rows = self.database.rows(query).await?;
        let Some(row) = rows.first() else { return Ok(None) };

        Ok(Some(Pass::from_row(row)?))
    }
}

fn hash(secret: &str) -> Vec<u8> {
    digest(&SHA256, secret.as_bytes()).as_ref().to_vec()
}
