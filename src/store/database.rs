//! The pool. Every statement has a deadline, and runs in a transaction of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, PoolError, RecycleError, RecycleResult};
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::{Executor, PgConnection, Postgres};
use tokio::sync::Mutex;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep_until, timeout, timeout_at};

use super::health::Health;
use super::{DatabaseSettings, StoreError, standby};

/// The longest that one statement may take, the wait for a connection included.
const STATEMENT_DEADLINE: Duration = Duration::from_secs(3);
/// A connection that has not answered for this long is taken to be frozen.
const SILENCE: Duration = Duration::from_secs(1);
/// Set on every new connection.
///
/// Postgres reuses query plans. One made while the tables were empty could read a whole table
/// during a surge, so such scans are turned off. The keepalives make Postgres notice a replica that
/// has vanished, and release its locks. A heartbeat must wait for the disk and the standby as a call does.
const SESSION_SETTINGS: &str = "SET enable_seqscan = off; \
    SET jit = off; \
    SET plan_cache_mode = force_generic_plan; \
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'; \
    SET statement_timeout = '4s'; \
    SET default_transaction_isolation = 'read committed'; \
    SET tcp_keepalives_idle = 2; \
    SET tcp_keepalives_interval = 1; \
    SET tcp_keepalives_count = 2";

pub(super) type Query<'q> = sqlx::query::Query<'q, Postgres, PgArguments>;

pub struct Database {
    pool: managed::Pool<Connector>,
    /// Each connection notes this number when it opens, and is reused only while it is unchanged.
    /// It goes up when a connection fails, because the others have probably failed too.
    generation: Arc<AtomicU64>,
    pub(super) health: Health,
}

#[derive(Clone, Copy, PartialEq)]
enum Urgency {
    /// A call or a client waits for it. If it fails or hangs, the database counts as away.
    Urgent,
    Background,
}

impl Database {
    pub fn new(settings: DatabaseSettings, max_connections: usize) -> Result<Self, StoreError> {
        let generation = Arc::new(AtomicU64::new(0));
        let connector =
            Connector { settings, generation: generation.clone(), opening: Mutex::default() };

        let pool = managed::Pool::builder(connector)
            .max_size(max_connections)
            .queue_mode(managed::QueueMode::Lifo)
            .build()
            .map_err(|error| StoreError::Failed(error.to_string()))?;

        Ok(Self { pool, generation, health: Health::new() })
    }

    pub(super) fn settings(&self) -> &DatabaseSettings {
        &self.pool.manager().settings
    }

    pub(super) fn pool_status(&self) -> deadpool::Status {
        self.pool.status()
    }

