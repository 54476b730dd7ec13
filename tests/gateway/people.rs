//! A link, a request or a certificate names the call taker, for colleagues and the audit trail.

use rcgen::{CertificateParams, DnType, DnValue, Issuer, KeyPair};
use serde_json::Value;
use tonic::metadata::MetadataValue;

use crate::console::{console, post, redeem};
use crate::support::*;

pub async fn acknowledge_as(node: &Node, client: &str, id: &str, person: &str) -> Call {
    let request = AcknowledgeCallRequest { call_id: id.into(), person: person.into() };
    outcome(node.grpc(client).await.acknowledge_call(request).await).unwrap().call.unwrap()
}

pub async fn act_in_console(node: &Node, cookie: &str, id: &str, action: &str) {
    let url = console(node, &format!("/api/calls/{id}"));
    let request = post(&node.http("ap"), url, format!(r#"{{"action":"{action}"}}"#));
    assert_eq!(fetch(request.header("cookie", cookie)).await.0, 200);
}

pub async fn audit(site: &Site, filter: &[&str]) -> Vec<Value> {
    let lines = site.ok(&[&["audit", "--json"], filter].concat()).await;
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The actions of the entries that pass `filter`, oldest first.
pub async fn actions(site: &Site, filter: &[&str]) -> Vec<String> {
    let entries = audit(site, filter).await;
    entries.iter().map(|entry| entry["action"].as_str().unwrap().to_owned()).collect()
}

pub fn taker(call: &Call) -> &str {
    &call.acknowledged.as_ref().unwrap().person
}

/// Writes `certs/FILE.pem`, a certificate of the client `madrid` with this common name.
fn issue_for_madrid(site: &Site, file: &str, common_name: DnValue) {
    let authority_key = KeyPair::from_pem(&site.read("certs/esinet-ca.key")).unwrap();
    let issuer =
        Issuer::from_ca_cert_pem(&site.read("certs/esinet-ca.pem"), authority_key).unwrap();

    let key = KeyPair::generate().unwrap();
    let mut params = CertificateParams::new(["madrid.psap.example".to_owned()]).unwrap();
    params.distinguished_name.push(DnType::CommonName, common_name);

    site.write(&format!("certs/{file}.pem"), params.signed_by(&key, &issuer).unwrap().pem());
    site.write(&format!("certs/{file}.key"), key.serialize_pem());
}

#[tokio::test]
async fn colleagues_on_any_replica_see_who_has_a_call_until_it_is_transferred() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let id = node.place(&Eds::of(1)).await.id;
    let mut watcher = replica.watch("madrid").await;

    acknowledge_as(&node, "madrid", &id, " Íñigo\r\nRuiz\u{202e}\0").await;
    assert_eq!(taker(&watcher.until(EventKind::Acknowledged).await.call.unwrap()), "Íñigo Ruiz");
    drop(watcher);

    // The first to take it keeps it, also through later news.
    node.send(Eds::of(1).moved_to((40.42, -3.70))).await;
    assert_eq!(taker(&acknowledge_as(&replica, "madrid", &id, "Luis").await), "Íñigo Ruiz");
    assert_has(&site.ok(&["find", "612345001"]).await, "taken by     Íñigo Ruiz (madrid)");
    assert_has(&site.ok(&["watch", "--count", "1"]).await, "taken by Íñigo Ruiz (madrid)");

    let transfer = TransferCallRequest {
        call_id: id.clone(),
        psap: "barcelona".into(),
        share: false,
        person: "Íñigo Ruiz".into(),
    };
    node.grpc("madrid").await.transfer_call(transfer).await.unwrap();
    assert_eq!(taker(&replica.acknowledge("barcelona", &id).await.unwrap()), "");

    let end = EndCallRequest { call_id: id.clone(), person: "é".repeat(5000) };
    replica.grpc("barcelona").await.end_call(end).await.unwrap();
    assert_eq!(node.call(&id).await.ended.unwrap().person, "é".repeat(99) + "…");
    assert_eq!(actions(&site, &["--person", "Íñigo ruiz"]).await, ["acknowledge", "transfer"]);
}

#[tokio::test]
async fn metadata_names_the_person_of_any_request_unless_its_own_field_does() {
    let site = Site::new().await;
    let node = site.start().await;
    let id = node.place(&Eds::of(1)).await.id;
    let mut client = node.grpc("madrid").await;

    let mut get = tonic::Request::new(GetCallRequest { call_id: id.clone(), ..Default::default() });
    get.metadata_mut().insert("pemea-person", "Zo%C3%AB".parse().unwrap());
    client.get_call(get).await.unwrap();

    let mut watch = tonic::Request::new(WatchCallsRequest::default());
    watch
        .metadata_mut()
        .insert_bin("pemea-person-bin", MetadataValue::from_bytes("Zoë".as_bytes()));
    client.watch_calls(watch).await.unwrap().into_inner().message().await.unwrap();
    assert_eq!(actions(&site, &["--person", "Zoë"]).await, ["get", "watch"]);

    let mut end = tonic::Request::new(EndCallRequest { call_id: id, person: "Ana".into() });
    end.metadata_mut().insert("pemea-person", "Luis".parse().unwrap());
    let ended = client.end_call(end).await.unwrap().into_inner().call.unwrap().ended.unwrap();
    assert_eq!((&*ended.client, &*ended.person), ("madrid", "Ana"));
}

#[tokio::test]
async fn the_session_of_a_link_acts_as_its_person_on_any_replica() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let id = node.place(&Eds::of(1)).await.id;

    let link = site.ok(&["link", "--as", "madrid", "--person", "Ana <b>"]).await;
    let cookie = redeem(&replica, link.trim()).await.unwrap();
    act_in_console(&node, &cookie, &id, "acknowledge").await;

    assert_eq!(taker(&replica.call(&id).await), "Ana <b>");
    assert_eq!(actions(&site, &["--person", "Ana <b>"]).await, ["link", "sign_in", "acknowledge"]);

    let sign_out = post(&node.http("ap"), console(&node, "/api/sign-out"), "null".into());
    assert_eq!(fetch(sign_out.header("cookie", &cookie)).await.0, 200);
    assert_eq!(site.count("pass_people").await, 0);
}

#[tokio::test]
async fn a_certificate_names_a_person_only_where_the_set_up_says_so_and_no_request_overrules_it() {
    let site = Site::new().await;
    issue_for_madrid(&site, "desk", DnValue::BmpString("Begoña Ortiz".try_into().unwrap()));
    issue_for_madrid(&site, "server", "MADRID.psap.example".into());
    let node = site.start().await;
    let taken_by = async |caller, certificate, person| {
        let id = node.place(&Eds::of(caller)).await.id;
        taker(&acknowledge_as(&node, certificate, &id, person).await).to_owned()
    };
    assert_eq!(taken_by(1, "desk", "").await, "");

    site.set("psaps = [\"madrid\"]", "person_from = 'common_name'");
    node.reload().await;
    assert_eq!(taken_by(2, "desk", "Luis").await, "Begoña Ortiz");
    assert_eq!(taken_by(3, "server", "").await, "");
    assert_eq!(taken_by(4, "server", "Luis").await, "Luis");
    assert_eq!(taken_by(5, "madrid", "").await, "");
}
