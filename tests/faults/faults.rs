//! The faults, and how long service takes to return after each.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::Signal;
use tokio::net::TcpStream;
use tokio::time::sleep;

use crate::balancer::Balancer;
use crate::cluster::Cluster;
use crate::support::*;
use crate::traffic::{Traffic, Way};

/// How long a fault that does not end by itself is kept up. Longer than any deadline of the store.
const SPELL: Duration = Duration::from_secs(6);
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
}

impl Fault {
    pub const ALL: [Self; 11] = [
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
    ];
}

pub struct Stage {
    pub traffic: Traffic,
    _balancer: Balancer,
    replicas: [Node; 2],
    /// A next hop and a provider that take requests and never answer.
    hanging: Mock,
    cluster: Cluster,
    pub site: Site,
}

impl Stage {
    pub async fn set() -> Self {
        let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
        setrlimit(Resource::RLIMIT_NOFILE, most.min(65_536), most).unwrap();
        let mut site = Site::embedded().await;
        site.edit("arrived_expired = \"grace\"", "arrived_expired = 'refuse'");
        site.edit("follow_for = \"1h\"", "follow_for = '10s'");
        let cluster = Cluster::start(&site).await;
        site.database = Some(cluster.direct_url(cluster.leader().await));
        let replicas = [
            start(&site, &cluster, site.base_port).await,
            start(&site, &cluster, free_ports()).await,
        ];
        let balancer = Balancer::start(&site, [&replicas[0], &replicas[1]]).await;
        let addresses = [replicas[0].at.clone(), replicas[1].at.clone()];
        let traffic = Traffic::start(balancer.at.clone(), addresses).await;
        traffic.settle().await;
        Self {
            traffic,
            _balancer: balancer,
            replicas,
            hanging: Mock::start(&site, 10, "asp", |_| None).await,
            cluster,
            site,
        }
    }

    /// Returns the longest that a replica which should have served did not.
    pub async fn suffer(&mut self, fault: Fault) -> Duration {
        match fault {
            Fault::KillFirstReplica => self.restart(0, Signal::SIGKILL).await,
            Fault::KillSecondReplica => self.restart(1, Signal::SIGKILL).await,
            Fault::RollingRestart => {
                self.restart(0, Signal::SIGTERM).await.max(self.restart(1, Signal::SIGTERM).await)
            }
            Fault::PostgresCrash => {
                self.cluster.crash_postgres(self.cluster.leader().await);
                let recovery = self.recovery_with_database().await;
                self.cluster.whole().await;
                recovery
            }
            Fault::Failover => {
                let old = self.cluster.leader().await;
                // Without synchronous replication, the calls of this second would be lost.
                self.cluster.stall_replication(old).await;
                sleep(Duration::from_secs(1)).await;
                self.cluster.kill_node(old);
                let recovery = self.recovery_with_database().await;
                self.cluster.start_node(&self.site, old);
                self.cluster.whole().await;
                recovery
            }
            Fault::EtcdOutage => {
                self.cluster.kill_etcd();
                let worst = self.worst_during(ETCD_SPELL).await;
                self.cluster.restart_etcd(&self.site).await;
                self.cluster.whole().await;
                worst
            }
            Fault::FrozenLink => {
                self.cluster.links.iter().for_each(Link::freeze);
                sleep(SPELL).await;
                assert!(!self.replicas[0].is_ready().await);
                self.cluster.links.iter().for_each(Link::thaw);
                self.recovery().await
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

    /// The time until each replica, and the balancer, has taken and delivered a call over a new connection.
    async fn recovery(&self) -> Duration {
        let since = Instant::now();
        let served = |way| self.traffic.served_by(way);
        tokio::join!(served(Way::Replica(0)), served(Way::Replica(1)), served(Way::Balancer));
        since.elapsed()
    }

    async fn recovery_with_database(&mut self) -> Duration {
        self.site.database = Some(self.cluster.direct_url(self.cluster.leader().await));
        self.recovery().await
    }

    async fn worst_during(&self, spell: Duration) -> Duration {
        let (since, mut worst) = (Instant::now(), Duration::ZERO);
        while since.elapsed() < spell {
            worst = worst.max(self.recovery().await);
            sleep(Duration::from_millis(250)).await;
        }
        worst
    }

    async fn restart(&mut self, index: usize, signal: Signal) -> Duration {
        let since = Instant::now();
        let (code, survivor) = tokio::join!(self.replicas[index].stop(signal), async {
            self.traffic.served_by(Way::Balancer).await;
            since.elapsed()
        });
        assert_eq!(code, (signal == Signal::SIGTERM).then_some(0));
        let since = Instant::now();
        self.replicas[index] =
            start(&self.site, &self.cluster, self.replicas[index].base_port).await;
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
        let (old, new) = match self.site.read("gateway.toml").contains("certs/border.pem") {
            true => ("border", "stranger"),
            false => ("stranger", "border"),
        };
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

async fn start(site: &Site, cluster: &Cluster, port: u16) -> Node {
    site.spawn_replica(port, &[("PEMEA_DATABASE__URL", &cluster.url())]).ready().await
}
