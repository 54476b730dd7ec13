//! Which PSAPs have the call?

use nix::sys::signal::Signal;

use super::*;
use crate::provider::eager_site;
use crate::routing::transfer;

/// The PSAP that a routing proxy ends up with: HELD, and then LoST with the location in the answer.
async fn by_held_and_lost(node: &Node, caller: u32, service: &str) -> String {
    let device = format!("<uri>tel:{}</uri>", Eds::of(caller).number);
    let located =
        ask(node, "esrp", by_identity("responseTime='emergencyRouting'", &device, "")).await;
    let request = format!(
        "<findService xmlns='urn:ietf:params:xml:ns:lost1'><location id='l' profile='geodetic-2d'>\
         <Point xmlns='http://www.opengis.net/gml' srsName='urn:ogc:def:crs:EPSG::4326'><pos>{}</pos></Point>\
         </location><service>{service}</service></findService>",
        element(&located, "pos").unwrap()
    );
    element(&fetch(node.http("esrp").post(node.esinet("/lost")).body(request)).await.1, "uri")
        .unwrap()
}

async fn assert_voice_and_data_reach(node: &Node, caller: u32, call: &Call, psap: &str) {
    let uri = format!("sip:sos@{psap}.psap.example");
    assert_eq!(by_held_and_lost(node, caller, "urn:service:sos").await, uri);
    assert_eq!(fetch(node.http(psap).get(location_uri(call))).await.0, 200);
    assert_eq!(correlate(node, caller, None).await.target, uri);
    assert_has(
        &Phone::new(node).await.ask(&invite(&call.id, caller)).await,
        &format!("Contact: <{uri}?"),
    );
}

async fn patient_site() -> Site {
    let site = site_with_default_route().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '10s'");
    site
}

#[tokio::test]
async fn a_call_that_was_routed_without_a_position_moves_with_its_first_unless_it_is_acknowledged()
{
    let site = patient_site().await;
    let node = site.start().await;
    for (caller, in_charge, sharer, warning) in [
        (1, "barcelona", "madrid", "moved_by_position"),
        (2, "madrid", "barcelona", "in_other_area"),
    ] {
        let call = node.place(&without_fix(caller)).await;
        if in_charge == "madrid" {
            node.acknowledge("madrid", &call.id).await.unwrap();
        }
        let mut watcher = node.watch("barcelona").await;
        node.send(Eds::of(caller).at(BARCELONA)).await;

        let told = watcher.next().await.call.unwrap();
        assert_eq!(
            (&*told.psap, &told.shared_with, warnings(&told)),
            (in_charge, &vec![sharer.to_owned()], vec![warning])
        );
        assert_has(&told.routing_reason, "the position is in the area Barcelona");
        assert_voice_and_data_reach(&node, caller, &call, "barcelona").await;
    }
    assert_eq!(site.count("audit WHERE client = '(gateway)' AND psap = 'barcelona' AND action IN ('share', 'transfer')").await, 2);
}

#[tokio::test]
async fn a_caller_who_leaves_every_area_is_a_warning_and_every_answer_still_names_one_psap() {
    let site = patient_site().await;
    let node = site.start().await;
    let first = Eds::of(1).at(BARCELONA);
    node.send(&first).await;

    let call = node.place(&first.moved_to(PARIS)).await;
    assert_eq!(
        (&*call.psap, call.shared_with.len(), warnings(&call)),
        ("barcelona", 0, vec!["outside_areas"])
    );
    assert_voice_and_data_reach(&node, 1, &call, "madrid").await;
}

#[tokio::test]
async fn a_transfer_holds_while_the_caller_stays_put_and_the_voice_still_finds_its_data() {
    let site = patient_site().await;
    let node = site.start().await;
    let first = Eds::of(1);
    let call = node.place(&first).await;
    transfer(&node, "madrid", &call, "barcelona", false).await.unwrap();

    node.send(first.moved_to(NEARBY)).await;
    assert_eq!(node.get("madrid", &call.id).await.err(), Some(Code::NotFound));
    assert_voice_and_data_reach(&node, 1, &call, "madrid").await;
}

