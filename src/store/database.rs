//! Connections to Postgres. Every statement has a deadline, and runs in a transaction of its own.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, PoolError, RecycleError, RecycleResult};
use sqlx::postgres::{PgArguments, PgConnectOptions, PgRow};
use sqlx::{ConnectOptions, PgConnection, Postgres};
use tokio::time::timeout;

use super::StoreError;

/// The longest that one statement may take, the wait for a connection included.
const STATEMENT_DEADLINE: Duration = Duration::from_secs(3);
const CONNECT_DEADLINE: Duration = Duration::from_secs(2);
/// A plan made while the tables were empty must not scan them during a surge.
const SESSION_SETTINGS: &str = "SET enable_seqscan = off; SET jit = off; SET plan_cache_mode = force_generic_plan; \
    SET statement_timeout = '10s'; SET default_transaction_isolation = 'read committed'";

pub(super) type Query<'q> = sqlx::query::Query<'q, Postgres, PgArguments>;

#[derive(Clone)]
pub struct DatabaseSettings {
    options: PgConnectOptions,
}

impl DatabaseSettings {
    /// The error never quotes the URL, which may hold a password.
    pub fn from_url(url: &str) -> Result<Self, String> {
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err("it must start with postgres://".into());
        }
        let options = PgConnectOptions::from_str(url).map_err(|error| error.to_string())?;
        Ok(Self::new(options))
    }

    pub(super) fn from_socket(folder: &Path, user: &str) -> Self {
        let options = PgConnectOptions::new_without_pgpass().socket(folder).port(5432);
        Self::new(
            options
                .username(user)
                .database("postgres")
                .ssl_mode(sqlx::postgres::PgSslMode::Disable),
        )
    }

    fn new(options: PgConnectOptions) -> Self {
        Self { options: options.application_name("pemea-gateway").disable_statement_logging() }
    }

    pub(super) fn options(&self) -> PgConnectOptions {
        self.options.clone()
    }

    pub(super) async fn connect(&self) -> Result<PgConnection, StoreError> {
        let connecting = timeout(CONNECT_DEADLINE, self.options.connect());
        Ok(connecting
            .await
            .map_err(|_| StoreError::Unavailable("connecting timed out".into()))??)
    }
}

pub struct Database {
    pool: managed::Pool<Connector>,
    /// Raised when a connection fails, which retires all the connections as old as it.
    generation: Arc<AtomicU64>,
    prepared: AtomicBool,
}

impl Database {
    pub fn new(settings: DatabaseSettings, max_connections: usize) -> Result<Self, StoreError> {
        let generation = Arc::new(AtomicU64::new(0));
        let builder =
            managed::Pool::builder(Connector { settings, generation: generation.clone() });
        let pool = builder.max_size(max_connections).queue_mode(managed::QueueMode::Lifo).build();
        Ok(Self {
            pool: pool.map_err(|error| StoreError::Failed(error.to_string()))?,
            generation,
            prepared: AtomicBool::new(false),
        })
    }

    pub(super) fn settings(&self) -> &DatabaseSettings {
        &self.pool.manager().settings
    }

    pub(super) fn mark_prepared(&self) {
        self.prepared.store(true, Ordering::Release);
    }

    /// Runs the statement that `query` builds. It runs again if its connection turns out to be
    /// dead, so every statement must be safe to repeat.
    pub(super) async fn rows<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
    ) -> Result<Vec<PgRow>, StoreError> {
        if !self.prepared.load(Ordering::Acquire) {
            return Err(StoreError::Unavailable("it has not been reached since the start".into()));
        }
        let attempts = async {
            match self.attempt(query()).await {
                Err(StoreError::Unavailable(_)) => self.attempt(query()).await,
                outcome => outcome,
            }
        };
        timeout(STATEMENT_DEADLINE, attempts).await.unwrap_or_else(|_| {
            self.retire_connections();
            Err(StoreError::Unavailable("it did not answer in time".into()))
        })
    }

    pub(super) async fn row<'q>(&self, query: impl Fn() -> Query<'q>) -> Result<PgRow, StoreError> {
        self.rows(query).await?.pop().ok_or(sqlx::Error::RowNotFound.into())
    }

    pub(super) fn retire_connections(&self) {
        self.generation.fetch_add(1, Ordering::Relaxed);
    }

    async fn attempt(&self, query: Query<'_>) -> Result<Vec<PgRow>, StoreError> {
        let mut pooled = self.pool.get().await.map_err(|error| match error {
            // Whatever the cause, the sender should try again.
            PoolError::Backend(StoreError::Failed(cause) | StoreError::Unavailable(cause)) => {
                StoreError::Unavailable(cause)
            }
            other => StoreError::Unavailable(other.to_string()),
        })?;
        let connection: &mut Connection = &mut pooled;
        connection.in_use = true;
        let outcome = query.fetch_all(&mut connection.inner).await.map_err(StoreError::from);
        connection.in_use = false;
        if let Err(StoreError::Unavailable(_)) = outcome {
            self.generation.fetch_max(connection.generation + 1, Ordering::Relaxed);
            drop(Object::take(pooled));
        }
        outcome
    }
}

struct Connector {
    settings: DatabaseSettings,
    generation: Arc<AtomicU64>,
}

struct Connection {
    inner: PgConnection,
    generation: u64,
    /// Still set in the pool if its statement was abandoned half way.
    in_use: bool,
}

impl managed::Manager for Connector {
    type Type = Connection;
    type Error = StoreError;

    async fn create(&self) -> Result<Connection, StoreError> {
        let generation = self.generation.load(Ordering::Relaxed);
        let mut inner = self.settings.connect().await?;
        sqlx::Executor::execute(&mut inner, SESSION_SETTINGS).await?;
        Ok(Connection { inner, generation, in_use: false })
    }

    async fn recycle(&self, connection: &mut Connection, _: &Metrics) -> RecycleResult<StoreError> {
        let sound =
            !connection.in_use && connection.generation == self.generation.load(Ordering::Relaxed);
        if sound { Ok(()) } else { Err(RecycleError::message("retired")) }
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        // SQLSTATE classes: connection, rollback, resources, operator action, system, and read-only.
        const PASSING: [&str; 6] = ["08", "40", "53", "57", "58", "25006"];
        match &error {
            sqlx::Error::Database(refusal) => {
                let code = refusal.code().unwrap_or_default();
                if PASSING.iter().any(|class| code.starts_with(class)) {
                    Self::Unavailable(refusal.message().to_owned())
                } else {
                    Self::Failed(format!("the database refused: {}", refusal.message()))
                }
            }
            // A certificate that fails its check arrives as invalid data.
            sqlx::Error::Io(cause) if cause.kind() != std::io::ErrorKind::InvalidData => {
                Self::Unavailable(cause.to_string())
            }
            sqlx::Error::Protocol(cause) => Self::Unavailable(cause.clone()),
            _ => Self::Failed(format!("database: {error}")),
        }
    }
}
