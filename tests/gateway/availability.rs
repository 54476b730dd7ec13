//! Readiness, several database hosts, and shutdown.

use nix::sys::signal::Signal;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use crate::support::*;

/// Links to the site's database, which then becomes reachable only over them.
async fn linked<const N: usize>(site: &mut Site) -> [Link; N] {
    let url: url::Url = site.database.as_ref().unwrap().parse().unwrap();
    let links = futures_util::future::join_all([(); N].map(|()| Link::to_database(site))).await;
    let hosts = Vec::from_iter(links.iter().map(|link| format!("127.0.0.1:{}", link.port)));
    site.database = Some(format!("postgres://pemea@{}{}", hosts.join(","), url.path()));
    links.try_into().ok().unwrap()
}

#[tokio::test]
async fn a_frozen_link_makes_the_node_unready_and_the_next_host_takes_over() {
    let mut site = Site::new().await;
    let [first, second] = linked(&mut site).await;
    second.freeze();
    let node = site.start().await;
    node.place(&Eds::of(1)).await;
    first.freeze();
    let sending = fetch(node.http("ap").post(node.border("/pemea")).body(Eds::of(2).to_string()));
    let (answer, ()) = tokio::join!(sending, until("unreadiness", async || !node.is_ready().await));
    assert_eq!((answer.0, node.metric("pemea_calls_unacknowledged", &[]).await), (503, None));
    second.thaw();
    let node = node.ready().await;
    let mut watcher = node.watch("madrid").await;
    let call = node.place(&Eds::of(2)).await;
    assert_eq!(watcher.next().await.call_id, call.id);
}

#[tokio::test]
async fn a_node_that_can_read_and_not_write_is_not_ready() {
    let site = Site::new().await;
    let node = site.start().await;
    site.execute(
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
         CREATE TRIGGER full_disk BEFORE INSERT ON replicas EXECUTE FUNCTION full_disk()",
    ).await;
    until("unreadiness", async || node.metric("pemea_ready", &[]).await == Some(0.0)).await;
    assert!(!node.is_ready().await);
    site.execute("DROP FUNCTION full_disk CASCADE").await;
    node.ready().await;
}

#[tokio::test]
async fn sigterm_ends_the_process_whatever_is_connected_and_with_the_database_frozen() {
    let mut site = Site::new().await;
    let [link] = linked(&mut site).await;
    let mut node = site.start().await;
    let _unread = node.watch("madrid").await;
    let connect =
        async |offset| TcpStream::connect(("127.0.0.1", node.base_port + offset)).await.unwrap();
    let _silent = futures_util::future::join_all((0..6).map(&connect)).await;
    let mut stuck = node.connect("ap", 0).await;
    stuck
        .write_all(b"POST /pemea HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\n<")
        .await
        .unwrap();
    node.place(&Eds::of(1)).await;
    link.freeze();
    node.signal(Signal::SIGTERM);
    node.logs("draining").await;
    assert_eq!(node.admin("/readyz").await.unwrap(), (503, "not ready: shutting down\n".into()));
    assert_eq!(node.stop(Signal::SIGTERM).await, Some(0));
    assert_has(&node.log(), "are being cut");
}
