//! `POST /pemea`: who may send, and what they are told.

use futures_util::future::join_all;
use rustls::version::{TLS12, TLS13};

use crate::support::*;

#[tokio::test]
async fn an_eds_is_taken_over_both_tls_and_both_http_versions() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut caller = 0;
    for version in [&TLS12, &TLS13] {
        for (protocol, expected) in
            [("http/1.1", reqwest::Version::HTTP_11), ("h2", reqwest::Version::HTTP_2)]
        {
            caller += 1;
            let mut tls = node.tls("ap", &[version]);
            tls.alpn_protocols = vec![protocol.into()];
            let response = http_client(tls)
                .post(node.border("/pemea/"))
                .body(Eds::of(caller).to_string())
                .send()
                .await
                .unwrap();
            assert_eq!(
                (response.version(), &response.headers()["content-type"]),
                (expected, &"application/xml".parse().unwrap())
            );
            let edr = response.text().await.unwrap();
            assert_eq!(element(&edr, "delivery").unwrap(), "sip:sos@madrid.psap.example");
            assert_has(&edr, &format!("{}</node></hops>", node.border("/pemea")));
        }
    }
    assert_eq!(site.count("calls").await, 4);
    assert_eq!(fetch(node.http("ap").post(node.border("/other"))).await.0, 404);
    assert_eq!(fetch(node.http("madrid").post(node.esinet("/other"))).await.0, 404);
}

#[tokio::test]
async fn only_a_configured_peer_is_heard() {
    let site = Site::new().await;
    let node = site.start().await;
    let post =
        |client: reqwest::Client| client.post(node.border("/pemea")).body(Eds::of(1).to_string());
    assert_eq!(fetch(post(node.http("stranger"))).await.0, 403);
    assert!(post(node.http("madrid")).send().await.is_err());
    node.logs("is not from a trusted CA").await;
    let anonymous = tls_builder(rustls::ALL_VERSIONS)
        .with_root_certificates(node.roots())
        .with_no_client_auth();
    assert!(post(http_client(anonymous)).send().await.is_err());
    node.logs("the client sent no certificate").await;
    assert!(node.http("ap").get(node.esinet("/location/x")).send().await.is_err());
    assert_eq!(site.count("calls").await, 0);
}

#[tokio::test]
async fn a_peer_is_known_by_a_uri_name_or_by_a_pin_and_a_pin_cannot_borrow_a_name() {
    let site = Site::new().await;
    let own = rcgen::generate_simple_self_signed(["ap.example".to_owned()]).unwrap();
    site.write("certs/pinned.pem", own.cert.pem());
    site.write("certs/pinned.key", own.signing_key.serialize_pem());
    let pin =
        hex::encode_upper(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, own.cert.der()));
    site.append(&format!("[[peer]]\nname = 'pinned'\nrole = 'PSP'\nfingerprints = ['{pin}']"));

    let (key, mut params) =
        (rcgen::KeyPair::generate().unwrap(), rcgen::CertificateParams::default());
    params.subject_alt_names =
        vec![rcgen::SanType::URI("https://uri.example/pemea".try_into().unwrap())];
    let ca_key = rcgen::KeyPair::from_pem(&site.read("certs/border-ca.key")).unwrap();
    let ca = rcgen::Issuer::from_ca_cert_pem(&site.read("certs/border-ca.pem"), ca_key).unwrap();
    site.write("certs/by-uri.pem", params.signed_by(&key, &ca).unwrap().pem());
    site.write("certs/by-uri.key", key.serialize_pem());
    site.append(
        "[[peer]]\nname = 'by-uri'\nrole = 'AP'\ncertificate_names = ['https://uri.example/pemea']",
    );

    let node = site.start().await;
    for (caller, peer) in [(1, "pinned"), (2, "by-uri")] {
        let eds = Eds::of(caller);
        assert_eq!(
            fetch(node.http(peer).post(node.border("/pemea")).body(eds.to_string())).await.0,
            200
        );
        assert_eq!(node.find("madrid", &eds.number).await.remove(0).route.unwrap().peer, peer);
    }
}

#[tokio::test]
async fn what_cannot_be_read_or_routed_gets_a_pemea_error() {
    let site = Site::new().await;
    let node = site.start().await;
    let entities = "<!DOCTYPE a [<!ENTITY e 'x'>]><emergencyDataSend>&e;</emergencyDataSend>";
    for (message, cause) in [
        ("", "empty"),
        ("<a>", "ends too early"),
        ("<a/>", "root element"),
        (entities, "never expanded"),
    ] {
        let error = node.send(message).await;
        assert_has(&error, "reason=\"badMessage\"");
        assert_has(&element(&error, "message").unwrap(), cause);
        assert_eq!(element(&error, "node").unwrap(), node.border("/pemea"));
    }
    let error = node.send(Eds::of(1).at(PARIS)).await;
    assert_has(&error, "reason=\"noAvailableRoute\"");
    assert_has(&error, "msgSeq=\"seq-1\"");
    assert_eq!(site.count("calls").await, 0);
}