    /// Runs the statement that `query` builds. It runs again if its connection turns out to be
    /// dead, so every statement must be safe to repeat. An audit entry may then be doubled.
    pub(super) async fn rows<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
    ) -> Result<Vec<PgRow>, StoreError> {
        let outcome = self.run(query, Urgency::Urgent).await;
        if let Err(StoreError::Unavailable(cause)) = &outcome {
            self.give_up(cause);
        }
        outcome
    }

    /// Like [`Self::rows`], for a statement that nobody waits for and that may be slow. Its failure
    /// does not mark the database as away.
    pub(super) async fn background_rows<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
    ) -> Result<Vec<PgRow>, StoreError> {
        self.run(query, Urgency::Background).await
    }

    pub(super) async fn row<'q>(&self, query: impl Fn() -> Query<'q>) -> Result<PgRow, StoreError> {
        only_row(self.rows(query).await?)
    }

    pub(super) async fn background_row<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
    ) -> Result<PgRow, StoreError> {
        only_row(self.background_rows(query).await?)
    }

    /// Marks the database as away, which also ends every statement that is under way.
    pub(super) fn give_up(&self, cause: &str) {
        if self.health.is_up() {
            self.health.lose(cause);
            self.retire_connections();
        }
    }

    /// Replaces all the connections with `first`.
    pub(super) async fn start_afresh(&self, mut first: PgConnection) -> Result<(), StoreError> {
        self.retire_connections();
        set_up(&mut first).await?;

        let generation = self.generation.load(Ordering::Relaxed);
        let opened =
            tokio::spawn(async move { Ok(Connection { inner: first, generation, in_use: false }) });
        if let Some(stale) = self.pool.manager().opening.lock().await.replace(opened) {
            stale.abort();
        }
        Ok(())
    }

    fn retire_connections(&self) {
        self.generation.fetch_add(1, Ordering::Relaxed);
        self.pool.retain(|_, _| false);
    }

    async fn run<'q>(
        &self,
        query: impl Fn() -> Query<'q>,
        urgency: Urgency,
    ) -> Result<Vec<PgRow>, StoreError> {
        let started = Instant::now();
        let patience = match urgency {
            Urgency::Urgent => self.health.policy().patience.min(STATEMENT_DEADLINE),
            Urgency::Background => STATEMENT_DEADLINE,
        };

        let attempts = async {
            let first_cause = match self.attempt(query(), started, patience).await {
                Err(StoreError::Unavailable(cause)) if started.elapsed() < patience => cause,
                outcome => return outcome,
            };
            match self.attempt(query(), started, patience).await {
                // Report both causes, because the first may be the server's own reason for closing
                // the connection.
                Err(StoreError::Unavailable(cause)) if cause != first_cause => {
                    Err(StoreError::Unavailable(format!("{first_cause}; then: {cause}")))
                }
                outcome => outcome,
            }
        };
        self.health.unless_away(attempts).await
    }

    async fn attempt(
        &self,
        query: Query<'_>,
        started: Instant,
        patience: Duration,
    ) -> Result<Vec<PgRow>, StoreError> {
        let deadline = started + STATEMENT_DEADLINE;
        let mut pooled = tokio::select! {
            biased;
            pooled = self.take_connection() => pooled?,
            () = self.health.silence(started, patience) => return Err(StoreError::no_answer(patience)),
            () = sleep_until(deadline) => return Err(StoreError::Busy),
        };
        let connection: &mut Connection = &mut pooled;
        let sent = Instant::now();

        connection.in_use = true;
        let running = standby::confirmed(query.fetch_all(&mut connection.inner));
        let Ok(outcome) = timeout_at(deadline.min(sent + patience), running).await else {
            // If most of the time went on waiting for the pool, the connection may well be sound.
            let is_frozen = sent.elapsed() >= patience.min(SILENCE);
            if is_frozen && self.retire_generation(connection.generation) {
                // A database leader that is cut off from its cluster may still look writable.
                self.settings().prefer_another_host();
            }

            discard(pooled);
            return Err(if is_frozen { StoreError::no_answer(patience) } else { StoreError::Busy });
        };
        connection.in_use = false;

        if let Err(StoreError::Unavailable(_)) = outcome {
            self.retire_generation(connection.generation);
            discard(pooled);
        } else {
            self.health.note_answer();
        }
        outcome
    }

    async fn take_connection(&self) -> Result<Object<Connector>, StoreError> {
        // Every failure to get a connection counts as `Unavailable`, so that the sender of the
        // request tries again.
        self.pool.get().await.map_err(|error| match error {
            PoolError::Backend(error) => StoreError::Unavailable(error.cause()),
            other => StoreError::Unavailable(other.to_string()),
        })
    }

    /// Stops the reuse of every connection of `generation`. False if that had been done already.
    fn retire_generation(&self, generation: u64) -> bool {
        let previous = self.generation.fetch_max(generation + 1, Ordering::Relaxed);
        previous == generation
    }
}

fn only_row(mut rows: Vec<PgRow>) -> Result<PgRow, StoreError> {
    rows.pop().ok_or(sqlx::Error::RowNotFound.into())
}

/// Closes a connection instead of returning it to the pool.
fn discard(pooled: Object<Connector>) {
    drop(Object::take(pooled));
}

