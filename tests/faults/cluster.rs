//! Three Patroni nodes, configured from the example in `deploy/`, and their etcd.

use std::fs;
use std::time::Duration;

use futures_util::future::join_all;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sqlx::{Connection, Executor, PgConnection};
use tokio::time::timeout;

use crate::disk::Disk;
use crate::support::*;

pub const NODES: usize = 3;
/// An unoptimised SCRAM takes so long that three at once pass the gateway's deadline for connecting.
const SIGN_IN: &str = if cfg!(debug_assertions) { "password" } else { "scram-sha-256" };
const PASSWORD: &str = "loopback";

pub struct Cluster {
    folder: std::path::PathBuf,
    /// Each node's Postgres, then each node's Patroni, then etcd.
    first_port: u16,
    patronis: [Option<Daemon>; NODES],
    /// For each gateway, its only way to each node.
    pub links: [Vec<Link>; 2],
    etcd: Option<Daemon>,
    /// Each node's tables, without its WAL.
    pub disks: [Disk; NODES],
}

impl Cluster {
    pub async fn start(site: &Site) -> Self {
        let first_port = free_ports();
        let etcd = Some(start_etcd(site, first_port).await);
        lend_certificate(site, "server.pem", "server.key").await;
        let links = || join_all((first_port..).take(NODES).map(Link::to));
        let links = [links().await, links().await];

        let mut cluster = Self {
            folder: site.path("servers"),
            first_port,
            patronis: Default::default(),
            links,
            etcd,
            disks: std::array::from_fn(|node| {
                Disk::mount(site.path(&format!("servers/disk{node}")))
            }),
        };

        cluster.start_missing_nodes(site);
        cluster.whole().await;
        cluster
    }

    pub fn start_missing_nodes(&mut self, site: &Site) {
        for node in 0..NODES {
            if self.patronis[node].is_none() {
                self.start_node(site, node);
            }
        }
    }

    /// The example's `patroni.yml`, with this node's addresses and folders.
    fn configuration(&self, node: usize) -> String {
        let address =
            |offset: usize| format!("127.0.0.1:{}", usize::from(self.first_port) + offset);
        let folder = self.folder.display();

        let changes = [
            ("db1", format!("db{node}")),
            ("192.0.2.11:5432", address(node)),
            ("192.0.2.11:8008", address(NODES + node)),
            ("192.0.2.21:2379,192.0.2.22:2379,192.0.2.23:2379", address(2 * NODES)),
            ("192.0.2.0/24", "127.0.0.0/8".into()),
            ("/var/lib/postgresql/pemea", format!("{folder}/disk{node}/db")),
            ("- data-checksums", format!("- data-checksums\n    - waldir: {folder}/wal{node}")),
            ("  pg_hba:", format!("  basebackup:\n    - waldir: {folder}/wal{node}\n  pg_hba:")),
            ("/usr/lib/postgresql/15/bin", postgres_binaries().display().to_string()),
            ("/etc/patroni", folder.to_string()),
            ("scram-sha-256", SIGN_IN.into()),
            ("    ssl: ", "    unix_socket_directories: ''\n    ssl: ".into()),
        ];

        let example = fs::read_to_string(project("deploy/patroni/patroni.yml")).unwrap();
        changes.iter().fold(example, |text, (old, new)| text.replace(old, new))
    }

    fn start_node(&mut self, site: &Site, node: usize) {
        site.write(&format!("servers/db{node}.yml"), self.configuration(node));

        let mut patroni = unprivileged(site, "patroni");
        patroni
            .arg(format!("db{node}.yml"))
            .env("HOME", &self.folder)
            .env("PATRONI_POSTGRESQL_PGPASS", self.folder.join(format!("db{node}.pgpass")));
        patroni.envs(
            ["SUPERUSER", "REPLICATION", "RESTAPI"]
                .map(|role| (format!("PATRONI_{role}_PASSWORD"), PASSWORD)),
        );
        patroni.env("PATRONI_RESTAPI_USERNAME", "patroni");

        let log = site.path(&format!("db{node}.log"));
        self.patronis[node] = Some(Daemon::start(&mut patroni, &log, Signal::SIGKILL));
    }

    pub fn url_for(&self, gateway: usize) -> String {
        url_of(self.links[gateway].iter().map(|link| link.port))
    }

    pub fn direct_url(&self, node: usize) -> String {
        url_of([self.first_port + node as u16])
    }

