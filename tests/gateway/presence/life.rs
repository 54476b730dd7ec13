//! From the first NOTIFY to the last.

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};

use super::*;

/// The next NOTIFY on a connection, which is not answered.
async fn notify_on(stream: &mut (impl AsyncRead + AsyncWrite + Unpin)) -> String {
    let head = ask_over(stream, "").await;
    let mut body = vec![0; header(&head, "Content-Length").parse().unwrap()];
    stream.read_exact(&mut body).await.unwrap();
    head + &String::from_utf8(body).unwrap()
}

#[tokio::test]
async fn a_subscriber_is_told_at_once_at_each_fix_and_at_the_end_and_each_is_audited() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    let call = node.place(&eds).await;

    let mut subscriber = Subscriber::new(&node, &call).await;
    let request = subscriber.compose("Event: presence\r\nExpires: 9999", "");
    let accepted = subscriber.ask(&request).await;
    assert_eq!(header(&accepted, "Expires"), "3600");
    assert_eq!(subscriber.ask(&request).await, accepted);
    assert_eq!(subscriber.next().await.position(), MADRID);

    node.acknowledge("madrid", &call.id).await.unwrap();
    node.send(eds.moved_to(north(50.0))).await;
    assert_eq!(subscriber.next().await.position(), north(50.0));

    node.end("madrid", &call.id).await.unwrap();
    let last = subscriber.next().await;
    assert_eq!((&*last.state, last.position()), ("terminated;reason=noresource", north(50.0)));
    assert_eq!(site.count("audit WHERE interface = 'sip' AND action = 'dereference'").await, 3);

    until("its end", async || site.count("presence_subscriptions WHERE sealed IS NULL").await == 1)
        .await;
    assert_has(&subscriber.subscribe("Event: presence", "").await, "SIP/2.0 481 ");
}

#[tokio::test]
async fn held_offers_the_sip_uri_after_the_https_one() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let request = format!(
        "<locationRequest xmlns='urn:ietf:params:xml:ns:geopriv:held'><device xmlns='urn:ietf:params:xml:ns:geopriv:held:id'>\
         <uri>tel:{}</uri></device></locationRequest>",
        number(&call)
    );
    let (_, answer) = fetch(node.http("esrp").post(node.esinet("/held")).body(request)).await;

    let (https, sip) = (location_uri(&call), presence_uri(&call));
    assert_has(&answer, &format!("{https}</locationURI><locationURI>{sip}</locationURI>"));
    assert!(sip.ends_with(&format!("@127.0.0.1:{};transport=tls", node.base_port + 4)), "{sip}");
}

#[tokio::test]
async fn a_fetch_a_refresh_an_unsubscribe_and_a_lapse_each_get_their_notification() {
    const OVER: &str = "terminated;reason=timeout";
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;

    let mut fetcher = Subscriber::new(&node, &call).await;
    assert_eq!(
        header(&fetcher.subscribe("Event: presence\r\nExpires: 0", "").await, "Expires"),
        "0"
    );
    let fetched = fetcher.next().await;
    assert_eq!((&*fetched.state, fetched.position()), (OVER, MADRID));

    let mut subscriber = Subscriber::begun(&node, &call, "").await;
    subscriber.subscribe("Event: presence;max-rate=0.00001\r\nExpires: 100", "").await;
    assert_has(&subscriber.next().await.state, ";max-rate=0.01");
    subscriber.subscribe("Event: presence\r\nExpires: 0", "").await;
    assert_eq!(subscriber.next().await.state, OVER);

    let mut lapsing = Subscriber::begun(&node, &call, "").await;
    lapsing.subscribe("Event: presence\r\nExpires: 1", "").await;
    while lapsing.next().await.state != OVER {}
}

#[tokio::test]
async fn the_last_notification_holds_no_location_once_the_call_is_gone_or_anothers() {
    let site = Site::new().await;
    site.edit("psaps = [\"madrid\", \"barcelona\"]", "psaps = ['madrid']");
    let node = site.start().await;
    let mut subscribers = Vec::new();
    for caller in 1..=4 {
        let call = node.place(&Eds::of(caller)).await;
        subscribers.push((Subscriber::begun(&node, &call, "").await, call));
    }

    let call_id = subscribers[0].1.id.clone();
    let transfer = TransferCallRequest { call_id, psap: "barcelona".into(), share: false };
    node.grpc("madrid").await.transfer_call(transfer).await.unwrap();
    site.ok(&["erase", &Eds::of(2).number]).await;
    let mut ends_with = async |index: usize, reason: &str| {
        let last = subscribers[index].0.next().await;
        assert_eq!((last.state, &*last.body), (format!("terminated;reason={reason}"), ""));
    };
    ends_with(0, "rejected").await;
    ends_with(1, "noresource").await;

    site.edit("sip_addresses = [\"127.0.0.1\", \"::1\"]", "");
    node.reload().await;
    ends_with(2, "rejected").await;
}

