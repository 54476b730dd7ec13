//! The pool. Every statement has a deadline, and runs in a transaction of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, PoolError, RecycleError, RecycleResult};
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::{PgConnection, Postgres};
use tokio::sync::Mutex;
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout, timeout_at};

use super::{DatabaseSettings, StoreError};

/// The longest that one statement may take, the wait for a connection included.
const STATEMENT_DEADLINE: Duration = Duration::from_secs(3);
/// A connection that has not answered for this long is taken to be frozen.
const SILENCE: Duration = Duration::from_secs(1);
/// A plan made while the tables were empty must not scan them during a surge, and the session of a
/// replica that has vanished must not keep its locks.
const SESSION_SETTINGS: &str = "SET enable_seqscan = off; SET jit = off; SET plan_cache_mode = force_generic_plan; \
    SET statement_timeout = '4s'; SET default_transaction_isolation = 'read committed'; \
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
        let builder = managed::Pool::builder(Connector {
            settings,
            generation: generation.clone(),
            opening: Mutex::default(),
        });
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
    /// dead, so every statement must be safe to repeat. An audit entry may then be doubled.
    pub(super) async fn rows<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
    ) -> Result<Vec<PgRow>, StoreError> {
        if !self.prepared.load(Ordering::Acquire) {
            return Err(StoreError::Unavailable("it has not been reached since the start".into()));
        }
        let deadline = Instant::now() + STATEMENT_DEADLINE;
        match self.attempt(query(), deadline).await {
            Err(StoreError::Unavailable(_)) if Instant::now() < deadline => {
                self.attempt(query(), deadline).await
            }
            outcome => outcome,
        }
    }

    pub(super) async fn row<'q>(&self, query: impl Fn() -> Query<'q>) -> Result<PgRow, StoreError> {
        self.rows(query).await?.pop().ok_or(sqlx::Error::RowNotFound.into())
    }

    pub(super) fn retire_connections(&self) {
        self.generation.fetch_add(1, Ordering::Relaxed);
    }

    async fn attempt(&self, query: Query<'_>, deadline: Instant) -> Result<Vec<PgRow>, StoreError> {
        let pooled = timeout_at(deadline, self.pool.get()).await?;
        let mut pooled = pooled.map_err(|error| match error {
            // Whatever the cause, the sender should try again.
            PoolError::Backend(StoreError::Failed(cause) | StoreError::Unavailable(cause)) => {
                StoreError::Unavailable(cause)
            }
            other => StoreError::Unavailable(other.to_string()),
        })?;
        let (connection, started): (&mut Connection, _) = (&mut pooled, Instant::now());
        let retire =
            |generation| self.generation.fetch_max(generation + 1, Ordering::Relaxed) == generation;
        connection.in_use = true;
        let Ok(outcome) = timeout_at(deadline, query.fetch_all(&mut connection.inner)).await else {
            // A statement that spent its time waiting for the pool says nothing of the link.
            if started.elapsed() > SILENCE && retire(connection.generation) {
                // A leader that has been cut off may still look writable.
                self.settings().prefer_another_host();
            }
            drop(Object::take(pooled));
            return Err(StoreError::too_slow());
        };
        connection.in_use = false;
        let outcome = outcome.map_err(StoreError::from);
        if let Err(StoreError::Unavailable(_)) = outcome {
            retire(connection.generation);
            drop(Object::take(pooled));
        }
        outcome
    }
}

struct Connector {
    settings: DatabaseSettings,
    generation: Arc<AtomicU64>,
    /// One connection is opened at a time, and goes to the next statement if its own gives up.
    /// Otherwise, on a busy machine, rival handshakes can all time out for ever.
    opening: Mutex<Option<JoinHandle<Result<Connection, StoreError>>>>,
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
        let mut opening = self.opening.lock().await;
        let (settings, generation) =
            (self.settings.clone(), self.generation.load(Ordering::Relaxed));
        let open = async move {
            let mut inner = settings.connect().await?;
            timeout(SILENCE, sqlx::Executor::execute(&mut inner, SESSION_SETTINGS)).await??;
            Ok(Connection { inner, generation, in_use: false })
        };
        let outcome = opening.get_or_insert_with(|| tokio::spawn(open)).await;
        *opening = None;
        outcome.map_err(|error| StoreError::Failed(error.to_string()))?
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
