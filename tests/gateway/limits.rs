//! Input past each stated limit, sent to a gateway that may not take much memory.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::process::Command;
use tokio::time::timeout;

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
    refuses_sip_past_its_limits(&node).await;
    node.place(&Eds::of(1)).await;
}

async fn refuses_sip_past_its_limits(node: &Node) {
    let connect = async || TcpStream::connect(("127.0.0.1", node.base_port + 3)).await.unwrap();
    let huge_body = invite("body", 1).replace("Content-Length: 0", "Content-Length: 4000000000");
    assert_has(&ask_over(&mut connect().await, &huge_body).await, "SIP/2.0 513");

    let mut stream = connect().await;
    let endless_head = invite("head", 1).replace("\r\n\r\n", &"\r\nX: y".repeat(200_000));
    let _ = stream.write_all(endless_head.as_bytes()).await;
    // Sooner than the deadline for an unfinished message would close it.
    let closed = timeout(Duration::from_secs(8), stream.read_u8()).await;
    assert!(closed.unwrap().is_err());

    let multipart = |depth| format!("Content-Type: multipart/mixed;boundary=b{depth}x\r\n");
    let nested = String::from_iter(
        (0..3000).map(|depth| format!("--b{depth}x\r\n{}\r\n", multipart(depth + 1))),
    );
    let many = "--b0x\r\n\r\nx\r\n".repeat(15_000);
    for (id, body) in [("nested", nested), ("many", many)] {
        let headers = format!("Geolocation: <cid:l>\r\n{}", multipart(0));
        let message = request("INVITE", id, 1, &headers, &body);
        let plain = ask_over(&mut connect().await, &invite(&format!("plain-{id}"), 1)).await;
        assert_eq!(
            ask_over(&mut connect().await, &message).await.lines().next(),
            plain.lines().next()
        );
    }
}
