//! What must hold before the store serves: the server, the schema and the keyring.

use std::time::Duration;

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{Connection, Executor, PgConnection, Row};

use super::replicas::{check_keyring, enrol};
use super::{DatabaseSettings, Keyring, Store, StoreError};
use crate::model::Time;

const OLDEST_POSTGRES: i32 = 15;
const CHECK_DEADLINE: Duration = Duration::from_secs(5);
const MIGRATION_DEADLINE: Duration = Duration::from_secs(300);

impl Store {
    /// Migrates the database and checks that the keyring opens it. Replicas may do so at once.
    pub async fn prepare(&self, now: Time) -> Result<(), StoreError> {
        let (mut connection, keyring) =
            (self.database.settings().connect_checked().await?, self.keyring.load_full());
        within(MIGRATION_DEADLINE, migrate(&mut connection)).await?;
        within(CHECK_DEADLINE, async {
            let mut transaction = connection.begin().await?;
            // Of two first starts with different keyrings, only one may succeed.
            transaction.execute("SET LOCAL idle_in_transaction_session_timeout = '3s'; SELECT pg_advisory_xact_lock(112)").await?;
            check_keyring(&mut transaction, &keyring, now).await?;
            enrol(&mut transaction, self.replica.id, &keyring, true).await?;
            transaction.commit().await?;
            Ok(connection.close().await?)
        })
        .await?;
        self.database.mark_prepared();
        self.beat().await?;
        self.feed.check(&self.database).await
    }

    /// Takes a new keyring, unless it lacks a key that is in use.
    pub async fn replace_keyring(&self, keyring: Keyring, now: Time) -> Result<(), StoreError> {
        let old = self.keyring.load().ids();
        if old.iter().any(|id| !keyring.ids().contains(id)) {
            self.database.settings().check(&keyring, now).await?;
        }
        if old != keyring.ids() {
            self.keyring.store(keyring.into());
            // If this fails, the next one tells the other replicas.
            let _ = self.beat().await;
        }
        Ok(())
    }
}

impl DatabaseSettings {
    /// Checks what [`Store::prepare`] checks, and changes nothing.
    pub async fn check(&self, keyring: &Keyring, now: Time) -> Result<(), StoreError> {
        let mut connection = self.connect_checked().await?;
        within(CHECK_DEADLINE, async {
            if sqlx::query_scalar("SELECT to_regclass('calls') IS NOT NULL")
                .fetch_one(&mut connection)
                .await?
            {
                check_keyring(&mut connection, keyring, now).await?;
            }
            Ok(connection.close().await?)
        })
        .await
    }

    async fn connect_checked(&self) -> Result<PgConnection, StoreError> {
        within(CHECK_DEADLINE, async {
            let (mut connection, mut second) = (self.connect().await?, self.connect().await?);
            check_sessions(&mut connection, &mut second).await?;
            second.close().await?;
            check_server(&mut connection).await?;
            Ok(connection)
        })
        .await
    }
}

/// A pooler that lends sessions out between transactions breaks settings, locks and prepared statements.
async fn check_sessions(
    first: &mut PgConnection,
    second: &mut PgConnection,
) -> Result<(), StoreError> {
    const SESSION: &str = "SELECT pg_backend_pid() || ' ' || pg_postmaster_start_time()";
    let own: String = first.fetch_one(SESSION).await?.try_get(0)?;
    for _ in 0..4 {
        if second.fetch_one(SESSION).await?.try_get::<&str, _>(0)? == own
            || first.fetch_one(SESSION).await?.try_get::<&str, _>(0)? != own
        {
            return Err(StoreError::Failed("the database is behind a pooler in transaction mode. Set PgBouncer's pool_mode to session, or connect directly".into()));
        }
    }
    Ok(())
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

async fn within<T>(
    deadline: Duration,
    work: impl Future<Output = Result<T, StoreError>>,
) -> Result<T, StoreError> {
    tokio::time::timeout(deadline, work).await?
}
