//! What must hold before the store serves: the server, the schema and the keyring.

use std::time::Duration;

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{Connection, Executor, FromRow, PgConnection, Row};
use tokio::time::timeout;

use super::replicas::{Enrolled, check_keyring, enrol};
use super::{DatabaseSettings, Keyring, Store, StoreError, standby};
use crate::model::Time;

const OLDEST_POSTGRES: i32 = 15;
const CHECK_DEADLINE: Duration = Duration::from_secs(5);
const MIGRATION_DEADLINE: Duration = Duration::from_secs(300);

impl Store {
    /// Migrates the database and checks that the keyring opens it. Replicas may do so at once.
    pub async fn prepare(&self, now: Time) -> Result<(), StoreError> {
        let outcome = self.migrate_and_join(now).await;
        if let Err(StoreError::Unavailable(cause)) = &outcome {
            self.database.health.lose(cause);
        }
        outcome
    }

    async fn migrate_and_join(&self, now: Time) -> Result<(), StoreError> {
        let mut connection = self.database.settings().connect_checked().await?;
        let keyring = self.keyring.load_full();

        timeout(CHECK_DEADLINE, standby::end_abandoned_waits(&mut connection)).await?;
        within(MIGRATION_DEADLINE, migrate(&mut connection)).await?;
        within(CHECK_DEADLINE, self.join_replicas(connection, &keyring, now)).await
    }

    /// Takes a new keyring, unless it lacks a key that is in use.
    pub async fn replace_keyring(&self, keyring: Keyring, now: Time) -> Result<(), StoreError> {
        let old_ids = self.keyring.load().ids();
        let new_ids = keyring.ids();

        let drops_a_key = old_ids.iter().any(|id| !new_ids.contains(id));
        if drops_a_key {
            self.database.settings().check(&keyring, now).await?;
        }

        if old_ids != new_ids {
            self.keyring.store(keyring.into());
            // This heartbeat tells the other replicas of the keys. If it fails, the next one will.
            let _ = self.beat().await;
        }

        Ok(())
    }

    /// Checks the keyring and records this replica, in one transaction. Then closes `connection`.
    async fn join_replicas(
        &self,
        mut connection: PgConnection,
        keyring: &Keyring,
        now: Time,
    ) -> Result<(), StoreError> {
        // Replicas take turns here. Otherwise two that start on an empty database with different
        // keyrings could both pass the check.
        let take_turn = "SET LOCAL idle_in_transaction_session_timeout = '3s'; \
            SELECT pg_advisory_xact_lock(112)";
        let mut transaction = connection.begin().await?;
        transaction.execute(take_turn).await?;

        check_keyring(&mut transaction, keyring, now).await?;

        enrol(&mut transaction, self.replica.id, keyring, Enrolled::AsRunning).await?;

        transaction.commit().await?;
        Ok(connection.close().await?)
    }
}

impl DatabaseSettings {
    /// Checks what [`Store::prepare`] checks, and changes nothing.
    pub async fn check(&self, keyring: &Keyring, now: Time) -> Result<(), StoreError> {
        let mut connection = self.connect_checked().await?;

        within(CHECK_DEADLINE, async {
            let has_schema: bool = sqlx::query_scalar("SELECT to_regclass('calls') IS NOT NULL")
                .fetch_one(&mut connection)
                .await?;
            if has_schema {
                check_keyring(&mut connection, keyring, now).await?;
            } else {
                check_may_create(&mut connection).await?;
            }

            Ok(connection.close().await?)
        })
        .await
    }

    async fn connect_checked(&self) -> Result<PgConnection, StoreError> {
        within(CHECK_DEADLINE, async {
            let mut connection = self.connect().await?;

            let mut second = self.connect().await?;
            check_sessions(&mut connection, &mut second).await?;
            second.close().await?;

            check_server(&mut connection).await?;
            Ok(connection)
        })
        .await
    }
}

/// Checks that each connection has a Postgres session to itself. A pooler such as PgBouncer can
/// share sessions between connections, which breaks settings, locks and prepared statements.
async fn check_sessions(
    first: &mut PgConnection,
    second: &mut PgConnection,
) -> Result<(), StoreError> {
    let own = session_of(first).await?;

    // A pooler may hand out the expected session by chance, so this looks several times.
    for _ in 0..4 {
        if session_of(second).await? == own || session_of(first).await? != own {
            return Err(StoreError::Failed(
                "the database is behind a pooler in transaction mode. \
                 Set PgBouncer's pool_mode to session, or connect directly"
                    .into(),
            ));
        }
    }

    Ok(())
}

/// A text that names the Postgres session that answers on `connection`.
async fn session_of(connection: &mut PgConnection) -> Result<String, StoreError> {
    let statement = "SELECT pg_backend_pid() || ' ' || pg_postmaster_start_time()";
    let row = connection.fetch_one(statement).await?;

    Ok(row.try_get(0)?)
}

#[derive(FromRow)]
struct ServerSettings {
    version: i32,
    fsync: String,
    commits_locally: bool,
}

async fn check_server(connection: &mut PgConnection) -> Result<(), StoreError> {
    let query = sqlx::query_as(
        "SELECT current_setting('server_version_num')::int / 10000 AS version,
                current_setting('fsync') AS fsync,
                current_setting('synchronous_commit') = 'local' AS commits_locally",
    );
    let ServerSettings { version, fsync, commits_locally } = query.fetch_one(connection).await?;

    if version < OLDEST_POSTGRES {
        return Err(StoreError::Failed(format!(
            "the database is Postgres {version}, and {OLDEST_POSTGRES} or later is needed"
        )));
    }

    if fsync != "on" {
        tracing::warn!("the database has fsync off, so a power cut can lose acknowledged calls");
    }
    if commits_locally {
        tracing::warn!("synchronous_commit is local, so a failover can lose acknowledged calls");
    }

    Ok(())
}

/// Checks that the role may create tables. Since Postgres 15, only a database's owner may do so by
/// default.
async fn check_may_create(connection: &mut PgConnection) -> Result<(), StoreError> {
    let query =
        sqlx::query_scalar("SELECT has_schema_privilege(current_schema(), 'CREATE') IS TRUE");
    if query.fetch_one(connection).await? {
        return Ok(());
    }
    Err(StoreError::Failed("its role may not create tables. Make it the database's owner".into()))
}

async fn migrate(connection: &mut PgConnection) -> Result<(), StoreError> {
    let mut migrator: Migrator = sqlx::migrate!();
    // In a rolling upgrade, an old replica may restart and find migrations that it does not know.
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
    timeout(deadline, work).await?
}
