//! Input past each stated limit, sent to a gateway that may not take much memory.

use futures_util::future::join_all;
use tokio::process::Command;

use crate::support::*;

const DATA_CAP_KIB: u32 = 192 * 1024;

#[tokio::test(flavor = "multi_thread")]
async fn every_excess_gets_its_stated_answer_under_a_memory_cap() {
    let site = Site::new().await;
    let mut capped = Command::new("sh");
    capped.args(["-c", &format!("ulimit -d {DATA_CAP_KIB} && exec \"$0\" serve"), PROGRAM]);
    capped.current_dir(site.path("")).env("PEMEA_DATABASE__URL", site.database.as_ref().unwrap());
    // Each thread's stack counts towards the cap.
    capped.env("TOKIO_WORKER_THREADS", "2").kill_on_drop(true);
    let node = Node::spawn(&site, capped, site.base_port).ready().await;

    let client = node.http("ap");
    for (what, body, answer) in excesses() {
        for sent in
            join_all((0..4).map(|_| client.post(node.border("/pemea")).body(body.clone()).send()))
                .await
        {
            let response = sent.unwrap_or_else(|error| panic!("{what}: {error}"));
            let got = format!("{} {}", response.status(), response.text().await.unwrap());
            assert!(got.contains(answer), "{what}: {}", got.chars().take(600).collect::<String>());
        }
    }
    for path in ["/held", "/lost", "/mlp", "/data"] {
        assert_eq!(
            fetch(node.http("esrp").post(node.esinet(path)).body(" ".repeat(129 * 1024))).await.0,
            413
        );
    }
    let request = FindCallsRequest { number: "1".repeat(129 * 1024), ..Default::default() };
    assert_eq!(
        outcome(node.grpc("esrp").await.find_calls(request).await).err(),
        Some(Code::OutOfRange)
    );
    node.place(&Eds::of(1)).await;
}
