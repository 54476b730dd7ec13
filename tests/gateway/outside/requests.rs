//! Published requests get sensible and valid answers.

use std::fs;

use super::*;
use crate::legacy::{KEY, legacy_site, mlp};
use crate::location_server::by_identity;
use crate::route_server::{ask, lost};

#[tokio::test]
#[ignore = "needs ../shared and xmllint"]
async fn every_sample_lost_request_gets_a_valid_answer() {
    let site = Site::new().await;
    site.append(&format!("[[route]]\nto = 'madrid'\ndefault = true\n[[route]]\nto = 'barcelona'\nareas = {:?}\nwhere.name = 'Álava'", shared("boundaries/spain-provinces.shp")));
    let node = site.start().await;
    let samples = shared_files("samples/lost", ".xml")
        .into_iter()
        .map(|file| fs::read_to_string(file).unwrap());
    let find = |attributes, place: &str| lost("findService", attributes, place, "urn:service:sos");
    let own = [
        find("serviceBoundary='value'", &circle((42.85, -2.67), 9.0)),
        find("", &circle(MADRID, 9.0)),
    ];
    let mut answered = 0;
    for request in samples.chain(own) {
        let root = roxmltree::Document::parse(request.trim())
            .map(|document| document.root_element().tag_name().name().to_owned())
            .unwrap_or_default();
        let answer = ask(&node, request).await;
        assert_valid(&site, "--relaxng", "schemas/lost.rng", &answer).await;
        let expected = match &*root {
            "findService" | "listServices" | "listServicesByLocation" => format!("<{root}Response"),
            "getServiceBoundary" => "<notFound".into(),
            _ => "<badRequest".into(),
        };
        assert_has(&answer, &expected);
        answered += usize::from(answer.contains("<mapping"));
    }
    assert!(answered >= 12, "{answered}");
    assert_valid(
        &site,
        "--relaxng",
        "schemas/lost.rng",
        &ask(&node, find("", "x").replace("geodetic-2d", "a/b")).await,
    )
    .await;
}

#[tokio::test]
#[ignore = "needs ../shared and xmllint"]
async fn held_by_identity_and_mlp_are_valid_for_every_sample_location() {
    const DTD: &str = "schemas/mlp/3.4/MLP_v3_4_1.dtd";
    let site = legacy_site(1).await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;
    let client = node.http("esrp");
    let post = async |path, body: String| fetch(client.post(node.esinet(path)).body(body)).await.1;
    let routing = "<requestRoutingInformation xmlns='urn:ietf:params:xml:ns:geopriv:held:ri'/>";
    for eds in sample_calls() {
        node.send(&eds).await;
        assert_valid(
            &site,
            "--schema",
            "schemas/all.xsd",
            &post("/held", by_identity("", &format!("<uri>{}</uri>", eds.number), routing)).await,
        )
        .await;
        assert_valid(
            &site,
            "--dtdvalid",
            DTD,
            &post("/mlp", mlp("eme_lir", "3.4.0", &format!("<msid>{}</msid>", eds.number))).await,
        )
        .await;
    }
    node.send(Eds {
        parts: "<callerId typeOfId='imsi'>311435000000001</callerId>".into(),
        ..Eds::of(0)
    })
    .await;
    Phone::new(&node).await.ask(&invite("a", 0)).await;
    assert_valid(
        &site,
        "--schema",
        "schemas/all.xsd",
        &post("/held", by_identity("", &format!("<uri>{KEY}</uri>"), "")).await,
    )
    .await;
    for (service, body) in [("eme_lir", KEY), ("slir", KEY), ("slir", "1"), ("hlir", KEY)] {
        assert_valid(
            &site,
            "--dtdvalid",
            DTD,
            &post("/mlp", mlp(service, "3.4.0", &format!("<msid>{body}</msid>"))).await,
        )
        .await;
    }
    for (file, expected) in shared_files("samples/mlp", "eme_lir").iter().zip([
        "<eme_lia ver=\"3.5.0\"><eme_pos><msid type=\"IMSI\">311435000000001</msid><pd>",
        "UNKNOWN SUBSCRIBER",
    ]) {
        assert_has(&post("/mlp", fs::read_to_string(file).unwrap()).await, expected);
    }
    for file in shared_files("samples/held", "equest") {
        let request = fs::read_to_string(&file).unwrap();
        let answer = post("/held", request.clone()).await;
        assert_valid(&site, "--schema", "schemas/all.xsd", &answer).await;
        assert_has(
            &answer,
            if request.contains("<uri>") { "locationUnknown" } else { "badIdentifier" },
        );
    }
}

#[tokio::test]
#[ignore = "needs ../shared"]
async fn every_sample_invite_is_routed_by_its_own_location_or_else_by_default() {
    let site = Site::new().await;
    site.edit("# default_psap", "default_psap");
    site.append("[[route]]\nto = 'barcelona'\ndefault = true");
    let node = site.start().await;
    for (file, id) in shared_files("samples/sip", "").iter().zip(0..) {
        // The samples are indented as they were printed, and some are templates.
        let text = fs::read_to_string(file)
            .unwrap()
            .replace("[transport]", "UDP")
            .replace("[local_ip]", "bcf.example")
            .replace(":[local_port]", "");
        // They are sent from another port than their Via names, and their servers must not be asked.
        let via = text.lines().find(|line| line.contains("Via:")).unwrap_or("Via:");
        let text = text.replacen(via, &format!("{via};rport"), 1);
        let text =
            text.replace("<https://", &format!("<https://127.0.0.1:{}/", site.base_port + 9));
        let indent = " ".repeat(text.len() - text.trim_start().len());
        let message = String::from_iter(
            text.lines().map(|line| format!("{}\r\n", line.strip_prefix(&indent).unwrap_or(line))),
        );
        let phone = Phone::new(&node).await;
        phone.send(&message.replace("Call-ID: ", &format!("Call-ID: {id}"))).await;
        let answer = phone.first(|answer| !answer.starts_with("SIP/2.0 100")).await;
        let expected = match () {
            () if !message.contains("Via:") => "SIP/2.0 400",
            () if !message.contains("urn:service:sos") => "SIP/2.0 404",
            () if message.contains("location-info") => "Contact: <sip:sos@barcelona",
            () => "Contact: <sip:sos@madrid",
        };
        assert!(answer.contains(expected), "{}: {answer}", file.display());
    }
}
