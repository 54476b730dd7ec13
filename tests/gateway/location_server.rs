//! `POST /held` and `POST /data`.

use crate::reach_back_uris::held;
use crate::support::*;

pub fn by_identity(attributes: &str, device: &str, rest: &str) -> String {
    held(
        attributes,
        &format!("{rest}<device xmlns='urn:ietf:params:xml:ns:geopriv:held:id'>{device}</device>"),
    )
}

pub async fn ask(node: &Node, client: &str, request: String) -> String {
    let (status, body) = fetch(node.http(client).post(node.esinet("/held")).body(request)).await;
    assert_eq!(status, 200);
    body
}

#[tokio::test]
async fn a_caller_is_found_by_any_identity_and_by_no_other() {
    let site = Site::new().await;
    let node = site.start().await;
    let parts = "<callerId typeOfId='imei'>490154203237518</callerId><callerId typeOfId='imsi'>214071234567890</callerId>";
    let call = node.place(&Eds { parts: parts.into(), ..Eds::of(1) }).await;
    for device in [
        "<uri>\"Ana\" &lt;sip:+34612345001@ims.example;user=phone&gt;</uri>",
        "<uri>612345001</uri>",
        "<msisdn>34612345001</msisdn><imei>490154203237518</imei>",
        "<uri>urn:gsma:imei:49015420-323751-0</uri>",
        "<imsi>214071234567890</imsi>",
    ] {
        let answer = ask(&node, "esrp", by_identity("", device, "")).await;
        assert_eq!(element(&answer, "locationURI").unwrap(), location_uri(&call));
        assert_has(&answer, &format!("ref=\"{}\"", block_uri(&call, "Comment")));
        assert_lacks(&answer, "612345001");
    }
    let own = "<uri>tel:+34612345001</uri>";
    for (client, device, code) in [
        ("esrp", "<uri/>", "locationUnknown"),
        ("esrp", "<msisdn>34612345002</msisdn><imei>490154203237518</imei>", "locationUnknown"),
        ("barcelona", own, "locationUnknown"),
        ("esrp", "<mac>00-11-22-33-44-55</mac>", "badIdentifier"),
    ] {
        assert_has(
            &ask(&node, client, by_identity("", device, "")).await,
            &format!("code=\"{code}\""),
        );
    }
    let list = async |client, body: &str| {
        fetch(node.http(client).post(node.esinet("/data")).body(body.to_owned())).await
    };
    assert_has(&list("madrid", "612 345 001\n").await.1, &block_uri(&call, "SubscriberInfo"));
    assert_eq!(
        [
            list("madrid", &format!("<device>{own}</device>")).await.0,
            list("barcelona", "612345001").await.0
        ],
        [200, 404]
    );
    assert_eq!(site.count("audit WHERE interface = 'held' AND call_id IS NOT NULL").await, 5);

    let _expired = crate::retention::expire_and_hold(&site).await;
    assert_has(&ask(&node, "esrp", by_identity("", own, "")).await, "locationUnknown");
    assert_eq!(list("madrid", "612345001").await.0, 404);
    let mlp = crate::legacy::mlp("slir", "3.4.0", "<msid>34612345001</msid>");
    assert_has(
        &fetch(node.http("madrid").post(node.esinet("/mlp")).body(mlp)).await.1,
        "UNKNOWN SUBSCRIBER",
    );
    assert_has(&Phone::new(&node).await.ask(&invite("a", 1)).await, "SIP/2.0 404");
}

#[tokio::test]
async fn a_request_gets_a_value_a_reference_or_routing_and_waits_for_late_data() {
    let site = Site::new().await;
    let node = site.start().await;
    let device = "<msisdn>34612345001</msisdn>";
    let (waited, ()) =
        tokio::join!(ask(&node, "esrp", by_identity("responseTime='60000'", device, "")), async {
            assert_has(
                &ask(&node, "esrp", by_identity("responseTime='150'", device, "")).await,
                "locationUnknown",
            );
            node.send(Eds::of(1)).await;
        });
    assert_has(&waited, "gs:Circle");
    let routing = "<requestRoutingInformation xmlns='urn:ietf:params:xml:ns:geopriv:held:ri' service='urn:service:sos.fire'/>";
    for (rest, expected) in [
        ("<locationType>geodetic</locationType>", [true, false, false]),
        ("<locationType exact='true'>locationURI</locationType>", [false, true, false]),
        (routing, [true; 3]),
    ] {
        let answer = ask(&node, "esrp", by_identity("", device, rest)).await;
        assert_eq!(
            ["gs:Circle", "locationURI>", "serviceUri=\"urn:service:sos\"><dest>sip:sos@madrid"]
                .map(|part| answer.contains(part)),
            expected,
            "{answer}"
        );
    }
}