#[tokio::test]
async fn a_subscription_ends_when_its_call_expires_and_never_shows_a_withheld_name() {
    let site = Site::new().await;
    site.edit("withhold_name = false", "withhold_name = true");
    let node = site.start().await;
    let place = address(&format!("<country>ES</country><A3>Madrid</A3><NAM>{NAME}</NAM>"));
    let expires = time::OffsetDateTime::now_utc() + time::Duration::seconds(6);
    let call =
        node.place(&Eds { place: circle(MADRID, 9.0) + &place, expires, ..Eds::of(1) }).await;

    let mut subscriber = Subscriber::new(&node, &call).await;
    subscriber.subscribe("Event: presence", "").await;
    let first = subscriber.next().await.body;
    assert_has(&first, "Madrid");
    assert_lacks(&first, "Zubizarreta");

    let last = subscriber.next().await;
    assert_eq!((&*last.state, &*last.body), ("terminated;reason=noresource", ""));
}

#[tokio::test]
async fn each_request_that_cannot_be_served_gets_its_refusal() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;

    for (headers, body, status) in [
        ("Event: dialog", String::new(), "489"),
        ("Subject: no event", String::new(), "489"),
        ("Event: presence\r\nAccept: text/plain", String::new(), "406"),
        ("Event: presence\r\nExpires: soon", String::new(), "400"),
        ("Event: presence;min-rate=0", String::new(), "400"),
        ("Event: presence\r\nContent-Type: text/plain", "words".into(), "415"),
        ("Event: presence", filter("<what><include>//ca:A1</include></what>"), "488"),
    ] {
        let answer = Subscriber::new(&node, &call).await.subscribe(headers, &body).await;
        assert_has(&answer, &format!("SIP/2.0 {status} "));
    }

    // Another PSAP's call looks like no call, and its own equipment is notified over TLS.
    let request = Subscriber::new(&node, &call).await.compose("Event: presence", "");
    assert_has(&ask_over(&mut node.connect("barcelona", 4).await, &request).await, "SIP/2.0 404 ");
    let mut stream = node.connect("madrid", 4).await;
    assert_has(&ask_over(&mut stream, &request).await, "SIP/2.0 200 ");
    assert_has(&notify_on(&mut stream).await, "40.41677");

    for _ in 0..32 {
        Subscriber::begun(&node, &call, "").await;
    }
    assert_has(
        &Subscriber::new(&node, &call).await.subscribe("Event: presence", "").await,
        "SIP/2.0 403 ",
    );
}

#[tokio::test]
async fn a_contact_at_another_host_gets_nothing_and_a_refused_notify_ends_the_subscription() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let elsewhere = tokio::net::UdpSocket::bind("127.0.0.2:0").await.unwrap();

    let mut subscriber = Subscriber::new(&node, &call).await;
    let route =
        format!("Event: presence\r\nRecord-Route: <sip:{};lr>", elsewhere.local_addr().unwrap());
    assert_has(&subscriber.subscribe(&route, "").await, "Record-Route: ");
    assert_eq!(subscriber.answer_next("481 Gone").await.position(), MADRID);

    until("its end", async || site.count("presence_subscriptions WHERE sealed IS NULL").await == 1)
        .await;
    assert!(elsewhere.try_recv(&mut [0; 8]).is_err());
}

#[tokio::test]
async fn a_subscriber_whose_connection_closes_is_dialled_at_its_own_port() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();

    // With no `lr`, that is a strict router.
    let proxy = format!("sip:{}", listener.local_addr().unwrap());
    let headers = format!("Event: presence\r\nRecord-Route: <{proxy}>");
    let request = Subscriber::new(&node, &call).await.compose(&headers, "");
    let mut first = TcpStream::connect(sip_address(&node)).await.unwrap();
    ask_over(&mut first, &request).await;
    notify_on(&mut first).await;
    drop(first);

    let (mut second, _) = tokio::time::timeout(PATIENCE, listener.accept()).await.unwrap().unwrap();
    let notify = notify_on(&mut second).await;
    assert!(
        notify.starts_with(&format!("NOTIFY {proxy} ")) && notify.contains("40.41677"),
        "{notify}"
    );
    assert_has(&header(&notify, "Route"), "<sip:esrp@");
}

#[tokio::test]
async fn a_subscription_outlasts_a_503_and_the_renaming_of_its_psap() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds::of(1);
    let call = node.place(&eds).await;
    let mut subscriber = Subscriber::new(&node, &call).await;
    subscriber.subscribe("Event: presence", "").await;
    subscriber.answer_next("503 Busy").await;
    assert_eq!(subscriber.next().await.position(), MADRID);

    site.write("gateway.toml", site.read("gateway.toml").replace("\"madrid\"", "\"centre\""));
    node.reload().await;
    until("the call to follow", async || node.get("esrp", &call.id).await.is_ok()).await;
    node.send(eds.moved_to(north(50.0))).await;
    assert_eq!(subscriber.next().await.position(), north(50.0));
}

#[tokio::test]
async fn an_unanswered_location_is_not_sent_again_once_access_is_lost_and_no_refresh_undoes_the_end()
 {
    let site = Site::new().await;
    site.edit("psaps = [\"madrid\", \"barcelona\"]", "psaps = ['madrid']");
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let mut subscriber = Subscriber::new(&node, &call).await;
    subscriber.subscribe("Event: presence", "").await;
    subscriber.answer_next("100 Trying").await;

    let transfer = TransferCallRequest { call_id: call.id, psap: "barcelona".into(), share: false };
    node.grpc("madrid").await.transfer_call(transfer).await.unwrap();
    assert_eq!(subscriber.answer_next("100 Trying").await.state, "terminated;reason=rejected");
    assert_has(&subscriber.subscribe("Event: presence", "").await, "SIP/2.0 481 ");
}
