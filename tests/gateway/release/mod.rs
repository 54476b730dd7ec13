//! What the first release stored, and what programs learnt from it, still holds.

mod beside;
mod interfaces;
mod schema;
mod stored;

use std::path::PathBuf;

use tokio::process::Command;

use crate::support::*;

/// A path in the folder where `build_release` of `.ci/tools.sh` leaves the first release.
fn released(path: &str) -> PathBuf {
    let path = project("target/release-1").join(path);
    assert!(path.exists(), "{} is missing: `.ci/run` builds it", path.display());
    path
}

/// The release's own sample and program, on a Debian Postgres, which `pg_dump` can read.
async fn site_of_the_release() -> (Site, Daemon) {
    let site = Site::written_by(released("pemea-gateway")).await;
    assert_has(&site.ok(&["--version"]).await, "-release");
    on_debians_postgres(site).await
}

pub async fn on_debians_postgres(mut site: Site) -> (Site, Daemon) {
    let port = site.base_port + 19;
    let postgres = start_postgres(&site, port).await;
    site.database = Some(format!("postgres://pemea@127.0.0.1:{port}/postgres"));
    (site, postgres)
}

/// The site's database as plain SQL, without the lines that differ from one run to the next.
pub async fn dump(site: &Site, options: &[&str]) -> String {
    let mut command = Command::new(postgres_binaries().join("pg_dump"));
    command.args(["--no-owner", "--inserts"]).args(options).args(&site.database);
    let text = run(&mut command).await.ok();

    let is_noise = |line: &str| line.starts_with("--") || line.starts_with('\\');
    let mut kept: Vec<_> = text.lines().filter(|line| !is_noise(line)).collect();
    kept.dedup_by(|line, before| line.is_empty() && before.is_empty());
    kept.join("\n").trim().to_owned() + "\n"
}

/// Whether generated files are to be written again, and not only checked.
fn is_regenerating() -> bool {
    std::env::var_os("REGENERATE").is_some()
}
