//! What a real OTLP receiver sees.

use nix::sys::signal::Signal;
use serde_json::Value;

use super::*;

/// Every span, metric or log record, each with the name of the replica that sent it.
fn items<'e>(exports: &'e [Value], signal: &str, list: &str) -> Vec<(&'e str, &'e Value)> {
    let all = |value: &'e Value, key: &str| value[key].as_array().into_iter().flatten();
    let of_resource = |resource: &'e Value| {
        let replica = attribute(&resource["resource"], "service.instance.id").unwrap();
        all(resource, &format!("scope{signal}"))
            .flat_map(|scope| all(scope, list))
            .map(move |item| (replica, item))
            .collect::<Vec<_>>()
    };
    exports
        .iter()
        .flat_map(|export| all(export, &format!("resource{signal}")))
        .flat_map(of_resource)
        .collect()
}

fn attribute<'v>(item: &'v Value, key: &str) -> Option<&'v str> {
    item["attributes"].as_array()?.iter().find(|pair| pair["key"] == key)?["value"]["stringValue"]
        .as_str()
}

#[tokio::test]
#[ignore = "needs Python with grpcio and opentelemetry-proto"]
async fn one_trace_follows_a_call_across_replicas_and_no_signal_holds_caller_data() {
    let site = Site::new().await;
    let ports = [18, 19].map(|offset| (site.base_port + offset).to_string());
    let mut receiver = Command::new("python3");
    receiver.arg(project("tests/otlp/receiver.py")).args(&ports);
    let _receiver = Daemon::start(&mut receiver, &site.path("otlp"), Signal::SIGKILL);
    until("the receiver", async || site.read("otlp").contains("listening")).await;
    let start = async |name, protocol, port| {
        let (endpoint, resource) =
            (format!("http://127.0.0.1:{port}"), format!("service.instance.id={name}"));
        let environment = [
            ("OTEL_EXPORTER_OTLP_ENDPOINT", &*endpoint),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol),
            ("OTEL_RESOURCE_ATTRIBUTES", &resource),
            ("OTEL_BSP_SCHEDULE_DELAY", "50"),
            ("OTEL_BLRP_SCHEDULE_DELAY", "50"),
            ("OTEL_METRIC_EXPORT_INTERVAL", "500"),
        ];
        site.spawn_replica(free_ports(), &environment).ready().await
    };
    let (taker, deliverer) =
        (start("a", "grpc", &ports[0]).await, start("b", "http/protobuf", &ports[1]).await);

    let mut watcher = deliverer.watch("madrid").await;
    let call = taker.place(&Eds::of(1)).await;
    watcher.next().await;
    let token = location_uri(&call).rsplit('/').next().unwrap().to_owned();
    assert_eq!(
        fetch(deliverer.http("esrp").get(deliverer.esinet(&format!("/location/{token}")))).await.0,
        200
    );
    fetch(
        deliverer.http("esrp").get(deliverer.esinet("/pemea.gateway.v1.CallService/Zubizarreta")),
    )
    .await;
    taker.send(format!("<{}", Eds::of(1))).await;
    deliverer.acknowledge("madrid", &call.id).await.unwrap();
    let last = [
        "CallService/AcknowledgeCall",
        "pemea.acknowledgement.duration",
        "badMessage",
        "EDS refused",
        "store call",
        "\"pemea.calls\"",
    ];
    until("the exports", async || last.iter().all(|part| site.read("otlp").contains(part))).await;

    let text = site.read("otlp");
    let exports: Vec<Value> =
        text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    let spans = items(&exports, "Spans", "spans");
    let (_, stored) =
        spans.iter().find(|(_, span)| attribute(span, "pemea.call.id") == Some(&call.id)).unwrap();
    let trace = spans.iter().filter(|(_, span)| span["traceId"] == stored["traceId"]);
    let trace: Vec<_> =
        trace.map(|(replica, span)| (*replica, span["name"].as_str().unwrap())).collect();
    for step in [("a", "POST /pemea"), ("a", "store call"), ("b", "deliver"), ("b", "dereference")]
    {
        assert!(trace.contains(&step), "{step:?} is not in {trace:?}");
    }
    let metrics = items(&exports, "Metrics", "metrics");
    for (replica, name) in [("a", "pemea.calls"), ("b", "pemea.deliveries")] {
        let (_, metric) = metrics
            .iter()
            .rfind(|(from, metric)| *from == replica && metric["name"] == name)
            .unwrap();
        assert_eq!(metric["sum"]["dataPoints"][0]["asInt"], "1");
    }
    let logs = items(&exports, "Logs", "logRecords");
    assert!(logs.iter().any(|(_, record)| record["body"]["stringValue"] == "call stored"
        && record["traceId"] == stored["traceId"]));
    ["612345001", "Zubizarreta", "40.4167", "3.7037", "diabetic", &token]
        .iter()
        .for_each(|secret| assert_lacks(&text, secret));
}
