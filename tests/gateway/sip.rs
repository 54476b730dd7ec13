//! The SIP redirect server, and `CorrelateCall`.

use std::sync::Arc;

use tokio::net::TcpStream;

use crate::support::*;

/// A site that waits long enough for a test machine under load.
pub async fn patient_site() -> Site {
    let site = Site::new().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '10s'");
    site
}

pub fn with_location(id: &str, caller: u32, position: (f64, f64)) -> String {
    let padding = format!("--b\r\nContent-Type: text/plain\r\n\r\n{}\r\n", "x".repeat(11_000));
    let body = format!(
        "{padding}--b\r\nContent-Type: application/pidf+xml\r\nContent-ID: <l>\r\n\r\n{}\r\n--b--",
        Eds::of(0).at(position).presence()
    );
    request(
        "INVITE",
        id,
        caller,
        "Geolocation: <cid:l>\r\nContent-Type: multipart/mixed;boundary=b\r\n",
        &body,
    )
}

#[tokio::test]
async fn a_matched_invite_gets_the_same_302_over_udp_tcp_tls_and_grpc_on_any_replica() {
    let site = patient_site().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let call = node.place(&Eds::of(1)).await;
    let message = with_location("a", 1, BARCELONA);
    let phone = Phone::new(&node).await;
    let answer = phone.ask(&message).await;
    assert!(answer.starts_with("SIP/2.0 302"), "{answer}");
    let contact = header(&answer, "Contact");
    assert!(
        contact.starts_with(&format!(
            "<sip:sos@madrid.psap.example?Geolocation=<{}>&Geolocation-Routing=yes&Call-Info=",
            location_uri(&call)
        )),
        "{contact}"
    );
    assert_has(
        &contact,
        &format!("<{}>;purpose=EmergencyCallData.Comment", block_uri(&call, "Comment")),
    );
    assert_has(
        &contact,
        ":gateway.esinet.example>;purpose=emergency-CallId,<urn:emergency:uid:incidentid:",
    );
    assert_eq!(phone.ask(&message).await, answer);
    assert_eq!(phone.expect("SIP/2.0 302").await, answer, "it is repeated until its ACK");
    assert_eq!(site.count("audit WHERE interface = 'sip' AND client = 'esrp'").await, 1);

    let connect =
        async |offset| TcpStream::connect(("127.0.0.1", replica.base_port + offset)).await.unwrap();
    let over_tcp = ask_over(&mut connect(3).await, &message).await;
    assert_eq!(
        [header(&over_tcp, "Contact"), header(&over_tcp, "To")],
        [contact.clone(), header(&answer, "To")]
    );
    for (client, expected) in [("madrid", "SIP/2.0 302"), ("esinet", "SIP/2.0 403")] {
        let tls =
            tokio_rustls::TlsConnector::from(Arc::new(node.tls(client, rustls::ALL_VERSIONS)));
        let mut stream =
            tls.connect("localhost".try_into().unwrap(), connect(4).await).await.unwrap();
        assert_has(&ask_over(&mut stream, &message).await, expected);
    }
    let request = CorrelateCallRequest {
        caller: number(&call),
        sip_call_id: "a".into(),
        ..Default::default()
    };
    let correlated = outcome(node.grpc("esrp").await.correlate_call(request).await).unwrap();
    assert_eq!(
        (header(&format!("Contact: {}", correlated.contact), "Contact"), correlated.call_id),
        (contact, call.id)
    );
}

#[tokio::test]
async fn the_asserted_identity_outranks_from_and_ids_on_the_invite_are_kept() {
    let site = patient_site().await;
    site.set("[sip]", "incident_id_purpose = 'EES-IncidentId'");
    let node = site.start().await;
    node.place(&Eds::of(1)).await;
    node.place(&Eds::of(2).at(BARCELONA)).await;
    let headers = "P-Asserted-Identity: <sip:ana@ims.example>, <tel:612345002>\r\nCall-Info: <urn:nena:uid:callid:7:bcf.example>;purpose=nena-CallId\r\n";
    let contact = header(
        &Phone::new(&node).await.ask(&request("INVITE", "a", 1, headers, "")).await,
        "Contact",
    );
    assert_has(&contact, "<sip:sos@barcelona.psap.example?Geolocation");
    assert_has(
        &contact,
        "<urn:nena:uid:callid:7:bcf.example>;purpose=nena-CallId,<urn:emergency:uid:incidentid:",
    );
    assert!(
        contact.ends_with("purpose=EES-IncidentId>") && !contact.contains("emergency:uid:callid"),
        "{contact}"
    );
}

#[tokio::test]
async fn an_invite_waits_for_late_data_and_can_be_cancelled_meanwhile() {
    let site = patient_site().await;
    let node = site.start().await;
    let phone = Phone::new(&node).await;
    phone.send(&invite("late", 1)).await;
    phone.expect("SIP/2.0 100").await;
    node.send(Eds::of(1)).await;
    assert_has(&phone.expect("SIP/2.0 302").await, "Geolocation");
    phone.send(&request("ACK", "late", 1, "", "")).await;

    phone.send(&invite("cancelled", 2)).await;
    assert_has(&phone.ask(&request("CANCEL", "cancelled", 2, "", "")).await, "SIP/2.0 200");
    phone.expect("SIP/2.0 487").await;
    for (method, status) in [("CANCEL", "481"), ("OPTIONS", "200"), ("REGISTER", "405")] {
        assert_has(
            &phone.ask(&request(method, method, 2, "", "")).await,
            &format!("SIP/2.0 {status}"),
        );
    }
}

