//! A database and keyring of storage format 1 open whole.
//!
//! `format-1/` holds what the first release stored for made-up callers under an all-zero test key,
//! and all that it then answered about them. The second test here makes those files.

use std::sync::LazyLock;

use nix::sys::signal::Signal;
use prost_reflect::{DescriptorPool, DynamicMessage};
use serde_json::{Value, json};
use time::macros::datetime;

use super::*;
use crate::routing::transfer;

const FOLDER: &str = "tests/gateway/release/format-1";
const PUBLIC_URL: &str = "https://esinet.example";

/// Gives a site the test key, and keeps its calls for as long as these files may be read.
fn prepare(site: &Site) {
    site.write("keyring.toml", std::fs::read(project(FOLDER).join("keyring.toml")).unwrap());
    let lasting = site
        .read("gateway.toml")
        .replace("\"24h\"", "'36500d'")
        .replace("\"90d\"", "'36500d'")
        .replace("\"30m\"", "'36500d'")
        .replace("\nend_after_quiet", "\n# end_after_quiet")
        .replace(&site.address().esinet(""), PUBLIC_URL);
    site.write("gateway.toml", lasting);
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
}

fn message(caller: u32) -> Eds {
    Eds { expires: datetime!(2099-01-01 0:00 UTC), ..Eds::of(caller) }
}

/// One call in each state, and with each kind of part. Returns their ids.
async fn place_calls(node: &Node) -> Vec<String> {
    // The destination policy refuses plain HTTP, so no gateway ever dials these.
    let offers = offer("RTT", "PEMEA", "http://ap.example/rtt") + &on_network(214);
    let reference = "<EmergencyCallDataReference xmlns='urn:ietf:params:xml:ns:EmergencyCallData' \
                     purpose='EmergencyCallData.DeviceInfo' ref='http://ap.example/device'/>";
    let street = address("<country>ES</country><A3>Logroño</A3><RD>Portales</RD><HNO>7</HNO>");
    let firsts = [
        message(1),
        Eds { parts: offers, provided: reference.into(), ..message(2) },
        Eds { place: street, ..message(3) },
        Eds { place: String::new(), ..message(4) },
        message(5).at(BARCELONA),
        message(6),
    ];
    let mut calls = Vec::new();
    for eds in &firsts {
        calls.push(node.place(eds).await);
    }

    let moved = firsts[0].moved_to((40.42, -3.70));
    node.send(&moved).await;
    node.send(moved.moved_to((40.43, -3.69))).await;
    node.acknowledge("madrid", &calls[0].id).await.unwrap();
    transfer(node, "madrid", &calls[1], "barcelona", true).await.unwrap();
    transfer(node, "madrid", &calls[2], "barcelona", false).await.unwrap();
    node.end("madrid", &calls[5].id).await.unwrap();
    calls.into_iter().map(|call| call.id).collect()
}

fn as_json(name: &str, message: &impl prost::Message) -> Value {
    static POOL: LazyLock<DescriptorPool> = LazyLock::new(|| {
        DescriptorPool::decode(&include_bytes!(concat!(env!("OUT_DIR"), "/descriptor.bin"))[..])
            .unwrap()
    });
    let descriptor = POOL.get_message_by_name(&format!("pemea.gateway.v1.{name}")).unwrap();
    json!(DynamicMessage::decode(descriptor, &message.encode_to_vec()[..]).unwrap())
}

/// All that a gateway says of one call: by id, by number and at each of its URIs.
async fn read_call(node: &Node, id: &str) -> Value {
    let full = node.get("esrp", id).await.unwrap();
    let call = full.call.as_ref().unwrap();
    let found = node.find("esrp", &number(call)).await;

    let blocks = call.reach_back.iter().flat_map(|uris| &uris.blocks);
    let mut documents = Vec::new();
    for uri in blocks.map(|block| block.uri.clone()).chain([location_uri(call)]) {
        let local = uri.replace(PUBLIC_URL, &node.esinet(""));
        documents.push(fetch(node.http("esrp").get(local)).await);
    }
    json!({
        "id": id,
        "full": as_json("GetCallResponse", &full),
        "found": Vec::from_iter(found.iter().map(|call| &call.id)),
        "documents": documents,
    })
}

