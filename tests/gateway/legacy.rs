//! Legacy PSAPs: query keys and MLP.

use std::collections::BTreeSet;

use futures_util::future::join_all;

use crate::location_server::by_identity;
use crate::sip::patient_site;
use crate::support::*;

pub const KEY: &str = "+34900100101";

/// Madrid as a legacy PSAP with `size` keys.
pub async fn legacy_site(size: u32) -> Site {
    let site = patient_site().await;
    site.set(
        "name = \"madrid\"",
        &format!(
            "routing_number = '910000112'\nquery_keys = ['900100101..{}']",
            900_100_100 + size
        ),
    );
    site
}

pub async fn correlate(node: &Node, caller: u32) -> CorrelateCallResponse {
    outcome(
        node.grpc("esrp")
            .await
            .correlate_call(CorrelateCallRequest {
                caller: Eds::of(caller).number,
                ..Default::default()
            })
            .await,
    )
    .unwrap()
}

pub fn mlp(service: &str, version: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE svc_init SYSTEM 'MLP_SVC_INIT.DTD'><svc_init ver='{version}'><hdr><client><id>lng</id></client></hdr><{service}>{body}</{service}></svc_init>"
    )
}

#[tokio::test]
async fn two_replicas_never_give_one_key_to_two_calls_and_an_empty_pool_gives_the_callers_number() {
    let site = legacy_site(6).await;
    let nodes: [Node; 2] = tokio::join!(site.start(), site.replica()).into();
    join_all((0..8).map(|caller| nodes[0].send(Eds::of(caller)))).await;
    let answers =
        join_all((0..8).flat_map(|caller| nodes.iter().map(move |node| correlate(node, caller))))
            .await;
    assert!(answers.chunks(2).all(|pair| pair[0].query_key == pair[1].query_key));
    let keys: Vec<_> = answers
        .iter()
        .step_by(2)
        .map(|answer| &answer.query_key)
        .filter(|key| !key.is_empty())
        .collect();
    assert_eq!((keys.len(), BTreeSet::from_iter(&keys).len()), (6, 6));
    for (answer, caller) in answers.iter().step_by(2).zip(0..) {
        let identity = if answer.query_key.is_empty() {
            Eds::of(caller).number
        } else {
            answer.query_key.clone()
        };
        assert_eq!(
            (&*answer.target, &answer.headers[0].value),
            ("sip:+34910000112@madrid.psap.example;user=phone", &format!("<tel:{identity}>"))
        );
    }
}

#[tokio::test]
async fn a_key_gives_the_initial_or_the_current_location_and_the_callback_number_to_its_own_psap() {
    let site = legacy_site(1).await;
    let node = site.start().await;
    let eds = Eds::of(1).at((40.5, -3.75));
    node.send(Eds {
        number: format!("+34699000111</callerId><callerId>{}", eds.number),
        ..eds.clone()
    })
    .await;
    node.send(eds.moved_to((41.0, -3.75))).await;
    assert_eq!(correlate(&node, 1).await.query_key, KEY);
    let post = async |client, path, body: String| {
        fetch(node.http(client).post(node.esinet(path)).body(body)).await.1
    };
    for (initial, lat, kind, purpose, x) in [
        (true, 40.5, "INITIAL", "emergencyRouting", "40 30 00.000N"),
        (false, 41.0, "CURRENT", "emergencyDispatch", "41 00 00.000N"),
    ] {
        let request = FindCallsRequest {
            number: "900 100 101".into(),
            initial_location: initial,
            wait: None,
        };
        let call =
            outcome(node.grpc("madrid").await.find_calls(request).await).unwrap().calls.remove(0);
        assert_eq!((position(&call).0, &call.caller.unwrap().numbers[1]), (lat, &eds.number));
        let held = post(
            "madrid",
            "/held",
            by_identity(&format!("responseTime='{purpose}'"), &format!("<uri>tel:{KEY}</uri>"), ""),
        )
        .await;
        assert_eq!(
            [element(&held, "pos").unwrap(), element(&held, "contact").unwrap()],
            [format!("{lat} -3.75"), format!("tel:{}", eds.number)]
        );
        let answer = post(
            "madrid",
            "/mlp",
            mlp(
                "eme_lir",
                "3.2.0",
                &format!("<msid>0</msid><esrk>900100101</esrk><loc_type type='{kind}'/>"),
            ),
        )
        .await;
        assert_eq!(
            ["X", "Y", "msid", "esrk"].map(|name| element(&answer, name).unwrap()),
            [x, "03 45 00.000W", &eds.number[1..], &KEY[1..]]
        );
    }
    assert_eq!(node.find("barcelona", KEY).await, []);
    assert_has(
        &Phone::new(&node).await.ask(&invite("a", 0).replace(&Eds::of(0).number, KEY)).await,
        "SIP/2.0 404",
    );
}

