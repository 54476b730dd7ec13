//! The way back to the caller, with several replicas and when something fails.

use nix::sys::signal::Signal;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use super::*;

/// Accepts the gateway's requests on a connection, up to the one that says `text`.
async fn accept_until(stream: &mut (impl AsyncRead + AsyncWrite + Unpin), text: &str) {
    loop {
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            head.push(timeout(PATIENCE, stream.read_u8()).await.unwrap().unwrap());
        }
        let head = String::from_utf8(head).unwrap();
        let mut body = vec![0; header(&head, "Content-Length").parse().unwrap()];
        stream.read_exact(&mut body).await.unwrap();

        if head.starts_with("MESSAGE") {
            stream.write_all(response_to(&head, "200 OK").as_bytes()).await.unwrap();
        }
        if body == text.as_bytes() {
            return;
        }
    }
}

#[tokio::test]
async fn a_replica_that_is_killed_in_mid_chat_loses_and_doubles_nothing() {
    let site = Site::new().await;
    let mut first = site.start().await;
    let (mut app, id) = started(&first).await;

    // The first dies with a message of ours on its way, and the app has not had its answer to another.
    let unanswered = app.compose(TEXT, "Smoke", None);
    assert_has(&app.ask(&unanswered).await, "SIP/2.0 200 ");
    for text in ["one", "two"] {
        first.say("madrid", &id, text, text).await.unwrap();
    }
    let lost = loop {
        let request = app.receive().await;
        if request.kind == TEXT {
            break request;
        }
    };
    let second = site.replica().await;
    first.stop(Signal::SIGKILL).await;

    app.gateway = sip_address(&second);
    assert_has(&app.ask(&unanswered).await, "SIP/2.0 200 ");
    second.say("madrid", &id, "two", "two").await.unwrap();
    app.write(TEXT, "Out now", None).await;

    // The app takes "one" for the same request, as it has the same number and Call-ID.
    assert_eq!((lost.text, app.read().await), ("one".into(), (TEXT, "two".into())));
    second.delivery_is(&id, "two", DeliveryState::Delivered).await;
    let whole = second.conversation(&id).await;
    assert_eq!(
        Vec::from_iter(whole.iter().map(|it| &it.text)),
        ["Fire", GREETING, "Smoke", "one", "two", "Out now"]
    );
    assert_eq!(whole[3].delivery(), DeliveryState::Delivered);
}

#[tokio::test]
async fn answers_take_the_chats_own_connection_whichever_replica_stores_them() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());

    let mut over_tls = node.connect("esrp", 4).await;
    let start = App::new(&node, 1).await.compose(START, "Help", Some(MADRID));
    over_tls.write_all(start.as_bytes()).await.unwrap();
    accept_until(&mut over_tls, GREETING).await;

    let id = only_call(&node).await.id;
    replica.say("madrid", &id, "a", "From the other").await.unwrap();
    accept_until(&mut over_tls, "From the other").await;
    node.delivery_is(&id, "From the other", DeliveryState::Delivered).await;
}

#[tokio::test]
async fn with_the_connection_gone_the_client_is_dialled_and_a_proxy_comes_before_all() {
    let site = Site::new().await;
    let node = site.start().await;
    let [own, proxy] = [8, 9].map(|offset| site.base_port + offset);
    let listen = async |port| TcpListener::bind(("127.0.0.1", port)).await.unwrap();
    let (at_client, at_proxy) = (listen(own).await, listen(proxy).await);

    // The Via's host is never used, only its port.
    let start = App::new(&node, 1).await.compose(START, "Help", Some(MADRID));
    let mut stream = TcpStream::connect(sip_address(&node)).await.unwrap();
    stream
        .write_all(
            start.replace("UDP bcf.example", &format!("TCP elsewhere.invalid:{own}")).as_bytes(),
        )
        .await
        .unwrap();
    accept_until(&mut stream, GREETING).await;
    let id = only_call(&node).await.id;
    node.delivery_is(&id, GREETING, DeliveryState::Delivered).await;
    stream.shutdown().await.unwrap();
    stream.read_to_end(&mut Vec::new()).await.unwrap();

    node.say("madrid", &id, "a", "Dialled").await.unwrap();
    let mut dialled = timeout(PATIENCE, at_client.accept()).await.unwrap().unwrap().0;
    accept_until(&mut dialled, "Dialled").await;

    site.set("name = \"esrp\"", &format!("sip_proxy = 'sip:127.0.0.1:{proxy};transport=tcp'"));
    node.logs("configuration reloaded").await;
    node.say("madrid", &id, "b", "Proxied").await.unwrap();
    accept_until(&mut timeout(PATIENCE, at_proxy.accept()).await.unwrap().unwrap().0, "Proxied")
        .await;
}
