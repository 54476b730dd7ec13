//! Where the database is. Of several hosts, the writable one is used.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, FuturesUnordered};
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection, Row};
use tokio::net::{UdpSocket, lookup_host};
use tokio::time::{Instant, timeout};

use super::StoreError;

const CONNECT_DEADLINE: Duration = Duration::from_secs(2);
/// An attempt at connecting runs alone for a while before another begins beside it. That head start
/// is this many times the quickest connection so far, within the bounds below. With less,
/// handshakes on a slow machine slow each other until all time out.
const HEAD_START_FACTOR: u32 = 8;
const MIN_HEAD_START: Duration = Duration::from_millis(150);
const MAX_HEAD_START: Duration = Duration::from_millis(1500);

#[derive(Clone)]
pub struct DatabaseSettings {
    /// Never empty.
    hosts: Arc<[PgConnectOptions]>,
    /// The index of the host to try first. It wraps round at the end of `hosts`.
    preferred: Arc<AtomicUsize>,
    quickest_connect_ms: Arc<AtomicU32>,
}

/// How connecting to one host ended.
struct Attempt {
    host_index: usize,
    outcome: Result<PgConnection, StoreError>,
}

impl DatabaseSettings {
    /// Takes `postgres://USER@HOST1:PORT,HOST2:PORT/NAME`, as libpq does.
    /// The error never quotes the URL, which may hold a password.
    pub fn from_url(url: &str) -> Result<Self, String> {
        let mut options = Vec::new();
        for host_url in super::url::for_each_host(url)? {
            options.push(PgConnectOptions::from_str(&host_url).map_err(|error| error.to_string())?);
        }

        Ok(Self::new(options))
    }

    pub(super) fn from_socket(folder: &Path, user: &str) -> Self {
        let options = PgConnectOptions::new_without_pgpass()
            .socket(folder)
            .port(5432)
            .username(user)
            .database("postgres")
            .ssl_mode(PgSslMode::Disable);

        Self::new(vec![options])
    }

    fn new(hosts: Vec<PgConnectOptions>) -> Self {
        // PgBouncer refuses connections that set `extra_float_digits`, and nothing here needs it.
        let tidy = |host: PgConnectOptions| {
            host.application_name("pemea-gateway")
                .extra_float_digits(None)
                .disable_statement_logging()
        };

        Self {
            hosts: hosts.into_iter().map(tidy).collect(),
            preferred: Arc::default(),
            quickest_connect_ms: Arc::new(u32::MAX.into()),
        }
    }

    /// Whether a host uses `sslmode=verify-ca`. That is weak here: the driver trusts the system's
    /// CAs as well as `sslrootcert`, so only checking the host's name identifies the server.
    pub fn checks_issuer_alone(&self) -> bool {
        self.hosts.iter().any(|host| matches!(host.get_ssl_mode(), PgSslMode::VerifyCa))
    }

    pub(super) fn hosts(&self) -> &[PgConnectOptions] {
        &self.hosts
    }

    /// The host that was writable last.
    pub(super) fn options(&self) -> PgConnectOptions {
        self.hosts[self.preferred()].clone()
    }

    /// The address that this host has on its way to the database.
    pub(super) async fn local_address(&self) -> Option<IpAddr> {
        let host = self.options();
        if host.get_socket().is_some() || host.get_host().starts_with('/') {
            return Some(Ipv4Addr::LOCALHOST.into());
        }

        let name = host.get_host().trim_matches(['[', ']']);
        let server = lookup_host((name, host.get_port())).await.ok()?.next()?;
        let any: IpAddr = if server.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };

        // This only picks a route, and sends nothing.
        let socket = UdpSocket::bind((any, 0)).await.ok()?;
        socket.connect(server).await.ok()?;
        Some(socket.local_addr().ok()?.ip())
    }

    pub(super) fn prefer_another_host(&self) {
        self.preferred.fetch_add(1, Ordering::Relaxed);
    }

    /// How long an attempt at connecting runs alone, unless it fails.
    pub(super) fn head_start(&self) -> Duration {
        let quickest =
            Duration::from_millis(self.quickest_connect_ms.load(Ordering::Relaxed).into());
        (quickest * HEAD_START_FACTOR).clamp(MIN_HEAD_START, MAX_HEAD_START)
    }

    /// Tries every host, and returns the first connection that is writable.
    pub(super) async fn connect(&self) -> Result<PgConnection, StoreError> {
        let preferred = self.preferred();
        let mut attempts = FuturesUnordered::from_iter([self.try_host(preferred)]);
        let first = timeout(self.head_start(), attempts.next()).await.unwrap_or_default();

        if first.as_ref().is_none_or(|attempt| attempt.outcome.is_err()) {
            let others = (0..self.hosts.len()).filter(|index| *index != preferred);
            attempts.extend(others.map(|index| self.try_host(index)));
        }

        let mut failures = Vec::new();
        let mut attempts = stream::iter(first).chain(attempts);
        while let Some(attempt) = attempts.next().await {
            match attempt.outcome {
                Ok(connection) => {
                    self.preferred.store(attempt.host_index, Ordering::Relaxed);
                    return Ok(connection);
                }
                Err(failure) => failures.push(failure),
            }
        }

        Err(most_hopeful(failures))
    }

    async fn try_host(&self, host_index: usize) -> Attempt {
        let began = Instant::now();
        let connecting = connect_if_writable(&self.hosts[host_index]);
        let outcome = match timeout(CONNECT_DEADLINE, connecting).await {
            Ok(outcome) => outcome,
            Err(_) => Err(StoreError::Unavailable("connecting timed out".into())),
        };

        if let (Ok(_), Ok(took)) = (&outcome, u32::try_from(began.elapsed().as_millis())) {
            self.quickest_connect_ms.fetch_min(took, Ordering::Relaxed);
        }
        Attempt { host_index, outcome }
    }

    fn preferred(&self) -> usize {
        self.preferred.load(Ordering::Relaxed) % self.hosts.len()
    }
}

async fn connect_if_writable(host: &PgConnectOptions) -> Result<PgConnection, StoreError> {
    let mut connection = host.connect().await?;

    let row = sqlx::Executor::fetch_one(&mut connection, "SHOW transaction_read_only").await?;
    let read_only: &str = row.try_get(0)?;

    match read_only {
        "off" => Ok(connection),
        _ => Err(StoreError::Unavailable("it is read-only".into())),
    }
}

/// The failure to report when no host could be used. One that may pass comes before one that will
/// not, because a single host that recovers is enough.
fn most_hopeful(failures: Vec<StoreError>) -> StoreError {
    let is_permanent = |failure: &StoreError| matches!(failure, StoreError::Failed(_));

    // `false` sorts before `true`, and of equals the first is taken.
    let failure = failures.into_iter().min_by_key(is_permanent);
    failure.unwrap_or_else(|| StoreError::Failed("the URL names no host".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_host_of_a_url_gets_the_user_and_the_database() {
        let settings =
            DatabaseSettings::from_url("postgres://u:a,b@one:1,[::1]:2,three/db?sslmode=require")
                .unwrap();
        let read = settings.hosts.iter().map(|host| {
            format!("{} {} {}", host.get_username(), host.get_host(), host.get_database().unwrap())
        });
        assert_eq!(read.collect::<Vec<_>>(), ["u one db", "u [::1] db", "u three db"]);
        assert!(
            !DatabaseSettings::from_url("postgres://u:secret@h:port/db")
                .err()
                .unwrap()
                .contains("secret")
        );
    }
}
