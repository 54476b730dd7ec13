//! `check --connect`

use futures_util::{StreamExt, stream};

use crate::config::Config;
use crate::outbound::Finding;
use crate::store::{HostState, SurveyedHost};

const PEERS_AT_ONCE: usize = 16;

/// Each finding, after the name of what was tried.
pub async fn try_all(config: &Config) -> Vec<(String, Finding)> {
    let (peers, ecrf, database) =
        tokio::join!(try_peers(config), try_ecrf(config), try_database(config));
    peers.into_iter().chain(ecrf).chain(database).collect()
}

async fn try_peers(config: &Config) -> Vec<(String, Finding)> {
    // An app provider's node is only its name. Nothing is ever sent there.
    let peers = config.setup.peers.iter().filter(|peer| peer.takes_calls());
    let tries = peers.map(async |peer| {
        let place = format!("peer {} ({})", peer.name, peer.node);
        (place, peer.to_node.probe_node(&peer.node).await)
    });
    stream::iter(tries).buffered(PEERS_AT_ONCE).collect().await
}

async fn try_ecrf(config: &Config) -> Option<(String, Finding)> {
    let ecrf = config.setup.ecrf.as_ref()?;
    Some(("ecrf.url".into(), ecrf.probe().await))
}

async fn try_database(config: &Config) -> Vec<(String, Finding)> {
    let database = config.terminating.as_ref().and_then(|it| it.database.as_ref());
    let Some(database) = database else { return Vec::new() };

    let hosts = database.survey().await;
    let is_cluster = hosts.len() > 1;

    let mut findings = Vec::new();
    for SurveyedHost { name, state } in hosts {
        let of_host = match state {
            Ok(state) => judge(&state, is_cluster),
            Err(error) => vec![Finding::Broken(error.to_string())],
        };
        findings.extend(of_host.into_iter().map(|finding| (format!("database {name}"), finding)));
    }
    findings
}

fn judge(host: &HostState, is_cluster: bool) -> Vec<Finding> {
    let role = if host.is_writable { "it is writable" } else { "it is read-only" };
    let mut findings = vec![Finding::Sound(role.into())];

    if !host.has_fsync {
        let remark = "fsync is off, so a power cut can lose acknowledged calls";
        findings.push(Finding::Doubtful(remark.into()));
    }
    if !host.is_encrypted && !host.is_local {
        findings.push(Finding::Doubtful("the connection has no TLS".into()));
    }

    if host.is_writable && host.waits_for_standby && host.standbys == 0 {
        let cause = "commits wait for a synchronous standby, and none is connected";
        findings.push(Finding::Broken(cause.into()));
    }
    let may_fail_over = is_cluster || host.standbys > 0 || host.names_standbys;
    if host.is_writable && !host.waits_for_standby && may_fail_over {
        let remark = "commits do not wait for a standby, so a failover can lose acknowledged calls";
        findings.push(Finding::Doubtful(remark.into()));
    }
    findings
}
