//! Who sees caller data, and where it never is.

use std::fs;
use std::path::Path;

use nix::sys::signal::Signal;

use crate::support::*;

#[tokio::test]
async fn to_another_psap_a_call_looks_like_one_that_is_not_there() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut watcher = node.watch("barcelona").await;
    let call = node.place(&Eds::of(1)).await;
    assert_eq!(node.get("barcelona", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(node.acknowledge("barcelona", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(node.end("barcelona", &call.id).await.err(), Some(Code::NotFound));
    assert_eq!(node.find("barcelona", &number(&call)).await, []);
    let unknown = fetch(node.http("barcelona").get(node.esinet("/location/unknown"))).await;
    for uri in [location_uri(&call), block_uri(&call, "Comment")] {
        assert_eq!(fetch(node.http("barcelona").get(uri)).await, unknown);
    }
    let theirs = WatchCallsRequest { psaps: vec!["madrid".into()], ..Default::default() };
    assert_eq!(
        outcome(node.grpc("barcelona").await.watch_calls(theirs).await).err(),
        Some(Code::PermissionDenied)
    );
    assert_eq!(node.watch_from("barcelona", "").await.next().await.kind(), EventKind::CaughtUp);
    let own = node.place(&Eds::of(2).at(BARCELONA)).await;
    assert_eq!(watcher.next().await.call_id, own.id);
    assert_eq!(node.get("madrid", &call.id).await.unwrap().call.unwrap().state(), CallState::New);
}

#[tokio::test]
async fn a_sound_certificate_that_names_no_client_gets_nothing() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    assert_eq!(node.get("esinet", &call.id).await.err(), Some(Code::PermissionDenied));
    assert_eq!(fetch(node.http("esinet").get(location_uri(&call))).await.0, 403);
}

#[tokio::test]
async fn a_withheld_name_is_on_no_output() {
    let site = Site::new().await;
    site.edit("withhold_name = false", "withhold_name = true");
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    let place = circle(MADRID, 9.0)
        + &address(&format!("<A3>Madrid</A3><NAM>{NAME}</NAM><BLD>{NAME}</BLD>"));
    let call = node.place(&Eds { place, ..Eds::of(1) }).await;
    assert!(call.caller.as_ref().unwrap().name_withheld);
    let mut outputs = format!(
        "{call:?}{:?}{:?}",
        watcher.next().await,
        node.get("madrid", &call.id).await.unwrap()
    );
    for uri in
        [location_uri(&call), block_uri(&call, "SubscriberInfo"), block_uri(&call, "Comment")]
    {
        outputs += &fetch(node.http("madrid").get(uri)).await.1;
    }
    assert_has(&outputs, "is diabetic");
    NAME.split(' ').for_each(|word| assert_lacks(&outputs, word));
    assert_has(&format!("{:?}", node.place(&Eds::of(2).at(BARCELONA)).await), NAME);
}

#[tokio::test]
async fn every_read_and_change_is_audited_without_the_data() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut watcher = node.watch("madrid").await;
    node.send(Eds::of(1)).await;
    let call = watcher.next().await.call.unwrap();
    drop(watcher);
    node.find("esrp", &number(&call)).await;
    node.get("madrid", &call.id).await.unwrap();
    fetch(node.http("esrp").get(location_uri(&call))).await;
    node.acknowledge("madrid", &call.id).await.unwrap();
    node.get("barcelona", &call.id).await.unwrap_err();
    let trail = site.ok(&["audit", "--json"]).await;
    let entries =
        trail.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let entries: Vec<_> = entries
        .map(|entry| {
            format!("{} {} {}", entry["client"], entry["action"], entry["call_id"] == *call.id)
                .replace('"', "")
        })
        .collect();
    for expected in [
        "madrid watch true",
        "esrp find true",
        "madrid get_original true",
        "esrp dereference true",
        "madrid acknowledge true",
        "barcelona get_original false",
    ] {
        assert!(entries.iter().any(|entry| entry == expected), "{expected}: {entries:?}");
    }
    assert_lacks(&trail, "612345001");
}

#[tokio::test]
async fn nothing_is_shown_if_the_read_cannot_be_audited() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    site.execute("ALTER TABLE audit ADD CHECK (false) NOT VALID").await;
    assert_eq!(node.get("madrid", &call.id).await.err(), Some(Code::Internal));
    assert_eq!(fetch(node.http("madrid").get(location_uri(&call))).await.0, 500);
}

#[tokio::test]
async fn no_caller_data_is_in_clear_in_the_files_of_the_database_or_in_the_log() {
    let site = Site::embedded().await;
    let mut node = site.start().await;
    let eds = Eds { msg_seq: "ap-612345001".into(), ..Eds::of(1) };
    let call = node.place(&eds).await;
    node.send(eds.moved_to((40.512_345_6, -3.7))).await;
    node.send(eds.to_string().replace("</fn>", "</Zubizarreta>")).await;
    node.send(Eds { msg_seq: "unroutable".into(), ..eds }.at(PARIS)).await;
    node.acknowledge("madrid", &call.id).await.unwrap();
    let uri = location_uri(&call);
    fetch(node.http("madrid").get(&uri)).await;
    fetch(node.http("barcelona").get(&uri)).await;
    node.stop(Signal::SIGTERM).await;

    let mut files = vec![node.log().into_bytes()];
    collect(&site.path("data/postgres"), &mut files);
    files.push(fs::read(site.path("data/postgres.log")).unwrap());
    let holds =
        |needle: &[u8]| files.iter().any(|file| memchr::memmem::find(file, needle).is_some());
    assert!(
        holds(uuid::Uuid::parse_str(&call.id).unwrap().as_bytes()) && holds(call.id.as_bytes()),
        "the search sees too little"
    );
    for secret in [
        "612345001",
        "Zubizarreta",
        "diabetic",
        "40.416775",
        "40.5123456",
        "48.8566",
        uri.rsplit('/').next().unwrap(),
    ] {
        assert!(!holds(secret.as_bytes()), "{secret} is in clear");
    }
    assert!(!holds(&MADRID.0.to_le_bytes()));
}

fn collect(folder: &Path, files: &mut Vec<Vec<u8>>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() { collect(&path, files) } else { files.push(fs::read(path).unwrap()) }
    }
}
