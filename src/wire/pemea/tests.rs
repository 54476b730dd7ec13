use time::macros::datetime;

use super::*;
use crate::model::{Delivery, NodeKind, Time, Warning};

const NOW: Time = datetime!(2026-01-01 12:00 UTC);
const PLAIN: &str = r#"<emergencyDataSend xmlns="urn:pemea:apps:xml:ns:pemea:base" ttl="3" onErrorPost=" https://ap.example/e?a&amp;b ">
  <route msgSeq="a 1"><hops><node position="0" timeStamp="2026-01-01T11:59:59Z">https://ap.example/</node></hops></route>
  <callerIds><callerId typeOfId="MSISDN">tel:+34600111222</callerId><callerId typeOfId="skype">ana</callerId></callerIds>
  <apMoreInformation><information typeOfInfo="RTT" protocol="PEMEA"> https://ap.example/rtt </information></apMoreInformation>
  <accessData><network><mcc>214</mcc><mnc>07</mnc></network><wifi><bssid>00-11-22-33-44-55</bssid></wifi></accessData>
</emergencyDataSend>"#;
const WRAPPED: &str = r#"<p:emergencyDataSend xmlns:p="urn:other" xmlns:x="http://vendor.example/" ttl='3'>
  <p:accessData><cellular xmlns="urn:ietf:params:xml:ns:geopriv:lm:cell">
    <observedCell><mcc>208</mcc></observedCell><servingCell><mcc>214</mcc><mnc>07</mnc><eucid>99</eucid></servingCell>
  </cellular></p:accessData>
  <x:callerIds><x:callerId>+34999999999</x:callerId></x:callerIds>
  <p:callerIds><p:callerId>600111222</p:callerId></p:callerIds>
  <p:route><p:msgSeq>a 1</p:msgSeq><p:hops>
    <p:hop position="0" timeStamp="2026-01-01T11:59:59Z"><p:node>https://ap.example/</p:node></p:hop>
  </p:hops></p:route>
</p:emergencyDataSend>"#;

fn received(xml: &str) -> Received {
    read_eds(xml.as_bytes(), None, NOW).unwrap()
}

#[test]
fn every_part_of_an_eds_is_read() {
    let eds = received(PLAIN).eds;
    assert_eq!(
        (eds.ttl, eds.on_error_post.as_deref()),
        (Some(3), Some("https://ap.example/e?a&b"))
    );
    assert_eq!(
        (eds.route.msg_seq.as_deref(), eds.route.origin()),
        (Some("a 1"), Some("https://ap.example/"))
    );
    assert_eq!(eds.caller_ids.iter().map(|id| &*id.kind).collect::<Vec<_>>(), ["msisdn", "skype"]);
    assert_eq!(
        (&*eds.capabilities[0].kind, &*eds.capabilities[0].uri),
        ("RTT", "https://ap.example/rtt")
    );
    assert_eq!((&*eds.access.cells[0].mcc, eds.access.wifi_bssids.len()), ("214", 1));
    assert!(eds.warnings.is_empty());
}

#[test]
fn the_other_forms_read_the_same_and_a_foreign_element_is_not_taken_for_ours() {
    let eds = received(WRAPPED).eds;
    assert_eq!(eds.route, received(PLAIN).eds.route);
    assert_eq!(eds.caller_ids.iter().map(|id| &*id.value).collect::<Vec<_>>(), ["600111222"]);
    assert_eq!((&*eds.access.cells[0].mcc, eds.access.cells[0].id), ("214", Some(99)));
    assert_eq!(Vec::from_iter(eds.warnings), [Warning::UnknownNamespace]);
}

#[test]
fn a_reply_uses_the_namespace_and_hop_form_of_the_sender() {
    let Received { eds, dialect, .. } = received(WRAPPED);
    let route = eds.route.through("https://psp.example/", NOW);
    let edr =
        write_edr(&dialect, &route, &Delivery { kind: NodeKind::Psap, uri: "sip:a@b".into() }, NOW);
    assert!(edr.contains(r#"xmlns="urn:other""#) && edr.contains("<msgSeq>a 1</msgSeq>"), "{edr}");
    assert!(edr.contains(r#"<hop position="1" timeStamp="2026-01-01T12:00:00Z"><node>https://psp.example/</node></hop>"#), "{edr}");
    let expected = Reply::Received {
        dest_type: "PSAP".into(),
        delivery: "sip:a@b".into(),
        route: route.clone(),
    };
    assert_eq!(read_reply(edr.as_bytes(), None), Some(expected));
    let error = write_error(&Dialect::default(), &route, "badMessage", "a < b", NOW);
    let expected =
        Reply::Error { reason: "badMessage".into(), message: Some("a < b".into()), route };
    assert_eq!(read_reply(error.as_bytes(), None), Some(expected));
}

#[test]
fn a_route_past_the_limit_is_refused() {
    let long = PLAIN.replace("</hops>", &format!("{}</hops>", "<node>n</node>".repeat(32)));
    assert_eq!(
        read_eds(long.as_bytes(), None, NOW).unwrap_err().to_string(),
        "the document has more than 32 hops"
    );
}

#[test]
fn a_relayed_eds_differs_only_in_its_ttl_and_its_last_hop() {
    let relay = |xml: &str| {
        let received = received(xml);
        relayed(
            &received,
            2,
            received.eds.route.through("https://psp.example/?a&b", NOW).hops.last().unwrap(),
        )
        .unwrap()
    };
    let hop = r#"position="1" timeStamp="2026-01-01T12:00:00Z">"#;
    let node = "https://psp.example/?a&amp;b";
    assert_eq!(
        relay(PLAIN),
        PLAIN
            .replace("ttl=\"3", "ttl=\"2")
            .replace("</hops>", &format!("<node {hop}{node}</node></hops>"))
    );
    let added = format!("<p:hop {hop}<p:node>{node}</p:node></p:hop></p:hops>");
    assert_eq!(
        relay(WRAPPED),
        WRAPPED.replace("ttl='3'", "ttl=\"2\"").replace("</p:hops>", &added)
    );
    for incomplete in [
        "<emergencyDataSend/>",
        "<emergencyDataSend><route msgSeq='1'/></emergencyDataSend>",
        "<emergencyDataSend><route><hops/></route></emergencyDataSend>",
    ] {
        let eds = received(&relay(incomplete)).eds;
        assert_eq!(
            (eds.ttl, eds.route.origin()),
            (Some(2), Some("https://psp.example/?a&b")),
            "{incomplete}"
        );
    }
}
