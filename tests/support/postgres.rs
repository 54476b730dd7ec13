//! One real Postgres for the whole test run, with a database for each test.

use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};

use super::{PROGRAM, eventually, free_ports};

/// A gateway hosts the server, and is stopped when this process ends and its pipe closes.
const HOST: &str = r#"umask 077; mkdir -m 755 "$1"; "$0" init "$1" --base-port "$2" >/dev/null
"$0" serve --config "$1/gateway.toml" 2>"$1/log" & read _; kill $!; wait; rm -rf "$1""#;

/// The URL of a new, empty database.
pub async fn new_database() -> String {
    static SERVER: OnceLock<(String, Child)> = OnceLock::new();
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let (folder, _) = SERVER.get_or_init(|| {
        let folder = format!("/tmp/pemea-test-{}", uuid::Uuid::new_v4().simple());
        let mut host = Command::new("sh");
        host.args(["-c", HOST, PROGRAM, &folder, &free_ports().to_string()]);
        host.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        (folder, host.spawn().unwrap())
    });

    let url =
        |name: &str| format!("postgres:///{name}?host={folder}/data/socket&port=5432&user=pemea");

    let mut server = eventually("the shared Postgres", async || {
        PgConnection::connect(&url("postgres")).await.ok()
    })
    .await;

    let name = format!("test{}", COUNT.fetch_add(1, Ordering::Relaxed));
    server.execute(AssertSqlSafe(format!("CREATE DATABASE {name}"))).await.unwrap();
    url(&name)
}
