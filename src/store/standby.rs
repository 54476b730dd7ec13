//! Commits that wait for a synchronous standby.
//!
//! Postgres has such a commit on its own disk before it waits. So a wait that is cancelled does
//! not fail: the commit succeeds with a warning, and a failover can still lose it.

use std::cell::Cell;
use std::fmt::Debug;
use std::sync::LazyLock;

use sqlx::{Executor, PgConnection};
use tracing::field::Field;
use tracing::instrument::WithSubscriber;
use tracing::{Dispatch, Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::StoreError;

/// A server that is set to keep its warnings to itself would hide a cancelled wait.
pub(super) const SEND_WARNINGS: &str = "SET client_min_messages = warning";

/// Postgres does not notice when the client of a waiting session has left. The gateway gives up on
/// a statement after 3 s, so any older wait has been abandoned.
const END_ABANDONED_WAITS: &str = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity \
    WHERE wait_event = 'SyncRep' AND query_start < now() - interval '3 s' \
    AND usename = session_user AND datname = current_database() AND application_name = 'pemea-gateway'";

/// The driver gives the server's warnings to the log and to nobody else, so this listens there.
static WARNINGS: LazyLock<Dispatch> =
    LazyLock::new(|| tracing_subscriber::registry().with(WarningListener).into());

tokio::task_local! {
    static WAS_CANCELLED: Cell<bool>;
}

/// Runs a statement that commits, and fails it if its wait for a standby was cancelled.
pub(super) async fn confirmed<T>(
    commit: impl Future<Output = Result<T, sqlx::Error>>,
) -> Result<T, StoreError> {
    let watched = async {
        let result = commit.with_subscriber(WARNINGS.clone()).await?;
        if WAS_CANCELLED.with(Cell::get) {
            let cause = "a commit's wait for its synchronous standby was cancelled";
            return Err(StoreError::Unavailable(cause.into()));
        }
        Ok(result)
    };
    WAS_CANCELLED.scope(Cell::new(false), watched).await
}

/// Ends the sessions that still wait for a standby, although their gateway has given up on them.
///
/// Each would hold its locks and a connection slot until a standby is back. They only add up as
/// new connections replace them, so a new connection calls this.
pub(super) async fn end_abandoned_waits(connection: &mut PgConnection) {
    if let Err(error) = connection.execute(END_ABANDONED_WAITS).await {
        tracing::debug!(%error, "sessions that wait for a standby could not be ended");
    }
}

struct WarningListener;

impl<S: Subscriber> Layer<S> for WarningListener {
    fn enabled(&self, metadata: &Metadata, _: Context<S>) -> bool {
        metadata.target() == "sqlx::postgres::notice" && *metadata.level() == Level::WARN
    }

    fn on_event(&self, event: &Event, _: Context<S>) {
        event.record(&mut |_: &Field, warning: &dyn Debug| {
            if may_be_cancelled_wait(&format!("{warning:?}")) {
                let _ = WAS_CANCELLED.try_with(|flag| flag.set(true));
            }
        });
    }
}

/// The driver gives only the warning's text, which is in the server's language. The other warnings
/// that a commit can get say how many transactions are left before a vacuum is due, and must not
/// stop calls. So a warning with no digits counts as a cancelled wait.
fn may_be_cancelled_wait(warning: &str) -> bool {
    !warning.contains(|c: char| c.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cancelled_wait_is_known_in_any_language_and_a_call_for_a_vacuum_is_not_one() {
        assert!(may_be_cancelled_wait("canceling wait for synchronous replication"));
        assert!(may_be_cancelled_wait("cancelando espera para la replicación sincrónica"));
        assert!(!may_be_cancelled_wait("database \"a\" must be vacuumed within 9 transactions"));
    }
}
