//! Metrics, and a collector that is not there.

use nix::sys::signal::Signal;

use crate::legacy::{correlate, legacy_site};
use crate::support::*;

/// A gateway that has done a little of everything.
pub async fn busy_node(site: &Site) -> Node {
    let far =
        Mock::start(
            site,
            10,
            "asp",
            |seen| if seen.path == "/pemea" { ok(EDR) } else { status(410) },
        )
        .await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let call = node.place(&followed(1, &far.url("/location"))).await;
    watcher.next().await;
    node.acknowledge("madrid", &call.id).await.unwrap();
    node.send(Eds::of(2)).await;
    watcher.until(EventKind::Created).await;
    node.send(Eds::of(3).at(PARIS)).await;
    node.send(Eds { parts: on_network(208), ..Eds::of(4).at(PARIS) }).await;
    node.find("madrid", "+34699999999").await;
    for caller in [1, 2] {
        correlate(&node, caller).await;
    }
    fetch(node.http("stranger").post(node.border("/pemea"))).await;
    node.http("madrid").post(node.border("/pemea")).send().await.unwrap_err();
    for name in
        ["pemea_forwards_total", "pemea_reach_backs_total", "pemea_handshakes_refused_total"]
    {
        eventually(name, async || node.metric(name, &[]).await).await;
    }
    assert_eq!(node.metric("pemea_streams", &["psap=madrid"]).await, Some(1.0));
    node
}

#[tokio::test]
async fn metrics_count_what_happened_and_hold_no_caller_data() {
    let site = legacy_site(1).await;
    let node = busy_node(&site).await;
    for (name, labels, value) in [
        ("messages_total", &["peer=ap", "outcome=delivered"][..], 2.0),
        ("messages_total", &["outcome=refused", "reason=noAvailableRoute"], 1.0),
        ("messages_total", &["outcome=forwarded"], 1.0),
        ("messages_total", &["peer=unknown", "outcome=forbidden"], 1.0),
        ("message_duration_seconds_count", &[], 5.0),
        ("calls_total", &["psap=madrid", "step=area"], 2.0),
        ("deliveries_total", &["psap=madrid"], 2.0),
        ("delivery_duration_seconds_count", &["psap=madrid"], 2.0),
        ("acknowledgement_duration_seconds_count", &["psap=madrid"], 1.0),
        ("calls_unacknowledged", &["psap=madrid"], 1.0),
        ("calls_unacknowledged", &["psap=barcelona"], 0.0),
        ("lookups_total", &["interface=grpc", "outcome=miss"], 1.0),
        ("forwards_total", &["next_hop=asp", "outcome=ok"], 1.0),
        ("reach_backs_total", &["errand=locate"], 1.0),
        ("query_keys", &["psap=madrid", "state=held"], 1.0),
        ("query_keys", &["psap=madrid", "state=free"], 0.0),
        ("query_keys_exhausted_total", &["psap=madrid"], 1.0),
        ("purge_lag_seconds", &[], 0.0),
    ] {
        assert_eq!(
            node.metric(&format!("pemea_{name}"), labels).await,
            Some(value),
            "{name} {labels:?}"
        );
    }
    let expiry = node
        .metric("pemea_certificate_expiry_timestamp_seconds", &["holder=peer", "name=ap"])
        .await
        .unwrap();
    assert_eq!((expiry as i64 - time::OffsetDateTime::now_utc().unix_timestamp()) / 86_400, 729);
    let (_, text) = node.admin("/metrics").await.unwrap();
    // Without the values, as a duration may hold any digits by chance.
    for series in text.lines().map(|line| line.rsplit_once(' ').map_or(line, |(series, _)| series))
    {
        ["612345", "699999999", "Zubizarreta", "40.41"]
            .iter()
            .for_each(|secret| assert_lacks(series, secret));
    }
}

#[tokio::test]
async fn the_metrics_that_the_manual_the_alerts_and_the_dashboard_name_are_those_that_are_served() {
    let site = legacy_site(1).await;
    let (_, served) = busy_node(&site).await.admin("/metrics").await.unwrap();
    let read = |file| std::fs::read_to_string(project(file)).unwrap();
    let names = |text: &str| -> std::collections::BTreeSet<String> {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let own = words.filter(|word| {
            ["pemea_", "db_client_", "http_server_"].iter().any(|start| word.starts_with(start))
        });
        let family = |name: &str| name.split_inclusive("_seconds").next().unwrap().to_owned();
        own.filter(|word| !word.ends_with("_state")).map(family).collect()
    };
    let families =
        names(&Vec::from_iter(served.lines().filter(|line| line.starts_with("# TYPE"))).join(" "));
    assert_eq!(names(&read("docs/operations.md")), families);
    for file in ["deploy/prometheus/alerts.yml", "deploy/grafana/dashboard.json"] {
        let named = names(&read(file));
        assert!(!named.is_empty() && named.is_subset(&families), "{file}: {named:?}");
    }
}

#[tokio::test]
async fn a_collector_that_never_answers_holds_up_neither_calls_nor_the_exit() {
    let site = Site::new().await;
    let collector = Link::to(0).await;
    collector.freeze();
    let endpoint = format!("http://127.0.0.1:{}", collector.port);
    // Were anything to wait for an export, it would wait for longer than the test does.
    let environment = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &*endpoint),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "600000"),
        ("OTEL_BSP_SCHEDULE_DELAY", "1"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "4"),
        ("OTEL_BLRP_SCHEDULE_DELAY", "1"),
        ("OTEL_BLRP_MAX_QUEUE_SIZE", "4"),
        ("OTEL_METRIC_EXPORT_INTERVAL", "1"),
    ];
    let mut node = site.spawn_replica(site.base_port, &environment).ready().await;
    for caller in 0..20 {
        node.place(&Eds::of(caller)).await;
    }
    assert_eq!(node.metric("pemea_calls_total", &[]).await, Some(20.0));
    assert_eq!(node.stop(Signal::SIGTERM).await, Some(0));
}

#[tokio::test]
async fn exports_over_http_use_the_given_ca_and_client_certificate() {
    let site = Site::new().await;
    let collector = Mock::start(&site, 9, "esrp", |_| ok("")).await;
    let environment = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &*collector.url("")),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf"),
        ("OTEL_EXPORTER_OTLP_CERTIFICATE", "certs/esinet-ca.pem"),
        ("OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE", "certs/esinet.pem"),
        ("OTEL_EXPORTER_OTLP_CLIENT_KEY", "certs/esinet.key"),
        ("OTEL_METRIC_EXPORT_INTERVAL", "50"),
    ];
    let _node = site.spawn_replica(site.base_port, &environment).ready().await;
    assert_eq!(collector.nth("/v1/metrics", 1).await.client, "gateway.esinet.example");
}
