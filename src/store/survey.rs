//! Looks at every host of the database, and not only at the one that is writable today.

use std::time::Duration;

use futures_util::future::join_all;
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection, FromRow};
use tokio::time::timeout;

use super::{DatabaseSettings, StoreError};

const DEADLINE: Duration = Duration::from_secs(5);

pub struct SurveyedHost {
    /// Its host and port.
    pub name: String,
    pub state: Result<HostState, StoreError>,
}

#[derive(FromRow)]
pub struct HostState {
    pub is_writable: bool,
    /// False also behind a pooler that reaches Postgres without TLS.
    pub is_encrypted: bool,
    /// Whether it is reached over a socket or loopback.
    pub is_local: bool,
    pub has_fsync: bool,
    pub standbys: i64,
    pub names_standbys: bool,
    /// Whether the gateway's commits wait for a standby.
    pub waits_for_standby: bool,
}

impl DatabaseSettings {
    pub async fn survey(&self) -> Vec<SurveyedHost> {
        let survey_host = async |host: &PgConnectOptions| SurveyedHost {
            name: format!("{}:{}", host.get_host(), host.get_port()),
            state: timeout(DEADLINE, state_of(host)).await.unwrap_or(Err(StoreError::too_slow())),
        };
        join_all(self.hosts().iter().map(survey_host)).await
    }
}

async fn state_of(host: &PgConnectOptions) -> Result<HostState, StoreError> {
    // Only `synchronous_commit = local` stops commits from waiting for a standby. If it is `off`,
    // the gateway turns it on for its own sessions.
    let query = sqlx::query_as(
        "SELECT current_setting('transaction_read_only') = 'off' AS is_writable,
                coalesce((SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()), false) AS is_encrypted,
                coalesce(inet_client_addr() <<= '127.0.0.0/8' OR inet_client_addr() = '::1', true) AS is_local,
                current_setting('fsync') = 'on' AS has_fsync,
                (SELECT count(*) FROM pg_stat_replication) AS standbys,
                current_setting('synchronous_standby_names') <> '' AS names_standbys,
                current_setting('synchronous_standby_names') <> ''
                    AND current_setting('synchronous_commit') <> 'local' AS waits_for_standby",
    );

    let mut connection = host.connect().await?;
    let state = query.fetch_one(&mut connection).await?;
    connection.close().await?;
    Ok(state)
}
