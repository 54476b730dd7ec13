//! The faults that take the database away. Each returns as it gives the database back.

use std::time::Duration;

use nix::sys::signal::Signal;
use tokio::time::sleep;

use crate::cluster::NODES;
use crate::faults::Fault;
use crate::stage::{SPELL, Stage};
use crate::support::*;

const LONG_SPELL: Duration = Duration::from_secs(60);
const FAKETIME: &str = "faketime/libfaketimeMT.so.1";

impl Stage {
    /// Returns the time to service, from the first write that the database commits for an outside probe.
    pub async fn outage(&mut self, fault: Fault, cause: impl AsyncFnOnce(&mut Self)) -> Duration {
        self.traffic.mark_outage(Some(format!("{fault:?}")));
        cause(self).await;
        self.site.database = Some(self.cluster.direct_url(self.cluster.leader().await));
        self.traffic.mark_outage(None);

        let recovery = self.recovery().await;
        self.cluster.start_missing_nodes(&self.site);
        self.cluster.whole().await;
        recovery
    }

    pub async fn crash_postgres(&mut self) {
        self.cluster.crash_postgres(self.cluster.leader().await);
    }

    pub async fn fail_over(&mut self) {
        let old = self.cluster.leader().await;
        // Without synchronous replication, the calls of this second would be lost.
        self.cluster.stall_replication(old).await;
        sleep(Duration::from_secs(1)).await;
        self.cluster.kill_node(old);
    }

    pub async fn freeze_links(&mut self) {
        for link in self.cluster.links.iter().flatten() {
            link.freeze();
        }
        self.endure("did not answer within").await;
        self.thaw_links();
    }

    pub async fn stop_database(&mut self) {
        for node in 0..NODES {
            self.cluster.kill_node(node);
        }
        sleep(LONG_SPELL).await;
        self.cluster.start_missing_nodes(&self.site);
    }

    pub async fn make_read_only(&mut self) {
        let leader = self.cluster.leader().await;
        let alter = async |statement| {
            assert!(self.cluster.runs(leader, statement).await);
            assert!(self.cluster.runs(leader, "SELECT pg_reload_conf()").await);
        };
        alter("ALTER SYSTEM SET default_transaction_read_only = on").await;
        self.endure("read-only").await;
        alter("ALTER SYSTEM RESET default_transaction_read_only").await;
    }

    pub async fn fill_disk(&mut self) {
        let disk = &self.cluster.disks[self.cluster.leader().await];
        disk.fill();
        // The tables have some room left in them.
        for replica in &self.replicas {
            until("a write to fail", async || !replica.is_ready().await).await;
        }
        self.endure("No space left on device").await;
        disk.make_room();
    }

    pub async fn lose_standbys(&mut self) {
        let leader = self.cluster.leader().await;
        for standby in (0..NODES).filter(|node| *node != leader) {
            self.cluster.kill_node(standby);
        }
        self.endure("synchronous standby").await;
        self.cluster.start_missing_nodes(&self.site);
    }

    pub async fn cut_off_one(&mut self) {
        for link in &self.cluster.links[0] {
            link.freeze();
        }
        sleep(SPELL).await;

        let probe = async |index: usize| self.replicas[index].admin("/servez").await.unwrap().0;
        assert_eq!((probe(0).await, probe(1).await), (503, 200));

        for link in &self.cluster.links[0] {
            link.thaw();
        }
    }

    pub async fn kill_during_outage(&mut self) {
        for link in self.cluster.links.iter().flatten() {
            link.cut();
        }

        for index in 0..2 {
            sleep(SPELL / 2).await;
            self.traffic.mark_down(index, true);
            self.replicas[index].stop(Signal::SIGKILL).await;
            sleep(SPELL / 6).await;

            self.start_replica(index, &[]);
            let has_the_calls = async || {
                self.replicas[index]
                    .admin("/servez")
                    .await
                    .is_some_and(|(_, how)| how.contains("from memory"))
            };
            until("the calls of its sibling", has_the_calls).await;
            self.traffic.mark_down(index, false);
        }

        sleep(SPELL / 2).await;
        self.thaw_links();
    }

    /// One replica's host is a minute fast, and then a minute slow, with the database and without it.
    pub async fn with_wrong_clock(&mut self, fault: Fault) -> Duration {
        let library = format!("/usr/lib/{}-linux-gnu/{FAKETIME}", std::env::consts::ARCH);
        let mut worst = Duration::ZERO;
        for offset in ["+60", "-60"] {
            let clock = [
                ("LD_PRELOAD", &*library),
                ("FAKETIME", offset),
                ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
            ];
            self.replace_second_replica(&clock).await;
            let lead = self.replicas[1].metric("pemea_clock_lead_seconds", &[]).await.unwrap();
            assert_eq!(lead.round(), offset.parse::<f64>().unwrap());

            sleep(SPELL / 2).await;
            worst = worst.max(self.outage(fault, Self::freeze_links).await);
            self.settle().await;
        }

        self.replace_second_replica(&[]).await;
        worst
    }

    async fn replace_second_replica(&mut self, environment: &[(&str, &str)]) {
        assert_eq!(self.replicas[1].stop(Signal::SIGTERM).await, Some(0));
        self.start_replica(1, environment);
        until("readiness", async || self.replicas[1].is_ready().await).await;
    }

    fn thaw_links(&self) {
        for link in self.cluster.links.iter().flatten() {
            link.thaw();
        }
    }

    /// Waits out a spell, in which each replica must turn unready and log `cause`.
    async fn endure(&self, cause: &str) {
        sleep(SPELL).await;
        for replica in &self.replicas {
            assert!(!replica.is_ready().await);
            let log = replica.log();
            let since_last_ready = log.rsplit("the database is available").next().unwrap();
            assert!(since_last_ready.contains(cause), "the log does not say {cause:?}");
        }
    }
}
