//! Where the database is. Of several hosts, the writable one is used.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection, Row};
use tokio::time::{sleep, timeout};

use super::StoreError;

const CONNECT_DEADLINE: Duration = Duration::from_secs(2);
/// The host that was writable last time has this long before the others are tried too.
const HEAD_START: Duration = Duration::from_millis(300);

#[derive(Clone)]
pub struct DatabaseSettings {
    /// Never empty.
    hosts: Arc<[PgConnectOptions]>,
    preferred: Arc<AtomicUsize>,
}

impl DatabaseSettings {
    /// Takes `postgres://USER@HOST1:PORT,HOST2:PORT/NAME`, as libpq does.
    /// The error never quotes the URL, which may hold a password.
    pub fn from_url(url: &str) -> Result<Self, String> {
        let rest = url
            .strip_prefix("postgres://")
            .or(url.strip_prefix("postgresql://"))
            .ok_or("it must start with postgres://")?;
        let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let options = |host| {
            PgConnectOptions::from_str(&format!("postgres://{user}{host}{tail}"))
                .map_err(|error| error.to_string())
        };
        Ok(Self::new(hosts.split(',').map(options).collect::<Result<_, _>>()?))
    }

    pub(super) fn from_socket(folder: &Path, user: &str) -> Self {
        let options = PgConnectOptions::new_without_pgpass().socket(folder).port(5432);
        Self::new(vec![options.username(user).database("postgres").ssl_mode(PgSslMode::Disable)])
    }

    fn new(hosts: Vec<PgConnectOptions>) -> Self {
        // PgBouncer refuses the float setting, which nothing here needs.
        let tidy = |host: PgConnectOptions| {
            host.application_name("pemea-gateway")
                .extra_float_digits(None)
                .disable_statement_logging()
        };
        Self { hosts: hosts.into_iter().map(tidy).collect(), preferred: Arc::default() }
    }

    /// The host that was writable last.
    pub(super) fn options(&self) -> PgConnectOptions {
        self.hosts[self.preferred()].clone()
    }

    pub(super) fn prefer_another_host(&self) {
        self.preferred.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) async fn connect(&self) -> Result<PgConnection, StoreError> {
        let preferred = self.preferred();
        let attempt = |index| async move {
            if index != preferred {
                sleep(HEAD_START).await;
            }
            let outcome = timeout(CONNECT_DEADLINE, connect_if_writable(&self.hosts[index])).await;
            (
                index,
                outcome.unwrap_or_else(|_| {
                    Err(StoreError::Unavailable("connecting timed out".into()))
                }),
            )
        };
        let mut attempts: FuturesUnordered<_> = (0..self.hosts.len()).map(attempt).collect();
        let mut failures = Vec::new();
        while let Some((index, outcome)) = attempts.next().await {
            match outcome {
                Ok(connection) => {
                    self.preferred.store(index, Ordering::Relaxed);
                    return Ok(connection);
                }
                Err(failure) => failures.push(failure),
            }
        }
        // While any host may yet mend, so may the whole.
        let failure =
            failures.into_iter().min_by_key(|failure| matches!(failure, StoreError::Failed(_)));
        Err(failure.unwrap_or_else(|| StoreError::Failed("the URL names no host".into())))
    }

    fn preferred(&self) -> usize {
        self.preferred.load(Ordering::Relaxed) % self.hosts.len()
    }
}

async fn connect_if_writable(host: &PgConnectOptions) -> Result<PgConnection, StoreError> {
    let mut connection = host.connect().await?;
    match sqlx::Executor::fetch_one(&mut connection, "SHOW transaction_read_only")
        .await?
        .try_get(0)?
    {
        "off" => Ok(connection),
        _ => Err(StoreError::Unavailable("it is read-only".into())),
    }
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
