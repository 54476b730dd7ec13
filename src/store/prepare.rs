//! What must hold before the store serves: the server, the schema and the keyring.

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{Connection, PgConnection};

use super::keyring::KeyId;
use super::{DatabaseSettings, Keyring, Store, StoreError};
use crate::model::Time;

const OLDEST_POSTGRES: i32 = 15;

impl Store {
    /// Migrates the database and checks that the keyring opens it. Replicas may do so at once.
    pub async fn prepare(&self, now: Time) -> Result<(), StoreError> {
        let mut connection = self.database.settings().connect().await?;
        check_server(&mut connection).await?;
        migrate(&mut connection).await?;
        check_keyring(&mut connection, &self.keyring.load_full(), now).await?;
        let _ = connection.close().await;
        self.database.mark_prepared();
        self.feed.check(&self.database).await
    }

    /// Takes a new keyring, unless it lacks a key that a call is sealed with.
    pub async fn replace_keyring(&self, keyring: Keyring, now: Time) -> Result<(), StoreError> {
        if self.keyring.load().keys().any(|old| keyring.key(old.id()).is_err()) {
            self.database.settings().check(&keyring, now).await?;
        }
        self.keyring.store(keyring.into());
        Ok(())
    }
}

impl DatabaseSettings {
    /// Checks what [`Store::prepare`] checks, and changes nothing.
    pub async fn check(&self, keyring: &Keyring, now: Time) -> Result<(), StoreError> {
        let mut connection = self.connect().await?;
        check_server(&mut connection).await?;
        if sqlx::query_scalar("SELECT to_regclass('calls') IS NOT NULL")
            .fetch_one(&mut connection)
            .await?
        {
            check_keyring(&mut connection, keyring, now).await?;
        }
        Ok(connection.close().await?)
    }
}

async fn check_server(connection: &mut PgConnection) -> Result<(), StoreError> {
    let (version, fsync): (i32, String) = sqlx::query_as(
        "SELECT current_setting('server_version_num')::int / 10000, current_setting('fsync')",
    )
    .fetch_one(connection)
    .await?;
    if version < OLDEST_POSTGRES {
        return Err(StoreError::Failed(format!(
            "the database is Postgres {version}, and {OLDEST_POSTGRES} or later is needed"
        )));
    }
    if fsync != "on" {
        tracing::warn!("the database has fsync off, so a power cut can lose acknowledged calls");
    }
    Ok(())
}

async fn migrate(connection: &mut PgConnection) -> Result<(), StoreError> {
    let mut migrator: Migrator = sqlx::migrate!();
    // In a rolling upgrade, an old replica may restart after a new one has migrated.
    migrator.set_ignore_missing(true);
    migrator.run_direct(None, connection, false).await.map_err(|error| match error {
        MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) => cause.into(),
        other => StoreError::Failed(format!("the database cannot be migrated: {other}")),
    })
}

async fn check_keyring(
    connection: &mut PgConnection,
    keyring: &Keyring,
    now: Time,
) -> Result<(), StoreError> {
    let missing: Option<(i64, i64)> = sqlx::query_as(
        "SELECT key_id, count(*) FROM calls WHERE expires_at > $1 AND key_id <> ALL ($2) GROUP BY key_id LIMIT 1",
    )
    .bind(now)
    .bind(keyring.keys().map(|key| key.id().0).collect::<Vec<_>>())
    .fetch_optional(connection)
    .await?;
    match missing {
        None => Ok(()),
        Some((id, calls)) => Err(StoreError::Failed(format!(
            "wrong keyring: {calls} unexpired call(s) are sealed with key {}, which it does not hold. \
             Every replica needs a copy of the same keyring file",
            KeyId(id)
        ))),
    }
}