#[tokio::test]
async fn with_no_app_data_a_call_goes_by_its_own_location_then_to_the_default_then_back_to_the_proxy()
 {
    let site = Site::new().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '1s'");
    let server = Mock::start(&site, 9, "madrid", |_| ok(Eds::of(0).at(BARCELONA).presence())).await;
    let node = site.start().await;
    let ended = node.place(&Eds::of(1)).await;
    node.end("madrid", &ended.id).await.unwrap();
    let phone = Phone::new(&node).await;
    for message in [
        with_location("a", 1, BARCELONA),
        request("INVITE", "b", 1, &format!("Geolocation: <{}>\r\n", server.url("/l")), ""),
    ] {
        assert!(
            header(&phone.ask(&message).await, "Contact")
                .starts_with("<sip:sos@barcelona.psap.example?Call-Info=")
        );
    }
    assert_has(&phone.ask(&with_location("c", 1, PARIS)).await, "SIP/2.0 404");
    site.edit("# default_psap", "default_psap");
    node.reload().await;
    assert_has(
        &phone.ask(&invite("d", 1).replace("urn:service:sos", "sip:112@bcf.example")).await,
        "Contact: <sip:sos@madrid",
    );
    assert_has(
        &phone.ask(&invite("e", 1).replace("urn:service:sos", "sip:bob@bcf.example")).await,
        "SIP/2.0 404",
    );
    site.edit("sip_addresses = [\"127.0.0.1\", \"::1\"]", "");
    node.reload().await;
    assert_has(&phone.ask(&invite("f", 1)).await, "SIP/2.0 403");
}

#[tokio::test]
async fn a_database_that_hangs_does_not_stop_a_voice_call() {
    let site = Site::new().await;
    let node = site.start().await;
    node.place(&Eds::of(1)).await;
    let mut blocker = site.sql().await;
    sqlx::raw_sql("BEGIN; LOCK TABLE call_index").execute(&mut blocker).await.unwrap();
    let phone = Phone::new(&node).await;
    assert_has(&phone.ask(&with_location("a", 2, BARCELONA)).await, "Contact: <sip:sos@barcelona");
    assert_has(&phone.ask(&invite("b", 1)).await, "Contact: <sip:sos@madrid");
    assert!(
        site.count("pg_locks WHERE NOT granted AND relation = 'call_index'::regclass").await > 0
    );
}

#[tokio::test]
async fn a_sub_service_with_a_psap_of_its_own_gets_the_voice_and_a_share_of_the_data() {
    let site = patient_site().await;
    site.append("[[route]]\nto = 'barcelona'\nservice = 'urn:service:sos.police'\ndefault = true");
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let phone = Phone::new(&node).await;
    for (service, psap) in [("sos.fire", "madrid"), ("SOS.Police.traffic", "barcelona")] {
        assert_eq!(node.find("barcelona", &number(&call)).await, []);
        assert_has(
            &phone
                .ask(&invite(service, 1).replace("service:sos", &format!("service:{service}")))
                .await,
            &format!("Contact: <sip:sos@{psap}"),
        );
    }
    assert_eq!(fetch(node.http("barcelona").get(location_uri(&call))).await.0, 200);
}

#[tokio::test]
async fn an_invite_that_is_sent_again_on_a_new_connection_or_branch_is_answered_there() {
    let site = patient_site().await;
    let node = site.start().await;
    let phone = Phone::new(&node).await;
    phone.send(&invite("a", 1)).await;
    phone.ask(&request("CANCEL", "a", 1, "", "")).await;
    phone.expect("SIP/2.0 487").await;
    let again = invite("a", 1).replace("z9hG4bK", "z9hG4bK2");
    phone.send(&again).await;
    phone.expect("SIP/2.0 100").await;
    let mut stream = TcpStream::connect(("127.0.0.1", node.base_port + 3)).await.unwrap();
    assert_has(
        &tokio::join!(ask_over(&mut stream, &again), node.send(Eds::of(1))).0,
        "SIP/2.0 302",
    );
}

#[tokio::test]
async fn app_data_with_no_location_does_not_override_the_invites_own() {
    let site = patient_site().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;
    let call = node.place(&Eds::of(1).at((0.0, 0.0))).await;
    let contact =
        header(&Phone::new(&node).await.ask(&with_location("a", 1, BARCELONA)).await, "Contact");
    assert!(contact.starts_with("<sip:sos@barcelona.psap.example?Call-Info=<https"), "{contact}");
    assert_eq!(fetch(node.http("barcelona").get(block_uri(&call, "Comment"))).await.0, 200);
    let request = crate::location_server::by_identity(
        "",
        "<uri>612345001</uri>",
        "<locationType>geodetic locationURI</locationType>",
    );
    assert_has(
        &fetch(node.http("esrp").post(node.esinet("/held")).body(request)).await.1,
        &location_uri(&call),
    );
}
