//! Runs the Postgres programs, and keeps the server up.

use std::fs::File;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::Account;

/// How often the server is looked at, and the pause before it is started again.
const WATCH: Duration = Duration::from_millis(100);
/// A server that ran for longer than this had started properly.
const SOUND_AFTER: Duration = WATCH.saturating_mul(5);
/// A server that keeps exiting for this long is not started again.
const GIVE_UP_AFTER: Duration = Duration::from_secs(10);
/// After this, a clean shutdown gives way to an immediate one.
const STOP_DEADLINE: Duration = Duration::from_secs(5);

pub struct Launcher {
    pub binaries: PathBuf,
    pub account: Account,
    pub log: File,
}

pub struct Server {
    stop: mpsc::Sender<()>,
    supervisor: Option<JoinHandle<()>>,
}

impl Launcher {
    pub fn initialise(&self, cluster: &Path, user: &str) -> Result<()> {
        let arguments = ["--username", user, "--auth=trust", "--encoding=UTF8", "--locale=C"];
        let status = self.spawn("initdb", cluster, &arguments)?.wait()?;

        ensure!(status.success(), "initdb failed");
        Ok(())
    }

    fn spawn(&self, program: &str, cluster: &Path, arguments: &[&str]) -> Result<Child> {
        let executable = self.binaries.join(program);
        let mut command = Command::new(&executable);
        command
            .args(arguments)
            .env_clear()
            .env("PATH", "/usr/bin:/bin")
            .env("TZ", "UTC")
            .current_dir("/");

        // Ctrl-C goes to a whole process group. Postgres gets a group of its own, so that it keeps
        // running while the gateway finishes its work.
        command
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(self.log.try_clone()?)
            .stderr(self.log.try_clone()?);

        if let Account::Nobody { uid, gid } = self.account {
            command.uid(uid).gid(gid);
        }

        let shortcut = self.shortcut_to(cluster)?;
        let cluster_path = match &shortcut {
            Some(descriptor) => format!("/proc/self/fd/{}", descriptor.as_raw_fd()).into(),
            None => cluster.to_owned(),
        };
        command.arg("-D").arg(cluster_path);

        tie_to_this_thread(&mut command, shortcut);
        command.spawn().with_context(|| format!("cannot run {}", executable.display()))
    }

    /// Opens `cluster` if it lies under a folder that the account may not enter, such as /root.
    /// Postgres can then reach it through the open descriptor instead of by its path.
    fn shortcut_to(&self, cluster: &Path) -> Result<Option<OwnedFd>> {
        let parent = cluster.parent().unwrap_or(cluster);
        if self.account.can_reach(parent) {
            return Ok(None);
        }

        Ok(Some(File::open(cluster)?.into()))
    }
}

impl Server {
    pub fn start(launcher: Launcher, cluster: PathBuf, socket: PathBuf) -> Result<Self> {
        let (stop, stopped) = mpsc::channel();

        // The server dies with the thread that spawned it, so it gets a thread of its own.
        let supervisor = thread::Builder::new()
            .name("postgres".into())
            .spawn(move || supervise(&launcher, &cluster, &socket, &stopped))?;

        Ok(Self { stop, supervisor: Some(supervisor) })
    }

    pub fn has_given_up(&self) -> bool {
        self.supervisor.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.stop.send(());

        if let Some(supervisor) = self.supervisor.take() {
            let _ = supervisor.join();
        }
    }
}

/// Why the watch over a running server ended.
enum WatchEnd {
    ServerExited,
    AskedToStop,
}

/// Runs the server, and starts it again when it exits, until asked to stop or it will not stay up.
fn supervise(launcher: &Launcher, cluster: &Path, socket: &Path, stopped: &mpsc::Receiver<()>) {
    let socket_setting = format!("unix_socket_directories={}", socket.display());
    let settings = [
        "listen_addresses=",
        &socket_setting,
        "port=5432",
        "fsync=on",
        // The built-in initdb sets these two far lower than Postgres usually has them.
        "max_connections=100",
        "shared_buffers=128MB",
    ];
    let arguments: Vec<_> = settings.into_iter().flat_map(|setting| ["-c", setting]).collect();

    let mut last_sound = Instant::now();
    while last_sound.elapsed() < GIVE_UP_AFTER {
        let started = Instant::now();
        let mut child = match launcher.spawn("postgres", cluster, &arguments) {
            Ok(child) => child,
            Err(error) => {
                tracing::error!("{error:#}");
                return;
            }
        };

        if let WatchEnd::AskedToStop = watch(&mut child, stopped) {
            shut_down(child);
            return;
        }

        if started.elapsed() > SOUND_AFTER {
            tracing::error!("the embedded Postgres stopped, and is being started again");
            last_sound = Instant::now();
        }
    }

    tracing::error!("the embedded Postgres does not stay up: see postgres.log in the data folder");
}

fn watch(child: &mut Child, stopped: &mpsc::Receiver<()>) -> WatchEnd {
    while let Ok(None) = child.try_wait() {
        match stopped.recv_timeout(WATCH) {
            Err(RecvTimeoutError::Timeout) => {}
            Ok(()) | Err(RecvTimeoutError::Disconnected) => return WatchEnd::AskedToStop,
        }
    }

    WatchEnd::ServerExited
}

/// Asks Postgres for a clean shutdown (SIGINT), and for an immediate one (SIGQUIT) if that is slow.
fn shut_down(mut child: Child) {
    let pid = Pid::from_raw(child.id().cast_signed());
    let _ = kill(pid, Signal::SIGINT);

    let deadline = Instant::now() + STOP_DEADLINE;
    while let Ok(None) = child.try_wait() {
        if Instant::now() > deadline {
            let _ = kill(pid, Signal::SIGQUIT);
            let _ = child.wait();
        }
        thread::sleep(WATCH / 10);
    }
}

/// Has the kernel stop the child when this thread ends, even if the gateway is killed outright.
/// It also keeps `shortcut` open in the child.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "only the child itself can ask for a parent-death signal")]
fn tie_to_this_thread(command: &mut Command, shortcut: Option<OwnedFd>) {
    use nix::fcntl::{FcntlArg, FdFlag, fcntl};

    let parent = Pid::this();
    let prepare = move || {
        nix::sys::prctl::set_pdeathsig(Signal::SIGQUIT)?;

        // If the gateway died before the line above, the signal will never come.
        if Pid::parent() != parent {
            return Err(nix::Error::ESRCH.into());
        }

        // Clears close-on-exec, so that the descriptor is still open when Postgres starts.
        if let Some(fd) = &shortcut {
            fcntl(fd, FcntlArg::F_SETFD(FdFlag::empty()))?;
        }

        Ok(())
    };

    // SAFETY: between fork and exec the closure makes only async-signal-safe system calls, and
    // neither allocates nor takes a lock.
    unsafe { command.pre_exec(prepare) };
}

/// Other systems have no parent-death signal: there, only an orderly exit stops the server.
#[cfg(not(target_os = "linux"))]
fn tie_to_this_thread(_command: &mut Command, _shortcut: Option<OwnedFd>) {}
