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
        ensure!(self.spawn("initdb", cluster, &arguments)?.wait()?.success(), "initdb failed");
        Ok(())
    }

    fn spawn(&self, program: &str, cluster: &Path, arguments: &[&str]) -> Result<Child> {
        let mut command = Command::new(self.binaries.join(program));
        command
            .args(arguments)
            .env_clear()
            .env("PATH", "/usr/bin:/bin")
            .env("TZ", "UTC")
            .current_dir("/");
        // In a group of its own, Ctrl-C does not reach it before the gateway has drained.
        command
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(self.log.try_clone()?)
            .stderr(self.log.try_clone()?);
        if let Account::Nobody { uid, gid } = self.account {
            command.uid(uid).gid(gid);
        }
        // An open descriptor leads past folders that `nobody` may not enter, such as /root.
        let shortcut = (!self.account.can_reach(cluster.parent().unwrap_or(cluster)))
            .then(|| File::open(cluster).map(OwnedFd::from))
            .transpose()?;
        let path = shortcut
            .as_ref()
            .map_or(cluster.to_owned(), |fd| format!("/proc/self/fd/{}", fd.as_raw_fd()).into());
        command.arg("-D").arg(path);
        tie_to_this_thread(&mut command, shortcut);
        command
            .spawn()
            .with_context(|| format!("cannot run {}", self.binaries.join(program).display()))
    }
}

impl Server {
    pub fn start(launcher: Launcher, cluster: PathBuf, socket: PathBuf) -> Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let socket = format!("unix_socket_directories={}", socket.display());
        // The server dies with the thread that spawned it, so that thread lives as long as it must.
        let supervisor = thread::Builder::new().name("postgres".into()).spawn(move || {
            // The built-in initdb leaves the last two at a fraction of what Postgres usually has.
            let settings = [
                "listen_addresses=",
                &socket,
                "port=5432",
                "fsync=on",
                "max_connections=100",
                "shared_buffers=128MB",
            ];
            let arguments: Vec<_> =
                settings.into_iter().flat_map(|setting| ["-c", setting]).collect();
            let mut last_sound = Instant::now();
            while last_sound.elapsed() < GIVE_UP_AFTER {
                let started = Instant::now();
                match launcher.spawn("postgres", &cluster, &arguments) {
                    Ok(mut child) => {
                        while let Ok(None) = child.try_wait() {
                            if stopped.recv_timeout(WATCH) != Err(RecvTimeoutError::Timeout) {
                                return shut_down(child);
                            }
                        }
                    }
                    Err(error) => return tracing::error!("{error:#}"),
                }
                if started.elapsed() > WATCH * 5 {
                    tracing::error!("the embedded Postgres stopped, and is being started again");
                    last_sound = Instant::now();
                }
            }
            tracing::error!(
                "the embedded Postgres does not stay up: see postgres.log in the data folder"
            );
        })?;
        Ok(Self { stop, supervisor: Some(supervisor) })
    }

    pub fn has_given_up(&self) -> bool {
        self.supervisor.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.supervisor.take().map(JoinHandle::join);
    }
}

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

/// Has the kernel stop the child when this thread ends, even by SIGKILL, and lets it keep `shortcut`.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "only the child itself can ask for a parent-death signal")]
fn tie_to_this_thread(command: &mut Command, shortcut: Option<OwnedFd>) {
    use nix::fcntl::{FcntlArg, FdFlag, fcntl};

    let parent = Pid::this();
    let prepare = move || {
        nix::sys::prctl::set_pdeathsig(Signal::SIGQUIT)?;
        if Pid::parent() != parent {
            return Err(nix::Error::ESRCH.into());
        }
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