/// What a stream gives after `cursor`, up to the end of the last call. With the cursor of each.
async fn read_stream(node: &Node, cursor: &str) -> Vec<(String, Value)> {
    let mut watcher = node.watch_from("esrp", cursor).await;
    let mut steps = Vec::new();
    loop {
        let update = watcher.next().await;
        let step = json!([update.kind().as_str_name(), update.call_id]);
        steps.push((update.cursor.clone(), step));
        if update.kind() == EventKind::Ended {
            return steps;
        }
    }
}

async fn read_audit_trail(site: &Site) -> Vec<Value> {
    let lines = site.ok(&["audit", "--json", "--since", "36500d", "--limit", "1000"]).await;
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// `new` has all that `old` has. Objects may have gained fields, and lists may not differ in length.
#[track_caller]
fn assert_holds(new: &Value, old: &Value, path: &str) {
    match (new, old) {
        (_, Value::Object(fields)) => {
            for (name, field) in fields {
                assert_holds(&new[name], field, &format!("{path}.{name}"));
            }
        }
        (Value::Array(items), Value::Array(old_items)) if items.len() == old_items.len() => {
            for (item, old_item) in items.iter().zip(old_items) {
                assert_holds(item, old_item, path);
            }
        }
        _ => assert_eq!(new, old, "{path}"),
    }
}

async fn assert_opens_whole(dump: &str, answers: &Value) {
    let site = Site::new().await;
    prepare(&site);
    sqlx::raw_sql(sqlx::AssertSqlSafe(dump)).execute(&mut site.sql().await).await.unwrap();
    // A cursor lasts a day, and the dump is older.
    site.execute("UPDATE events SET at = now()").await;
    let node = site.start().await;

    assert_holds(&json!(read_audit_trail(&site).await), &answers["audit"], "audit");

    for old in answers["calls"].as_array().unwrap() {
        assert_holds(&read_call(&node, old["id"].as_str().unwrap()).await, old, "call");
    }

    let steps: Vec<(String, Value)> = serde_json::from_value(answers["stream"].clone()).unwrap();
    for (index, (cursor, _)) in steps.iter().enumerate().take(steps.len() - 1) {
        let resumed = read_stream(&node, cursor).await.into_iter().map(|(_, step)| step);
        let expected = steps[index + 1..].iter().map(|(_, step)| step.clone());
        assert_eq!(Vec::from_iter(resumed), Vec::from_iter(expected), "after {cursor}");
    }

    // The calls go on: a retry is known, and an update joins its call.
    let first = &answers["calls"][0];
    node.send(first["full"]["originalXml"].as_str().unwrap()).await;
    node.send(Eds { measured: time::OffsetDateTime::now_utc(), ..message(1) }.at((40.44, -3.68)))
        .await;
    let full = node.get("madrid", first["id"].as_str().unwrap()).await.unwrap();
    assert_eq!((position(&full.call.unwrap()), full.track.len()), ((40.44, -3.68), 4));
    assert_eq!(site.count("calls").await, 6);
}

#[tokio::test]
async fn every_call_track_uri_cursor_and_audit_entry_of_format_1_is_read() {
    let file = |name| std::fs::read_to_string(project(FOLDER).join(name)).unwrap();
    let answers = serde_json::from_str(&file("answers.json")).unwrap();
    assert_opens_whole(&file("dump.sql"), &answers).await;
}

#[tokio::test]
#[ignore = "needs a build of the first release, and Debian's postgresql"]
async fn so_is_what_the_release_stores_today() {
    let (site, postgres) = site_of_the_release().await;
    prepare(&site);
    let mut node = site.start().await;
    let start = node.watch_from("esrp", "").await.next().await.cursor;
    let ids = place_calls(&node).await;
    until("the errands to end", async || site.count("errands").await == 0).await;

    let mut calls = Vec::new();
    for id in &ids {
        calls.push(read_call(&node, id).await);
    }
    let stream = read_stream(&node, &start).await;
    node.stop(Signal::SIGTERM).await;
    let answers =
        json!({ "calls": calls, "stream": stream, "audit": read_audit_trail(&site).await });
    let dump = dump(&site, &[]).await;
    drop((node, postgres, site));

    if !project(FOLDER).join("dump.sql").exists() {
        std::fs::write(project(FOLDER).join("dump.sql"), &dump).unwrap();
        std::fs::write(project(FOLDER).join("answers.json"), format!("{answers:#}\n")).unwrap();
    }
    assert_opens_whole(&dump, &answers).await;
}