#[tokio::test]
async fn a_key_is_freed_by_the_end_of_the_call_or_by_the_guard_and_rests_before_its_next_caller() {
    let site = legacy_site(1).await;
    let node = site.start().await;
    let first = node.place(&Eds::of(1)).await;
    join_all([2, 3].map(|caller| node.send(Eds::of(caller)))).await;
    assert_eq!(correlate(&node, 1).await.query_key, KEY);
    node.end("madrid", &first.id).await.unwrap();
    assert_eq!(
        (node.find("madrid", KEY).await, &*correlate(&node, 2).await.query_key),
        (vec![], "")
    );
    site.execute("UPDATE query_keys SET held_until = held_until - rest").await;
    site.append("[query_keys]\nmax_hold = '100ms'");
    node.reload().await;
    assert_eq!(correlate(&node, 2).await.query_key, KEY);
    until("the guard timer", async || node.find("madrid", KEY).await.is_empty()).await;
    assert_eq!(correlate(&node, 3).await.query_key, "");
}

#[tokio::test]
async fn a_subscription_is_refreshed_and_its_notify_frees_the_key_on_any_replica() {
    let site = legacy_site(1).await;
    site.set("name = \"esrp\"", "dialog_events = true");
    let (node, replica) = tokio::join!(site.start(), site.replica());
    node.send(Eds::of(1)).await;
    let phone = Phone::new(&node).await;
    assert_has(
        &header(&phone.ask(&invite("voice", 1)).await, "Contact"),
        &format!("P-Asserted-Identity=<tel:{KEY}>"),
    );
    let subscribe = phone.expect("SUBSCRIBE").await;
    assert_eq!(header(&subscribe, "Event"), "dialog;call-id=\"voice\";to-tag=1");
    let copied = ["Via", "From", "Call-ID", "CSeq"]
        .map(|name| format!("{name}: {}\r\n", header(&subscribe, name)))
        .concat();
    phone.send(&format!("SIP/2.0 200 OK\r\n{copied}To: <sip:a@b>;tag=n\r\nContact: <sip:notifier@b>\r\nExpires: 1\r\n\r\n")).await;
    assert_has(&phone.expect("SUBSCRIBE sip:notifier@b").await, "tag=n\r\n");

    let other = Phone::new(&replica).await;
    let notify = async |id: &str, state| {
        let body = format!(
            "<dialog-info><dialog call-id='voice'><state>{state}</state></dialog></dialog-info>"
        );
        other.ask(&request("NOTIFY", id, 1, "Event: dialog\r\n", &body)).await
    };
    assert_has(&notify("unknown", "terminated").await, "SIP/2.0 481");
    for (state, calls) in [("confirmed", 1), ("terminated", 0)] {
        assert_has(&notify(&header(&subscribe, "Call-ID"), state).await, "SIP/2.0 200");
        assert_eq!(node.find("madrid", KEY).await.len(), calls);
    }
}

#[tokio::test]
async fn mlp_answers_in_the_requests_version_with_a_result_for_each_subscriber() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    node.send(Eds { place: address("<A3>Madrid</A3>"), ..Eds::of(2) }).await;
    let post = async |body: String| {
        fetch(node.http("madrid").post(node.esinet("/mlp")).body(body)).await.1
    };
    let three = "<msids><msid>34612345001</msid><msid>34612345002</msid><msid type='IMSI'>214071234567890</msid></msids>";
    let old = post(mlp("slir", "3.1.0", three)).await;
    assert_has(
        &old,
        r#"<svc_result ver="3.1.0"><slia ver="3.1.0"><pos><msid type="MSISDN">34612345001</msid><pd>"#,
    );
    assert!(
        old.contains("<radius>18</radius>")
            && old.contains("resid=\"6\"")
            && old.contains("resid=\"4\""),
        "{old}"
    );
    assert_has(
        &post(mlp("slir", "3.4.0", three)).await,
        "<civicloc_element element_type=\"A3\">Madrid<",
    );
    for (request, code) in [
        ("<svc_init>".into(), 106),
        (mlp("tlrr", "3.4.0", three), 108),
        (mlp("slir", "2.0", three), 113),
        (mlp("slir", "3.4.0", ""), 106),
    ] {
        assert_has(&post(request).await, &format!("resid=\"{code}\""));
    }
}

#[tokio::test]
async fn erasing_a_caller_frees_their_key() {
    let site = legacy_site(1).await;
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    assert_eq!(correlate(&node, 1).await.query_key, KEY);
    site.ok(&["erase", &Eds::of(1).number]).await;
    assert_eq!(node.metric("pemea_query_keys", &["state=resting"]).await, Some(1.0));
}
