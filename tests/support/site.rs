//! A set-up written by `init`, which a test may change before it starts gateways on it.

use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};

use sqlx::{Connection, PgConnection};
use tempfile::TempDir;
use tokio::process::Command;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{Node, PATIENCE, postgres};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_pemea-gateway");

/// Keeps a machine with many cores within the connections that one Postgres allows.
static RUNNING: Semaphore = Semaphore::const_new(4);

pub struct Site {
    folder: TempDir,
    pub base_port: u16,
    /// `None` for the embedded Postgres.
    pub database: Option<String>,
    /// The build that the site's commands and gateways run from now on.
    pub program: PathBuf,
    _turn: SemaphorePermit<'static>,
}

/// How a command ended.
#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

/// The first of twenty free ports, below the range that the system hands out.
pub fn free_ports() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let is_free = |port| {
        TcpListener::bind(("127.0.0.1", port)).is_ok()
            && UdpSocket::bind(("127.0.0.1", port)).is_ok()
    };
    let mut bases = (0..1000).map(|_| {
        let slot = (std::process::id() * 37 + NEXT.fetch_add(1, Ordering::Relaxed)) % 1000;
        12_000 + slot as u16 * 20
    });
    bases.find(|base| (*base..base + 20).all(is_free)).unwrap()
}

impl Site {
    /// The sample, on an empty database of its own.
    pub async fn new() -> Self {
        let mut site = Self::embedded().await;
        site.database = Some(postgres::new_database().await);
        site
    }

    /// The sample as it is written.
    pub async fn embedded() -> Self {
        Self::written_by(PROGRAM.into()).await
    }

    /// The sample as another build writes it.
    pub async fn written_by(program: PathBuf) -> Self {
        let _turn = RUNNING.acquire().await.unwrap();
        let site = Self {
            folder: TempDir::new().unwrap(),
            base_port: free_ports(),
            database: None,
            program,
            _turn,
        };

        fs::set_permissions(site.path(""), fs::Permissions::from_mode(0o755)).unwrap();
        let init = site.run(&["init", ".", "--base-port", &site.base_port.to_string()]).await;
        assert_eq!(init.code, 0, "{init:?}");
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn address(&self) -> super::Address {
        super::Address { base_port: self.base_port, certs: self.path("certs") }
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Replaces a file in one step, as a running gateway may be reading it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path("draft"), content).unwrap();
        fs::rename(self.path("draft"), self.path(name)).unwrap();
    }

    /// Replaces the first `old` in the configuration.
    pub fn edit(&self, old: &str, new: &str) {
        let text = self.read("gateway.toml");
        assert!(text.contains(old), "the sample has no {old:?}");
        self.write("gateway.toml", text.replacen(old, new, 1));
    }

    /// Adds keys to the table that has the line `after`.
    pub fn set(&self, after: &str, keys: &str) {
        self.edit(&format!("\n{after}\n"), &format!("\n{after}\n{keys}\n"));
    }

    pub fn append(&self, text: &str) {
        self.write("gateway.toml", format!("{}\n{text}\n", self.read("gateway.toml")));
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(arguments)
            .current_dir(self.path(""))
            .kill_on_drop(true)
            .env_remove("PEMEA_CONFIG");
        command.envs(self.database.as_ref().map(|url| ("PEMEA_DATABASE__URL", url)));
        command
    }

    pub async fn run(&self, arguments: &[&str]) -> Ran {
        run(&mut self.command(arguments)).await
    }

    /// Runs a command that must succeed, and returns its output.
    pub async fn ok(&self, arguments: &[&str]) -> String {
        run(&mut self.command(arguments)).await.ok()
    }

    pub async fn start(&self) -> Node {
        Node::spawn(self, self.command(&["serve"]), self.base_port).ready().await
    }

    /// Another gateway on the same files and database, on other ports.
    pub async fn replica(&self) -> Node {
        self.spawn_replica(free_ports(), &[]).ready().await
    }

    pub fn spawn_replica(&self, base_port: u16, environment: &[(&str, &str)]) -> Node {
        const LISTENERS: [&str; 6] = [
            "BORDER__LISTEN",
            "ESINET__LISTEN",
            "ADMIN__LISTEN",
            "SIP__LISTEN",
            "SIP__TLS_LISTEN",
            "CONSOLE__LISTEN",
        ];

        let mut command = self.command(&["serve"]);
        for (key, port) in LISTENERS.into_iter().zip(base_port..) {
            command.env(format!("PEMEA_{key}"), format!("127.0.0.1:{port}"));
        }
        command.envs(environment.iter().copied());
        Node::spawn(self, command, base_port)
    }

    /// That of the Postgres which the site's first gateway runs, if it is given no other.
    pub fn embedded_url(&self) -> String {
        let socket = self.path("data/socket");
        format!("postgres:///postgres?host={}&port=5432&user=pemea", socket.display())
    }

    pub async fn sql(&self) -> PgConnection {
        PgConnection::connect(self.database.as_ref().unwrap_or(&self.embedded_url())).await.unwrap()
    }

    pub async fn execute(&self, statement: &'static str) {
        sqlx::raw_sql(statement).execute(&mut self.sql().await).await.unwrap();
    }

    /// The rows of a table, which may be followed by a `WHERE` clause.
    pub async fn count(&self, table: &str) -> i64 {
        let query = sqlx::AssertSqlSafe(format!("SELECT count(*) FROM {table}"));
        sqlx::query_scalar(query).fetch_one(&mut self.sql().await).await.unwrap()
    }
}

pub async fn run(command: &mut Command) -> Ran {
    let described = format!("{:?}", command.as_std());
    let output = tokio::time::timeout(PATIENCE * 3, command.kill_on_drop(true).output()).await;
    let output = output
        .unwrap_or_else(|_| panic!("{described} did not end"))
        .unwrap_or_else(|error| panic!("{described}: {error}"));

    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        code: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        err: text(&output.stderr),
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}{}", self.out, self.err);
        self.out
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// A configuration with just enough for the offline commands: one PSAP, and a route with `keys`.
pub fn one_route(keys: &str) -> String {
    format!("[[psap]]\nname = 'p'\nuri = 'sip:a@b'\ncountry = 'ES'\n[[route]]\nto = 'p'\n{keys}\n")
}
