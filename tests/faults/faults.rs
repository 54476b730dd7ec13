//! The faults, and how long service takes to return after each.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use nix::sys::signal::Signal;
use tokio::net::TcpStream;

use crate::stage::{SPELL, Stage};
use crate::support::*;
use crate::traffic::Way;

/// Longer than Patroni's `ttl`.
const ETCD_SPELL: Duration = Duration::from_secs(24);

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    KillFirstReplica,
    KillSecondReplica,
    PostgresCrash,
    Failover,
    EtcdOutage,
    FrozenLink,
    StalledSubscriber,
    HangingPeers,
    CertificateReload,
    RollingRestart,
    SilentConnections,
    DatabaseDown,
    ReadOnly,
    DiskFull,
    StandbyGone,
    OneReplicaCutOff,
    KillDuringOutage,
    WrongClock,
}

impl Fault {
    pub const ALL: [Self; 18] = [
        Self::KillFirstReplica,
        Self::KillSecondReplica,
        Self::PostgresCrash,
        Self::Failover,
        Self::EtcdOutage,
        Self::FrozenLink,
        Self::StalledSubscriber,
        Self::HangingPeers,
        Self::CertificateReload,
        Self::RollingRestart,
        Self::SilentConnections,
        Self::DatabaseDown,
        Self::ReadOnly,
        Self::DiskFull,
        Self::StandbyGone,
        Self::OneReplicaCutOff,
        Self::KillDuringOutage,
        Self::WrongClock,
    ];

    /// From the return of the database, or from the fault if it spares the database.
    pub fn recovery_limit(self) -> Duration {
        use Fault::*;
        match self {
            PostgresCrash | Failover | FrozenLink | DatabaseDown | ReadOnly | DiskFull
            | StandbyGone | OneReplicaCutOff | KillDuringOutage | WrongClock => {
                Duration::from_secs(1)
            }
            KillFirstReplica | KillSecondReplica | EtcdOutage | StalledSubscriber
            | HangingPeers | CertificateReload | RollingRestart | SilentConnections => {
                Duration::from_secs(5)
            }
        }
    }
}

impl Stage {
    /// Returns the longest that a replica which should have served did not.
    pub async fn suffer(&mut self, fault: Fault) -> Duration {
        match fault {
            Fault::KillFirstReplica => self.restart(0, Signal::SIGKILL).await,
            Fault::KillSecondReplica => self.restart(1, Signal::SIGKILL).await,
            Fault::RollingRestart => {
                let first = self.restart(0, Signal::SIGTERM).await;
                let second = self.restart(1, Signal::SIGTERM).await;
                first.max(second)
            }
            Fault::PostgresCrash => self.outage(fault, Self::crash_postgres).await,
            Fault::Failover => self.outage(fault, Self::fail_over).await,
            Fault::FrozenLink => self.outage(fault, Self::freeze_links).await,
            Fault::DatabaseDown => self.outage(fault, Self::stop_database).await,
            Fault::ReadOnly => self.outage(fault, Self::make_read_only).await,
            Fault::DiskFull => self.outage(fault, Self::fill_disk).await,
            Fault::StandbyGone => self.outage(fault, Self::lose_standbys).await,
            Fault::OneReplicaCutOff => self.outage(fault, Self::cut_off_one).await,
            Fault::KillDuringOutage => self.outage(fault, Self::kill_during_outage).await,
            Fault::WrongClock => self.with_wrong_clock(fault).await,
            Fault::EtcdOutage => {
                self.cluster.kill_etcd();
                let worst = self.worst_during(ETCD_SPELL).await;
                self.cluster.restart_etcd(&self.site).await;
                self.cluster.whole().await;
                worst
            }
            Fault::StalledSubscriber => {
                self.traffic.stalled.send_replace(true);
                let worst = self.worst_during(SPELL).await;
                self.traffic.stalled.send_replace(false);
                worst
            }
            Fault::HangingPeers => self.with_hanging_peers().await,
            Fault::CertificateReload => self.swap_certificates().await,
            Fault::SilentConnections => {
                let mut silent = Vec::new();
                for index in 0..5000 {
                    let port = self.replicas[index % 2].base_port + u16::from(index % 10 > 7);
                    silent.push(TcpStream::connect(("127.0.0.1", port)).await.unwrap());
                }
                self.worst_during(SPELL).await
            }
        }
    }

    async fn restart(&mut self, index: usize, signal: Signal) -> Duration {
        let since = Instant::now();
        let (code, survivor) = tokio::join!(self.replicas[index].stop(signal), async {
            self.traffic.served_by(Way::Balancer).await;
            since.elapsed()
        });
        assert_eq!(code, (signal == Signal::SIGTERM).then_some(0));

        let since = Instant::now();
        self.start_replica(index, &[]);
        until("readiness", async || self.replicas[index].is_ready().await).await;
        self.recovery().await;
        since.elapsed().max(survivor)
    }

    async fn with_hanging_peers(&self) -> Duration {
        let before = ["/pemea", "/location"].map(|path| self.hanging.seen(path).len());
        let callers = (0..100).map(async |index| {
            let eds = followed(self.traffic.next_caller(), &self.hanging.url("/location"));
            self.traffic.send(eds, Way::Replica(index % 2)).await;
            let roaming =
                Eds { parts: on_network(208), ..Eds::of(self.traffic.next_caller()).at(PARIS) };
            assert_has(&self.replicas[index % 2].send(roaming).await, "emergencyDataReceived");
        });

        let (_, worst) = tokio::join!(join_all(callers), self.worst_during(SPELL));
        self.hanging.nth("/pemea", before[0] + 50).await;
        self.hanging.nth("/location", before[1] + 50).await;
        worst
    }

    /// Gives the border another certificate of its CA.
    async fn swap_certificates(&self) -> Duration {
        let has_usual = self.site.read("gateway.toml").contains("certs/border.pem");
        let (old, new) = if has_usual { ("border", "stranger") } else { ("stranger", "border") };
        let files = |name| format!("certs/{name}.pem\"\nkey = \"certs/{name}.key");
        self.site.edit(&files(old), &files(new));

        let (_, worst) =
            tokio::join!(join_all(self.replicas.iter().map(Node::reload)), self.recovery());

        for replica in &self.replicas {
            let stream = replica.connect("ap", 0).await;
            assert_eq!(
                stream.get_ref().1.peer_certificates().unwrap()[0],
                replica.identity(new).0[0]
            );
        }
        worst.max(self.recovery().await)
    }
}
