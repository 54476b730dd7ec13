//! The pool. Every statement has a deadline, and runs in a transaction of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, PoolError, RecycleError, RecycleResult};
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::{PgConnection, Postgres};
use tokio::time::timeout;

use super::{DatabaseSettings, StoreError};

/// The longest that one statement may take, the wait for a connection included.
const STATEMENT_DEADLINE: Duration = Duration::from_secs(3);
/// A plan made while the tables were empty must not scan them during a surge, and the session of a
/// replica that has vanished must not keep its locks.
const SESSION_SETTINGS: &str = "SET enable_seqscan = off; SET jit = off; SET plan_cache_mode = force_generic_plan; \
    SET statement_timeout = '10s'; SET default_transaction_isolation = 'read committed'; \
    SET tcp_keepalives_idle = 2; SET tcp_keepalives_interval = 1; SET tcp_keepalives_count = 2";

pub(super) type Query<'q> = sqlx::query::Query<'q, Postgres, PgArguments>;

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

    pub(super) fn pool_status(&self) -> deadpool::Status {
        self.pool.status()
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
            // A leader that has been cut off may still look writable.
            self.settings().prefer_another_host();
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
