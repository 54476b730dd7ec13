//! The console's sign-in links and sessions. Only the hash of a secret is stored.

use aws_lc_rs::digest::{SHA256, digest};
use sqlx::FromRow;

use super::database::Query;
use super::{Store, StoreError};
use crate::model::{CallId, Time};

#[derive(FromRow)]
pub struct Pass {
    /// The chain of the client that it acts for, in DER.
    pub certificates: Vec<Vec<u8>>,
    /// Empty means all of the client's.
    pub psaps: Vec<String>,
    /// The call to open first.
    pub call_id: Option<CallId>,
    pub expires_at: Time,
}

impl Store {
    pub async fn add_link(&self, secret: &str, pass: &Pass) -> Result<(), StoreError> {
        let query = || {
            sqlx::query(
                "INSERT INTO passes VALUES ($1, true, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
            )
            .bind(hash(secret))
            .bind(&pass.certificates)
            .bind(&pass.psaps)
            .bind(pass.call_id)
            .bind(pass.expires_at)
        };
        self.database.rows(query).await.map(drop)
    }

    /// Turns a link into a session, which only one request can do.
    pub async fn redeem_link(
        &self,
        link: &str,
        session: &str,
        now: Time,
        until: Time,
    ) -> Result<Option<Pass>, StoreError> {
        self.pass(|| {
            sqlx::query("UPDATE passes SET hash = $2, is_link = false, expires_at = $4 WHERE (hash = $1 AND is_link OR hash = $2) AND expires_at > $3 RETURNING *")
                .bind(hash(link)).bind(hash(session)).bind(now).bind(until)
        })
        .await
    }

    pub async fn session(&self, secret: &str, now: Time) -> Result<Option<Pass>, StoreError> {
        self.pass(|| {
            sqlx::query("SELECT * FROM passes WHERE hash = $1 AND NOT is_link AND expires_at > $2")
                .bind(hash(secret))
                .bind(now)
        })
        .await
    }

    pub async fn end_session(&self, secret: &str) -> Result<(), StoreError> {
        self.database
            .rows(|| sqlx::query("DELETE FROM passes WHERE hash = $1").bind(hash(secret)))
            .await
            .map(drop)
    }

    pub async fn trim_passes(&self, now: Time) -> Result<(), StoreError> {
        self.database
            .rows(|| sqlx::query("DELETE FROM passes WHERE expires_at <= $1").bind(now))
            .await
            .map(drop)
    }

    async fn pass<'q>(&self, query: impl Fn() -> Query<'q>) -> Result<Option<Pass>, StoreError> {
        Ok(self.database.rows(query).await?.first().map(Pass::from_row).transpose()?)
    }
}

fn hash(secret: &str) -> Vec<u8> {
    digest(&SHA256, secret.as_bytes()).as_ref().to_vec()
}