    /// Returns the node that has just committed a write, as soon as there is one.
    pub async fn leader(&self) -> usize {
        let writes = |node| {
            Box::pin(async move {
                while !self.runs(node, "SELECT pg_logical_emit_message(true, 'probe', '')").await {
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            })
        };
        let first = futures_util::future::select_all((0..NODES).map(writes));
        let (_, node, _) = timeout(3 * PATIENCE, first).await.unwrap();
        node
    }

    /// Waits until both standbys stream, and Patroni knows the one that may take over.
    pub async fn whole(&self) {
        let client = http_client(
            tls_builder(rustls::ALL_VERSIONS)
                .with_root_certificates(rustls::RootCertStore::empty())
                .with_no_client_auth(),
        );

        let is_whole = async || {
            let url = format!(
                "http://127.0.0.1:{}/cluster",
                usize::from(self.first_port) + NODES + self.leader().await
            );
            let streaming =
                "SELECT 1 / (count(*) = 2)::int FROM pg_stat_replication WHERE state = 'streaming'";
            self.runs(self.leader().await, streaming).await
                && fetch(client.get(url)).await.1.contains("sync_standby")
        };

        let waiting = async {
            while !is_whole().await {
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
        };
        timeout(3 * PATIENCE, waiting).await.unwrap();
    }

    /// Kills a node's Postgres with all its processes. Its Patroni starts it again.
    pub fn crash_postgres(&self, node: usize) {
        let pid_file = self.folder.join(format!("disk{node}/db/postmaster.pid"));
        let Ok(text) = fs::read_to_string(&pid_file) else { return };

        let postmaster = text.lines().next().unwrap_or_default();
        let children = fs::read_to_string(format!("/proc/{postmaster}/task/{postmaster}/children"))
            .unwrap_or_default();
        let pids = [postmaster].into_iter().chain(children.split_whitespace());
        for pid in pids.filter_map(|pid| pid.parse().ok()) {
            let _ = kill(Pid::from_raw(pid), Signal::SIGKILL);
        }

        // Where nothing reaps orphans, the dead postmaster would seem to hold its lock for ever.
        let _ = fs::remove_file(pid_file);
    }

    /// From now on, what the leader commits reaches no standby.
    pub async fn stall_replication(&self, leader: usize) {
        let mut sql = PgConnection::connect(&self.direct_url(leader)).await.unwrap();
        let senders: Vec<i32> = sqlx::query_scalar("SELECT pid FROM pg_stat_replication")
            .fetch_all(&mut sql)
            .await
            .unwrap();

        assert_eq!(senders.len(), NODES - 1);
        for pid in senders {
            kill(Pid::from_raw(pid), Signal::SIGSTOP).unwrap();
        }
    }

    pub fn kill_etcd(&mut self) {
        self.etcd = None;
    }

    pub async fn restart_etcd(&mut self, site: &Site) {
        self.etcd = Some(start_etcd(site, self.first_port).await);
    }

    pub fn kill_node(&mut self, node: usize) {
        self.patronis[node] = None;
        self.crash_postgres(node);
    }

    pub async fn runs(&self, node: usize, statement: &'static str) -> bool {
        let running =
            async { PgConnection::connect(&self.direct_url(node)).await?.execute(statement).await };
        matches!(timeout(PATIENCE, running).await, Ok(Ok(_)))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for node in 0..NODES {
            self.kill_node(node);
            if std::thread::panicking() {
                let log = fs::read_to_string(self.folder.join(format!("../db{node}.log")))
                    .unwrap_or_default();
                eprintln!("The log of db{node} ends:\n{}", last_lines(&log));
            }
        }
    }
}

async fn start_etcd(site: &Site, first_port: u16) -> Daemon {
    let [clients, peers] = [6, 7].map(|offset| format!("http://127.0.0.1:{}", first_port + offset));
    let mut etcd = unprivileged(site, "etcd");
    etcd.args(["--listen-client-urls", &clients, "--advertise-client-urls", &clients]);
    etcd.args(["--listen-peer-urls", &peers, "--initial-advertise-peer-urls", &peers]);
    etcd.args(["--initial-cluster", &format!("default={peers}")]);

    let daemon = Daemon::start(&mut etcd, &site.path("etcd.log"), Signal::SIGKILL);
    until("etcd", async || site.read("etcd.log").contains("ready to serve")).await;
    daemon
}

fn url_of(ports: impl IntoIterator<Item = u16>) -> String {
    let hosts: Vec<_> = ports.into_iter().map(|port| format!("127.0.0.1:{port}")).collect();
    format!("postgres://postgres:{PASSWORD}@{}/postgres?sslmode=require", hosts.join(","))
}
