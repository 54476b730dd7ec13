//! A private Postgres for trials and tests: on a Unix socket, never as root, and never outliving
//! the gateway.

mod account;
mod binaries;
mod server;

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tempfile::TempDir;
use tokio::time::{Instant, sleep};

use super::DatabaseSettings;
use account::Account;
use server::{Launcher, Server};

const USER: &str = "pemea";
const CLUSTER: &str = "postgres";
const LOG: &str = "postgres.log";
/// Covers crash recovery, and the exit of the server of a gateway that was killed.
const START_DEADLINE: Duration = Duration::from_secs(60);
/// The path of a Unix socket has room for about a hundred bytes.
const MAX_SOCKET_FOLDER_BYTES: usize = 80;
/// The line of `postmaster.pid`, counted from zero, where Postgres writes the socket's folder.
const SOCKET_FOLDER_LINE: usize = 4;
const LOG_TAIL_LINES: usize = 8;

/// Stops the server when dropped.
pub struct Embedded {
    settings: DatabaseSettings,
    server: Server,
    _spare_folder: Option<TempDir>,
    _lock: File,
}

impl Embedded {
    /// Starts the cluster (the data files of one Postgres) in `folder`, and makes it if need be.
    /// `installed` names the `bin` folder of a Postgres to run in place of the built-in one.
    pub async fn start(folder: &Path, installed: Option<&Path>) -> Result<Self> {
        let owned_folder = folder.to_owned();
        let installed = installed.map(Path::to_owned);

        let launched =
            tokio::task::spawn_blocking(move || Self::launch(&owned_folder, installed)).await?;
        let embedded = launched.with_context(|| {
            format!("cannot start the embedded Postgres in {}", folder.display())
        })?;

        let deadline = Instant::now() + START_DEADLINE;
        while let Err(error) = embedded.settings.connect().await {
            if Instant::now() > deadline || embedded.server.has_given_up() {
                bail!(
                    "the embedded Postgres did not start ({error}). Its log ends:\n{}",
                    log_tail(folder)
                );
            }
            sleep(Duration::from_millis(20)).await;
        }

        Ok(embedded)
    }

    /// How to reach the cluster in `folder`, if a gateway is running it.
    pub fn running_in(folder: &Path) -> Option<DatabaseSettings> {
        // A gateway holds this lock for as long as it runs the cluster.
        let lock = File::open(folder.join("lock")).ok()?;
        let is_running = matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock));
        if !is_running {
            return None;
        }

        let pid_file = fs::read_to_string(folder.join(CLUSTER).join("postmaster.pid")).ok()?;
        let socket_folder = pid_file.lines().nth(SOCKET_FOLDER_LINE)?;

        Some(DatabaseSettings::from_socket(Path::new(socket_folder), USER))
    }

    pub fn settings(&self) -> DatabaseSettings {
        self.settings.clone()
    }

    fn launch(folder: &Path, installed: Option<PathBuf>) -> Result<Self> {
        make_public_folder(folder)?;
        let folder = folder.canonicalize()?;

        let lock = File::create(folder.join("lock"))?;
        if lock.try_lock().is_err() {
            bail!("another gateway is using it. Replicas share a database through database.url");
        }

        // The socket and the built-in programs go in `run`, which is the data folder if possible.
        let account = Account::for_postgres()?;
        let is_usable = can_hold_socket(&folder) && account.can_reach(&folder);
        let spare_folder = if is_usable { None } else { Some(spare_folder(&account)?) };
        let run = spare_folder.as_ref().map_or(folder.as_path(), TempDir::path);

        let socket = run.join("socket");
        account.make_private_folder(&socket)?;

        let log = File::options().create(true).append(true).open(folder.join(LOG))?;
        let launcher = Launcher { binaries: binaries::locate(installed, run)?, account, log };

        let cluster = folder.join(CLUSTER);
        if !cluster.exists() {
            create_cluster(&launcher, &folder, &cluster)?;
        }

        Ok(Self {
            settings: DatabaseSettings::from_socket(&socket, USER),
            server: Server::start(launcher, cluster, socket)?,
            _spare_folder: spare_folder,
            _lock: lock,
        })
    }
}

/// Builds the cluster under another name and then renames it, so that an interrupted first start
/// leaves no partial cluster.
fn create_cluster(launcher: &Launcher, folder: &Path, cluster: &Path) -> Result<()> {
    let draft = folder.join("postgres.new");
    let _ = fs::remove_dir_all(&draft);
    launcher.account.make_private_folder(&draft)?;

    launcher.initialise(&draft, USER).with_context(|| log_tail(folder))?;

    // Syncing the folder makes the new name survive a power cut.
    fs::rename(&draft, cluster)?;
    File::open(folder)?.sync_all()?;

    Ok(())
}

/// Postgres reads the socket's folder from a list, in which commas and quotes have a meaning.
fn can_hold_socket(folder: &Path) -> bool {
    let is_short = folder.as_os_str().len() <= MAX_SOCKET_FOLDER_BYTES;
    let is_plain = !folder.to_string_lossy().contains([',', '"']);

    is_short && is_plain
}

/// Holds the socket and the programs when the data folder's path is too long or too private.
fn spare_folder(account: &Account) -> Result<TempDir> {
    let preferred = std::env::temp_dir();
    let usable =
        preferred.as_os_str().len() < MAX_SOCKET_FOLDER_BYTES / 2 && account.can_reach(&preferred);
    let parent = if usable { preferred } else { "/tmp".into() };

    let folder = tempfile::Builder::new().prefix("pemea-").tempdir_in(parent)?;
    make_public_folder(folder.path())?;

    Ok(folder)
}

fn make_public_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    Ok(fs::set_permissions(folder, fs::Permissions::from_mode(0o755))?)
}

fn log_tail(folder: &Path) -> String {
    let log = fs::read_to_string(folder.join(LOG)).unwrap_or_default();
    let lines: Vec<_> = log.lines().collect();

    let first = lines.len().saturating_sub(LOG_TAIL_LINES);
    lines[first..].join("\n")
}