struct Connector {
    settings: DatabaseSettings,
    generation: Arc<AtomicU64>,
    /// The connection that is being opened. There is one at a time, because on a busy machine
    /// several handshakes can slow each other until all time out, again and again. If the statement
    /// that asked for it gives up, the next statement gets it.
    opening: Mutex<Option<JoinHandle<Result<Connection, StoreError>>>>,
}

struct Connection {
    inner: PgConnection,
    generation: u64,
    /// True while a statement runs. If it is still true back in the pool, the statement was
    /// abandoned half way, and the connection must not be reused.
    in_use: bool,
}

impl managed::Manager for Connector {
    type Type = Connection;
    type Error = StoreError;

    async fn create(&self) -> Result<Connection, StoreError> {
        let mut opening = self.opening.lock().await;

        let settings = self.settings.clone();
        let generation = self.generation.load(Ordering::Relaxed);
        let open = async move {
            let mut inner = settings.connect().await?;
            set_up(&mut inner).await?;
            Ok(Connection { inner, generation, in_use: false })
        };

        let outcome = opening.get_or_insert_with(|| tokio::spawn(open)).await;
        *opening = None;

        outcome.map_err(|error| StoreError::Failed(error.to_string()))?
    }

    async fn recycle(&self, connection: &mut Connection, _: &Metrics) -> RecycleResult<StoreError> {
        let is_current = connection.generation == self.generation.load(Ordering::Relaxed);
        let sound = !connection.in_use && is_current;

        if sound { Ok(()) } else { Err(RecycleError::message("retired")) }
    }
}

async fn set_up(connection: &mut PgConnection) -> Result<(), StoreError> {
    let statements = async {
        connection.execute(SESSION_SETTINGS).await?;
        connection.execute(standby::SEND_WARNINGS).await?;
        standby::end_abandoned_waits(connection).await;
        Ok(())
    };
    timeout(SILENCE, statements).await?
}

/// How the Postgres error codes (SQLSTATE) begin for faults that may pass by themselves.
const PASSING_CODES: [&str; 9] = [
    "08",    // The connection failed.
    "40",    // The transaction was rolled back.
    "53",    // The server is short of resources.
    "55P03", // A lock was not to be had in time.
    "57",    // An operator or a timeout intervened.
    "58",    // The server's system failed.
    "0A000", // A restore has replaced the tables that a prepared statement was made for.
    "XX000", // The same, for the types that the connection knows.
    "25006", // The server is read-only.
];

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        match &error {
            sqlx::Error::Database(refusal) => {
                let code = refusal.code().unwrap_or_default();
                if PASSING_CODES.iter().any(|start| code.starts_with(start)) {
                    Self::Unavailable(refusal.message().to_owned())
                } else {
                    Self::Failed(format!("the database refused: {}", refusal.message()))
                }
            }
            // A rejected certificate shows as invalid data, and trying again will not mend it.
            sqlx::Error::Io(cause) if cause.kind() != std::io::ErrorKind::InvalidData => {
                Self::Unavailable(cause.to_string())
            }
            sqlx::Error::Io(cause) => Self::Failed(tls_failure(&cause.to_string())),
            sqlx::Error::Protocol(cause) => Self::Unavailable(cause.clone()),
            _ => Self::Failed(format!("database: {error}")),
        }
    }
}

/// The TLS library is stricter than libpq's, and names its finer causes only in text.
fn tls_failure(cause: &str) -> String {
    let advice = if cause.contains("UnsupportedCertVersion") {
        "Its certificate is X.509 version 1, and needs reissuing with a subjectAltName"
    } else if cause.contains("CaUsedAsEndEntity") {
        "Its certificate is marked as a CA. Issue one under it"
    } else {
        "Check sslrootcert, and that the host's name is in the certificate's subjectAltName"
    };
    format!("TLS with the database fails ({cause}). {advice}")
}
