//! Other people's servers, on loopback.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, User, geteuid};

use tokio::process::Command;

use super::*;

/// A server process, stopped when dropped.
pub struct Daemon(pub std::process::Child, pub Signal);

impl Daemon {
    pub fn start(command: &mut Command, log: &Path, stop: Signal) -> Self {
        let log = fs::File::create(log).unwrap();
        let command = command.as_std_mut().stdout(log.try_clone().unwrap()).stderr(log);
        Self(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")), stop)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = kill(Pid::from_raw(self.0.id().cast_signed()), self.1);
        let _ = self.0.wait();
    }
}

/// The `bin` folder of the newest Postgres that Debian's packages installed.
pub fn postgres_binaries() -> PathBuf {
    fs::read_dir("/usr/lib/postgresql")
        .unwrap()
        .map(|entry| entry.unwrap().path().join("bin"))
        .max()
        .unwrap()
}

/// A command that is not root, in a folder of the site that it may write to.
pub fn unprivileged(site: &Site, program: impl AsRef<std::ffi::OsStr>) -> Command {
    let folder = site.path("servers");
    fs::create_dir_all(&folder).unwrap();
    fs::set_permissions(&folder, fs::Permissions::from_mode(0o777)).unwrap();

    let mut command = Command::new(program);
    if geteuid().is_root() {
        let nobody = User::from_name("nobody").unwrap().unwrap();
        command.uid(nobody.uid.as_raw()).gid(nobody.gid.as_raw());
    }
    command.current_dir(folder);
    command
}

/// Debian's Postgres on `port`, with TLS under the sample's ESInet certificate.
pub async fn start_postgres(site: &Site, port: u16) -> Daemon {
    let program = |name| unprivileged(site, postgres_binaries().join(name));
    let options =
        ["-D", "pg", "-U", "pemea", "--auth=trust", "--no-sync", "-E", "UTF8", "--locale=C"];
    run(program("initdb").args(options)).await.ok();

    lend_certificate(site, "pg/server.crt", "pg/server.key").await;

    let arguments = ["-D", "pg", "-p", &port.to_string(), "-h", "127.0.0.1", "-k", "", "-l"];
    let daemon = Daemon::start(
        program("postgres").args(arguments),
        &site.path("postgres.log"),
        Signal::SIGQUIT,
    );

    until("Postgres", async || site.read("postgres.log").contains("ready to accept")).await;
    daemon
}

/// Copies the sample's ESInet certificate and key to where an unprivileged server may read them.
pub async fn lend_certificate(site: &Site, certificate: &str, key: &str) {
    for (file, name) in [("certs/esinet.pem", certificate), ("certs/esinet.key", key)] {
        site.write("copy", site.read(file));
        run(unprivileged(site, "install").args(["-m", "600", "../copy", name])).await.ok();
    }
}