#[tokio::test]
async fn the_psap_that_lost_gives_for_a_sub_service_reads_the_call_by_its_uri() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'barcelona'\nservice = 'urn:service:sos.police'\ndefault = true");
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;

    assert_has(&by_held_and_lost(&node, 1, "urn:service:sos.police").await, "barcelona");
    assert_eq!(node.get("barcelona", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(fetch(node.http("barcelona").get(location_uri(&call))).await.0, 200);
    assert_eq!(site.count("audit WHERE action = 'share' AND client = 'barcelona'").await, 1);
}

/// The sample, with another name for the PSAP `madrid`. Its client keeps its own.
fn with_madrid_renamed(sample: &str, name: &str) -> String {
    sample
        .replacen("name = \"madrid\"", &format!("name = '{name}'"), 1)
        .replace("[\"madrid\"", &format!("['{name}'"))
        .replace("to = \"madrid\"", &format!("to = '{name}'"))
}

#[tokio::test]
async fn the_live_calls_of_a_renamed_psap_stay_with_it_through_a_reload_or_a_restart() {
    let site = Site::new().await;
    let mut node = site.start().await;
    let first = Eds::of(1);
    let own = node.place(&first).await;
    node.acknowledge("madrid", &own.id).await.unwrap();
    let handed_over = node.place(&Eds::of(2).at(BARCELONA)).await;
    transfer(&node, "barcelona", &handed_over, "madrid", false).await.unwrap();
    let shared = node.place(&Eds::of(3).at(BARCELONA)).await;
    transfer(&node, "barcelona", &shared, "madrid", true).await.unwrap();

    let sample = site.read("gateway.toml");
    for (name, restarts) in [("centro", false), ("capital", true)] {
        if restarts {
            node.stop(Signal::SIGKILL).await;
            site.write("gateway.toml", with_madrid_renamed(&sample, name));
            node = site.start().await;
        } else {
            site.write("gateway.toml", with_madrid_renamed(&sample, name));
            node.reload().await;
        }
        until("the calls to follow the name", async || {
            Vec::from_iter(node.live_calls("madrid").await.iter().map(|call| &*call.psap))
                == [name, name, "barcelona"]
        })
        .await;
    }

    let call = node.place(&first.moved_to(NEARBY)).await;
    assert_eq!(
        (call.state(), position(&call), warnings(&call)),
        (CallState::Acknowledged, NEARBY, vec![])
    );
}

const VALENCIA: &str = "[[psap]]\nname = 'valencia'\nuri = 'sip:sos@valencia.psap.example'\ncountry = 'ES'\n\
                        [[route]]\nto = 'valencia'\nmcc = [214]";

/// Returns the configuration as it was before.
fn add_valencia(site: &Site) -> String {
    let before = site.read("gateway.toml");
    site.edit("[\"madrid\", \"barcelona\"]", "['madrid', 'barcelona', 'valencia']");
    site.append(VALENCIA);
    before
}

#[tokio::test]
async fn a_reload_that_would_orphan_a_call_is_refused_until_a_route_takes_it() {
    let site = Site::new().await;
    let without_valencia = add_valencia(&site);
    let node = site.start().await;
    let call = node.place(&Eds { parts: on_network(214), ..without_fix(1) }).await;

    site.write("gateway.toml", without_valencia);
    node.logs("no route takes its live call").await;
    assert_eq!(node.call(&call.id).await.psap, "valencia");

    site.append("[[route]]\nto = 'barcelona'\ndefault = true");
    let adopted = eventually("a new home", async || node.live_calls("barcelona").await.pop()).await;
    assert_eq!((&adopted.id, warnings(&adopted)), (&call.id, vec!["no_location", "rerouted"]));
}

#[tokio::test]
async fn a_replica_that_lacks_a_new_psap_leaves_its_errands_and_its_updates_to_the_others() {
    let site = eager_site().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    site.write("behind.toml", add_valencia(&site));
    let provider = Mock::start(&site, 9, "ap", |_| status(503)).await;
    let behind = site.spawn_replica(free_ports(), &[("PEMEA_CONFIG", "behind.toml")]).ready().await;
    let node = site.start().await;

    let mut eds = Eds { place: String::new(), ..followed(1, &provider.url("/location")) };
    eds.parts += &on_network(214);
    let call = node.place(&eds).await;
    provider.nth("/location", 20).await;

    let update = Eds { comment: Some("now unconscious".into()), ..eds.clone() };
    assert_eq!(
        fetch(behind.http("ap").post(behind.border("/pemea")).body(update.to_string())).await.0,
        503
    );
    assert_has(&behind.send(&eds).await, "valencia");
    let updated = node.place(&update).await;
    assert_eq!((&updated.id, &*updated.psap, updated.shared_with.len()), (&call.id, "valencia", 0));
    assert_eq!(behind.metric("pemea_reach_backs_total", &[]).await, None);
}

#[tokio::test]
async fn a_call_is_shared_when_its_gps_goes_stale_and_uncovers_a_circle_in_another_area() {
    let site = Site::new().await;
    site.write(
        "east.geojson",
        r#"{"type":"Polygon","coordinates":[[[-3.4,39],[0,39],[0,42],[-3.4,42],[-3.4,39]]]}"#,
    );
    site.append("[[route]]\nto = 'barcelona'\nareas = 'east.geojson'");
    let node = site.start().await;
    let mut watcher = node.watch("barcelona").await;

    let gps = Eds::of(1).aged(Duration::seconds(117));
    let call = node.place(&gps).await;
    node.send(Eds { place: circle((40.4, -3.0), 61_000.0), ..gps.aged(Duration::ZERO) }).await;

    let shared = watcher.until(EventKind::Shared).await.call.unwrap();
    assert_eq!(
        (&shared.id, position(&shared), warnings(&shared)),
        (&call.id, (40.4, -3.0), vec!["in_other_area"])
    );
}

#[tokio::test]
async fn a_share_goes_to_the_psap_that_takes_over_the_callers_area_under_another_name_and_uri() {
    let site = Site::new().await;
    let node = site.start().await;
    let first = Eds::of(1).at(BARCELONA);
    node.send(&first).await;
    node.send(first.moved_to(MADRID)).await;

    site.write(
        "gateway.toml",
        with_madrid_renamed(&site.read("gateway.toml"), "centro")
            .replace("sos@madrid", "sos@centro"),
    );
    node.reload().await;
    let call = eventually("the share", async || node.live_calls("madrid").await.pop()).await;
    assert_eq!((&*call.psap, call.shared_with.last().unwrap().as_str()), ("barcelona", "centro"));
}
