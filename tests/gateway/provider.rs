//! Reaching back to the application provider.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::sys::signal::Signal;

use crate::reach_back_uris::held;
use crate::support::*;

pub async fn eager_site() -> Site {
    let site = Site::new().await;
    site.edit("follow_every = \"5s\"", "follow_every = '50ms'");
    site
}

pub async fn errands_end(site: &Site) {
    until("the errands to end", async || site.count("errands").await == 0).await;
}

#[tokio::test]
async fn capabilities_are_announced_first_and_then_the_caller_is_followed_until_the_provider_stops()
{
    let site = eager_site().await;
    let provider = Mock::start(&site, 9, "ap", |seen| match (&*seen.path, seen.earlier) {
        ("/capabilities", 0) => status(503),
        ("/capabilities", _) => ok(""),
        (_, 0) => held_fix(40.1),
        (_, 1) => status(500),
        (_, 2) => ok("<error xmlns='urn:ietf:params:xml:ns:geopriv:held' code='locationUnknown'/>"),
        (_, 3) => ok(Eds::of(0).at(PARIS).presence()),
        (_, 4) => held_fix(40.2),
        _ => status(410),
    })
    .await;
    let (node, _replica) = tokio::join!(site.start(), site.replica());
    let mut watcher = node.watch("madrid").await;
    let mut eds = followed(1, &provider.url("/location"));
    eds.parts += &offer("RTT", "PEMEA", &provider.url("/rtt"));
    eds.attributes = format!("onCapSupportPost='{}'", provider.url("/capabilities"));
    let call = node.place(&eds).await;
    for lat in [40.1, 40.2] {
        assert_eq!(
            watcher.until(EventKind::Fix).await.fix.unwrap().position.unwrap().latitude,
            lat
        );
    }
    errands_end(&site).await;
    let seen = provider.seen("/");
    assert_eq!(
        Vec::from_iter(seen.iter().map(|seen| &*seen.path)),
        [&["/capabilities"; 2][..], &["/location"; 6]].concat()
    );
    assert!(seen[1].body.ends_with(r#"><information typeOfInfo="Location_Update" protocol="HELD_Deref"/></apMoreInformation>"#), "{seen:?}");
    assert_eq!(
        (&*seen[0].client, node.get("madrid", &call.id).await.unwrap().track.len()),
        ("psp.example", 4)
    );
    assert_has(&fetch(node.http("madrid").get(location_uri(&call))).await.1, "40.2 -3.7");
}

#[tokio::test]
async fn an_announcement_survives_a_restart_and_does_not_hold_up_the_location_for_long() {
    let site = eager_site().await;
    let up = Arc::new(AtomicBool::new(false));
    let is_up = up.clone();
    let provider = Mock::start(&site, 9, "ap", move |seen| match &*seen.path {
        "/location" => status(410),
        _ => status(if is_up.load(Ordering::Relaxed) { 200 } else { 503 }),
    })
    .await;
    let mut node = site.start().await;
    node.send(Eds {
        attributes: format!("onCapSupportPost='{}'", provider.url("/capabilities")),
        ..followed(1, &provider.url("/location"))
    })
    .await;
    provider.nth("/location", 1).await;
    node.stop(Signal::SIGKILL).await;
    let before = provider.seen("/capabilities").len();
    up.store(true, Ordering::Relaxed);
    site.execute("UPDATE errands SET due_at = now()").await;
    let _node = site.start().await;
    errands_end(&site).await;
    assert_eq!(provider.seen("/capabilities").len(), before + 1);
}

#[tokio::test]
async fn mlp_is_followed_until_the_call_ends_or_the_time_limit() {
    let site = eager_site().await;
    let provider = Mock::start(&site, 9, "ap", |_| {
        let time = time::OffsetDateTime::now_utc().format(time::macros::format_description!("[year][month][day][hour][minute][second]")).unwrap();
        let shape = "<CircularArea><coord><X>40 30 00N</X><Y>3 45 00W</Y></coord><radius>9</radius></CircularArea>";
        ok(format!("<svc_result><eme_lia><eme_pos><msid>1</msid><pd><time>{time}</time><shape>{shape}</shape></pd></eme_pos></eme_lia></svc_result>"))
    })
    .await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let eds = |caller| Eds {
        parts: offer("Location_Update", "MLP_3.3", &provider.url("/mlp")),
        ..Eds::of(caller)
    };
    let call = node.place(&eds(1)).await;
    assert_eq!(position(&watcher.until(EventKind::Fix).await.call.unwrap()), (40.5, -3.75));
    assert_has(
        &provider.nth("/mlp", 2).await.body,
        r#"<eme_lir ver="3.3.0"><msids><msid type="MSISDN">34612345001<"#,
    );
    node.end("madrid", &call.id).await.unwrap();
    assert_eq!(site.count("errands").await, 0);

    site.edit("follow_for = \"1h\"", "follow_for = '200ms'");
    node.reload().await;
    node.send(eds(2)).await;
    errands_end(&site).await;
    assert!(provider.seen("/mlp").iter().any(|seen| seen.body.contains("34612345002")));
}

#[tokio::test]
async fn a_refresh_fetches_a_fix_at_once_and_falls_back_to_the_last() {
    let site = Site::new().await;
    site.edit("follow_every = \"5s\"", "follow_every = '10m'");
    let provider = Mock::start(&site, 9, "ap", |seen| {
        if seen.earlier < 3 { held_fix(41.0 + seen.earlier as f64) } else { None }
    })
    .await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let call = node.place(&followed(1, &provider.url("/location"))).await;
    watcher.until(EventKind::Fix).await;
    let refresh = async |nanos: Option<i32>| {
        let request = RefreshLocationRequest {
            call_id: call.id.clone(),
            wait: nanos.map(|nanos| prost_types::Duration { seconds: 0, nanos }),
        };
        let response = outcome(node.grpc("madrid").await.refresh_location(request).await).unwrap();
        (response.refreshed, position(&response.call.unwrap()).0)
    };
    let dereference = async |purpose| {
        fetch(
            node.http("madrid")
                .post(location_uri(&call))
                .body(held(&format!("responseTime='{purpose}'"), "")),
        )
        .await
        .1
    };
    assert_has(&dereference("emergencyRouting").await, "41 -3.7");
    assert_eq!(refresh(None).await, (true, 42.0));
    assert_has(&dereference("emergencyDispatch").await, "43 -3.7");
    assert_eq!(refresh(Some(100_000_000)).await, (false, 43.0));
    assert_has(&dereference("emergencyDispatch").await, "43 -3.7");
}

#[tokio::test]
async fn data_by_reference_comes_as_an_update_and_a_bad_answer_is_left_out() {
    let site = Site::new().await;
    let device = "<EmergencyCallData.DeviceInfo xmlns='urn:ietf:params:xml:ns:EmergencyCallData:DeviceInfo'><DeviceMfgr>Acme</DeviceMfgr></EmergencyCallData.DeviceInfo>";
    let provider = Mock::start(&site, 9, "ap", move |seen| match (&*seen.path, seen.earlier) {
        ("/device", 0) => status(503),
        ("/device", _) => ok(device),
        ("/huge", _) => ok(device.replace("Acme", &"x".repeat(2_000_000))),
        _ => status(307),
    })
    .await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let reference = |path| {
        format!(
            "<EmergencyCallDataReference xmlns='urn:ietf:params:xml:ns:EmergencyCallData' purpose='EmergencyCallData.DeviceInfo' ref='{}'/>",
            provider.url(path)
        )
    };
    node.send(Eds {
        provided: ["/device", "/huge", "/moved"].map(reference).concat(),
        ..Eds::of(1)
    })
    .await;
    let call = watcher.until(EventKind::Updated).await.call.unwrap();
    assert_eq!(
        (&*call.devices[0].manufacturer, call.devices.len(), call.references.len()),
        ("Acme", 1, 2)
    );
    assert_has(&fetch(node.http("madrid").get(block_uri(&call, "DeviceInfo"))).await.1, "Acme");
    errands_end(&site).await;
    assert!(provider.seen("/redirected").is_empty());
}

#[tokio::test]
async fn a_capability_is_invoked_only_if_the_psap_lists_it_and_the_call_offers_it() {
    let site = Site::new().await;
    site.edit("capabilities = [\"Location_Update\"]", "capabilities = ['RTT', 'IM']");
    site.edit("withhold_name = false", "withhold_name = true");
    let provider =
        Mock::start(&site, 9, "ap", |seen| Some((201, format!("{NAME} joins {}", seen.body))))
            .await;
    let node = site.start().await;
    let offers =
        ["RTT", "Audio_Video"].map(|kind| offer(kind, "PEMEA", &provider.url("/room"))).concat();
    let call = node.place(&Eds { parts: offers, ..Eds::of(1) }).await;
    assert_eq!(
        Vec::from_iter(call.capabilities.iter().map(|offer| offer.supported)),
        [true, false]
    );
    let invoke = async |client, kind: &str| {
        let request = InvokeCapabilityRequest {
            call_id: call.id.clone(),
            r#type: kind.into(),
            body: "room 7".into(),
            ..Default::default()
        };
        outcome(node.grpc(client).await.invoke_capability(request).await)
            .map(|answer| (answer.status, String::from_utf8(answer.body).unwrap()))
    };
    assert_eq!(invoke("madrid", "RTT").await, Ok((201, "*** *** joins room 7".into())));
    assert_eq!(invoke("madrid", "IM").await, Err(Code::FailedPrecondition));
    assert_eq!(invoke("madrid", "Audio_Video").await, Err(Code::FailedPrecondition));
    assert_eq!(invoke("barcelona", "RTT").await, Err(Code::NotFound));
    assert_eq!(provider.seen("/").len(), 1);
}

#[tokio::test]
async fn without_the_operators_leave_a_uri_cannot_lead_to_loopback_by_name_or_by_number() {
    let site = eager_site().await;
    site.edit("allow = [\"127.0.0.0/8\", \"::1\"]", "");
    let provider = Mock::start(&site, 9, "ap", |_| held_fix(41.0)).await;
    let node = site.start().await;
    let uri = provider.url("/location");
    for (caller, uri) in
        (1..).zip([uri.replace("localhost", "127.0.0.1"), uri.replace("https", "http"), uri])
    {
        node.send(followed(caller, &uri)).await;
    }
    errands_end(&site).await;
    assert_eq!(
        (node.log().matches("the URI is refused").count(), provider.seen("/").len()),
        (3, 0)
    );
}

#[tokio::test]
async fn a_caller_is_followed_once_transferred_to_a_psap_that_follows() {
    let site = Site::new().await;
    site.edit("capabilities = [\"Location_Update\"]", "capabilities = []");
    let provider = Mock::start(&site, 9, "ap", |_| held_fix(41.0)).await;
    let node = site.start().await;
    let call = node.place(&followed(1, &provider.url("/location"))).await;
    let mut watcher = node.watch("barcelona").await;
    assert_eq!(site.count("errands").await, 0);
    crate::routing::transfer(&node, "madrid", &call, "barcelona", false).await.unwrap();
    watcher.until(EventKind::Fix).await;
}
