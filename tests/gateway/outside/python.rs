//! Python's gRPC as a second opinion.

use super::*;

#[tokio::test]
#[ignore = "needs Python with grpcio and grpcio-tools"]
async fn the_example_cpe_receives_and_acknowledges_a_call() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let mut protoc = Command::new("python3");
    protoc
        .args(["-m", "grpc_tools.protoc", "--python_out=.", "--grpc_python_out=.", "-I"])
        .arg(project("proto"));
    let files = std::fs::read_dir(project("proto/pemea/gateway/v1"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    run(protoc.args(files).current_dir(site.path(""))).await.ok();
    let mut cpe = Command::new("python3");
    cpe.arg(project("examples/cpe.py")).args([
        &format!("localhost:{}", node.base_port + 1),
        "certs",
        "madrid",
        "--calls",
        "1",
    ]);
    assert_has(
        &run(cpe.env("PYTHONPATH", ".").current_dir(site.path(""))).await.ok(),
        &number(&call),
    );
    assert_eq!(
        node.get("madrid", &call.id).await.unwrap().call.unwrap().state(),
        CallState::Acknowledged
    );
}