#[tokio::test]
async fn a_mebibyte_is_taken_and_one_byte_more_is_not() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut message = Eds::of(1).to_string();
    message += &" ".repeat(1024 * 1024 - message.len());
    assert_has(&node.send(&message).await, "emergencyDataReceived");
    assert_eq!(fetch(node.http("ap").post(node.border("/pemea")).body(message + " ")).await.0, 413);
}

#[tokio::test]
async fn a_charset_given_only_in_the_header_is_used() {
    let site = Site::new().await;
    let node = site.start().await;
    let eds = Eds { name: "Łucja".into(), ..Eds::of(1) };
    let body = encoding_rs::ISO_8859_2.encode(&eds.to_string()).0.into_owned();
    fetch(
        node.http("ap")
            .post(node.border("/pemea"))
            .header("content-type", "text/plain; charset=ISO-8859-2")
            .body(body),
    )
    .await;
    assert_eq!(
        node.find("madrid", &eds.number).await.remove(0).caller.unwrap().card.unwrap().full_name,
        "Łucja"
    );
}

#[tokio::test]
async fn retries_on_two_replicas_at_once_make_one_call() {
    let site = Site::new().await;
    let nodes: [Node; 2] = tokio::join!(site.start(), site.replica()).into();
    let messages: Vec<_> = (0..10).map(Eds::of).collect();
    let tries = messages
        .iter()
        .flat_map(|eds| nodes.iter().cycle().take(4).map(move |node| node.send(eds)));
    for edr in join_all(tries).await {
        assert_eq!(element(&edr, "delivery").unwrap(), "sip:sos@madrid.psap.example");
    }
    assert_eq!((site.count("calls").await, site.count("events").await), (10, 10));
}

#[tokio::test]
async fn a_retry_with_a_newer_location_is_a_fix_of_the_same_call_wherever_it_is() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = Eds::of(1);
    let call = node.place(&first).await;
    let (second, third) = (first.moved_to(BARCELONA), first.moved_to(BARCELONA).moved_to(PARIS));
    for eds in [&second, &third, &second, &first] {
        assert_eq!(
            element(&node.send(eds).await, "delivery").unwrap(),
            "sip:sos@madrid.psap.example"
        );
    }
    let full = node.get("madrid", &call.id).await.unwrap();
    assert_eq!(
        (position(&full.call.unwrap()), full.track.len(), site.count("calls").await),
        (PARIS, 3, 1)
    );
}

#[tokio::test]
async fn a_reused_msg_seq_with_another_caller_or_peer_is_a_new_call() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = Eds::of(1);
    node.send(&first).await;
    node.send(Eds { number: "tel:+34-612-345-001".into(), ..first.clone() }).await;
    assert_eq!(site.count("calls").await, 1);
    node.send(Eds { number: Eds::of(2).number, ..first.clone() }).await;
    fetch(node.http("asp").post(node.border("/pemea")).body(first.to_string())).await;
    for place in [MADRID, BARCELONA] {
        node.send(Eds { number: "anonymous".into(), ..first.clone() }.at(place)).await;
    }
    assert_eq!(site.count("calls").await, 5);
}

#[tokio::test]
async fn a_retry_is_known_by_any_of_its_numbers_in_any_form() {
    let site = Site::new().await;
    let node = site.start().await;
    let second_sim = "+34699000111</callerId><callerId>+34612345001";
    for number in ["612345001", "+34612345001", second_sim] {
        node.send(Eds { number: number.into(), ..Eds::of(1) }).await;
    }
    assert_eq!(site.count("calls").await, 1);
}

#[tokio::test]
async fn a_new_location_for_a_call_that_is_long_over_is_a_new_call() {
    let site = Site::new().await;
    site.edit("match_window = \"30m\"", "match_window = '1us'");
    let node = site.start().await;
    let eds = Eds::of(1);
    for (eds, psap) in [(&eds, "madrid"), (&eds, "madrid"), (&eds.moved_to(BARCELONA), "barcelona")]
    {
        assert_has(&element(&node.send(eds).await, "delivery").unwrap(), psap);
    }
    assert_eq!(site.count("calls").await, 2);
}

#[tokio::test]
async fn a_reused_msg_seq_with_no_location_is_not_buried_in_a_call_that_is_over() {
    let site = Site::new().await;
    site.edit("match_window = \"30m\"", "match_window = '1ms'");
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let (node, eds) = (site.start().await, Eds::of(1));
    node.send(&eds).await;
    node.send(&eds).await;
    assert_eq!(site.count("calls").await, 1);
    node.send(Eds { place: String::new(), ..eds }).await;
    assert_eq!(site.count("calls").await, 2);
}
