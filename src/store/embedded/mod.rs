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

/// Stops the server when dropped.
pub struct Embedded {
    settings: DatabaseSettings,
    server: Server,
    _spare_folder: Option<TempDir>,
    _lock: File,
}

impl Embedded {
    /// Starts the cluster in `folder`, and makes it first if need be.
    /// `installed` names the `bin` folder of a Postgres to run in place of the built-in one.
    pub async fn start(folder: &Path, installed: Option<&Path>) -> Result<Self> {
        let (owned_folder, installed) = (folder.to_owned(), installed.map(Path::to_owned));
        let embedded =
            tokio::task::spawn_blocking(move || Self::launch(&owned_folder, installed)).await?;
        let embedded = embedded.with_context(|| {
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
        let lock = File::open(folder.join("lock")).ok()?;
        matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)).then_some(())?;
        // The fifth line of this file is the socket's folder.
        let pid_file = fs::read_to_string(folder.join(CLUSTER).join("postmaster.pid")).ok()?;
        Some(DatabaseSettings::from_socket(Path::new(pid_file.lines().nth(4)?), USER))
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
        let account = Account::for_postgres()?;
        let roomy = folder.as_os_str().len() <= MAX_SOCKET_FOLDER_BYTES
            && !folder.to_string_lossy().contains([',', '"']);
        let spare_folder =
            if roomy && account.can_reach(&folder) { None } else { Some(spare_folder(&account)?) };
        let run = spare_folder.as_ref().map_or(folder.as_path(), TempDir::path);
        let (socket, cluster) = (run.join("socket"), folder.join(CLUSTER));
        account.make_private_folder(&socket)?;
        let log = File::options().create(true).append(true).open(folder.join(LOG))?;
        let launcher = Launcher { binaries: binaries::locate(installed, run)?, account, log };
        if !cluster.exists() {
            // Built aside, so that an interrupted first start leaves no half of a cluster.
            let draft = folder.join("postgres.new");
            let _ = fs::remove_dir_all(&draft);
            launcher.account.make_private_folder(&draft)?;
            launcher.initialise(&draft, USER).with_context(|| log_tail(&folder))?;
            fs::rename(&draft, &cluster)?;
            File::open(&folder)?.sync_all()?;
        }
        Ok(Self {
            settings: DatabaseSettings::from_socket(&socket, USER),
            server: Server::start(launcher, cluster, socket)?,
            _spare_folder: spare_folder,
            _lock: lock,
        })
    }
}

/// Holds the socket and the programs when the data folder's path is too long or too private.
fn spare_folder(account: &Account) -> Result<TempDir> {
    let preferred = std::env::temp_dir();
    let usable =
        preferred.as_os_str().len() < MAX_SOCKET_FOLDER_BYTES / 2 && account.can_reach(&preferred);
    let folder = tempfile::Builder::new().prefix("pemea-").tempdir_in(if usable {
        preferred
    } else {
        "/tmp".into()
    })?;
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
    lines[lines.len().saturating_sub(8)..].join("\n")
}
