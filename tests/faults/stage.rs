//! All that runs while the faults happen.

use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::time::sleep;

use crate::balancer::Balancer;
use crate::cluster::Cluster;
use crate::support::*;
use crate::traffic::{Traffic, Way};

/// How long a fault that does not end by itself is kept up. Longer than any deadline of the store.
pub const SPELL: Duration = Duration::from_secs(6);

pub struct Stage {
    pub traffic: Traffic,
    _balancer: Balancer,
    pub replicas: [Node; 2],
    /// A next hop and a provider that take requests and never answer.
    pub hanging: Mock,
    pub cluster: Cluster,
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
            spawn(&site, &cluster, 0, site.base_port, &[]).ready().await,
            spawn(&site, &cluster, 1, free_ports(), &[]).ready().await,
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

    /// In place of one that has stopped.
    pub fn start_replica(&mut self, index: usize, environment: &[(&str, &str)]) {
        let port = self.replicas[index].base_port;
        self.replicas[index] = spawn(&self.site, &self.cluster, index, port, environment);
    }

    /// Waits until nothing is left of the last fault.
    pub async fn settle(&self) {
        self.traffic.settle().await;
        self.settle_backlogs().await;
    }

    pub async fn settle_backlogs(&self) {
        for replica in &self.replicas {
            until("the backlog", async || {
                replica.metric("pemea_outage_backlog", &[]).await == Some(0.0)
            })
            .await;
        }
    }

    /// The time until each replica, and the balancer, has taken and delivered a call over a new connection.
    pub async fn recovery(&self) -> Duration {
        let since = Instant::now();
        let served = |way| self.traffic.served_by(way);
        tokio::join!(served(Way::Replica(0)), served(Way::Replica(1)), served(Way::Balancer));
        since.elapsed()
    }

    pub async fn worst_during(&self, spell: Duration) -> Duration {
        let since = Instant::now();
        let mut worst = Duration::ZERO;
        while since.elapsed() < spell {
            worst = worst.max(self.recovery().await);
            sleep(Duration::from_millis(250)).await;
        }
        worst
    }
}

fn spawn(
    site: &Site,
    cluster: &Cluster,
    index: usize,
    port: u16,
    environment: &[(&str, &str)],
) -> Node {
    let url = cluster.url_for(index);
    let mut own = vec![("PEMEA_DATABASE__URL", url.as_str())];

    // The driver parses the system's CAs for every connection, which an unoptimised build is spared.
    let few_roots = site.path("certs/border.pem");
    let no_roots = site.path("no-roots");
    if cfg!(debug_assertions) {
        std::fs::create_dir_all(&no_roots).unwrap();
        own.push(("SSL_CERT_FILE", few_roots.to_str().unwrap()));
        own.push(("SSL_CERT_DIR", no_roots.to_str().unwrap()));
    } else {
        // An unoptimised replica under load would take its own slowness for the database's.
        own.push(USUAL_PATIENCE);
    }

    site.spawn_replica(port, &[environment, &own].concat())
}
