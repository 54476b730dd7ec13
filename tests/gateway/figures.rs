//! The daily totals, as `report` gives them.

use serde_json::{Value, json};
use time::{Duration, OffsetDateTime};

use crate::console::{console, post, redeem};
use crate::routing::transfer;
use crate::support::*;

pub async fn report(site: &Site, options: &[&str]) -> Vec<Value> {
    let lines = site.ok(&[&["report", "--json"], options].concat()).await;
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub async fn total(site: &Site) -> Value {
    report(site, &["--by", "none"]).await.remove(0)
}

/// Some fields of each row.
pub fn columns(rows: &[Value], names: &[&str]) -> Value {
    rows.iter().map(|row| Value::from_iter(names.iter().map(|name| row[name].clone()))).collect()
}

/// The parts of a breakdown that are not zero.
pub fn counted(breakdown: &Value) -> Value {
    let parts = breakdown.as_object().unwrap().clone().into_iter();
    Value::Object(parts.filter(|(_, count)| *count != 0).collect())
}

pub async fn purge_all(site: &Site) {
    site.execute("UPDATE calls SET expires_at = now()").await;
    until("the purge", async || site.count("calls").await == 0).await;
}

#[tokio::test]
async fn each_call_counts_once_with_two_replicas_while_it_lives_and_after_it_has_gone() {
    let site = Site::new().await;
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let messages = [1, 2, 3, 4, 5].map(Eds::of);
    let mut calls = Vec::new();
    for eds in &messages {
        tokio::join!(node.send(eds), replica.send(eds));
        calls.push(node.find("esrp", &eds.number).await.remove(0));
    }
    replica.send(messages[0].moved_to((40.42, -3.70))).await;

    node.acknowledge("madrid", &calls[0].id).await.unwrap();
    replica.end("madrid", &calls[0].id).await.unwrap();
    replica.acknowledge("madrid", &calls[1].id).await.unwrap();
    transfer(&node, "madrid", &calls[1], "barcelona", false).await.unwrap();
    node.end("madrid", &calls[2].id).await.unwrap();
    site.ok(&["erase", &messages[3].number]).await;

    let names = [
        "psap",
        "calls",
        "acknowledged",
        "not_taken",
        "waiting",
        "transferred_out",
        "transferred_in",
    ];
    let by_psap = ["--by", "psap", "--provider", "ap"];
    assert_eq!(
        columns(&report(&site, &by_psap).await, &names),
        json!([["barcelona", 0, 0, 0, 0, 0, 1], ["madrid", 5, 2, 2, 1, 1, 0]])
    );

    let mut expected = total(&site).await;
    purge_all(&site).await;
    (expected["not_taken"], expected["waiting"]) = (json!(3), json!(0));
    assert_eq!(total(&site).await, expected);
    assert_eq!(counted(&expected["routed"]), json!({ "area": 5 }));
}

#[tokio::test]
async fn calls_are_sorted_by_route_accuracy_age_and_time_to_acknowledgement() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'barcelona'\ndefault = true");
    let node = site.start().await;
    let street = address("<country>ES</country><A3>Logroño</A3><RD>Portales</RD>");

    let slow =
        node.place(&Eds { place: circle(MADRID, 10.0), ..Eds::of(1) }.aged(Duration::ZERO)).await;
    node.send(Eds { place: circle(MADRID, 2500.0), ..Eds::of(2) }.aged(Duration::minutes(20)))
        .await;
    node.send(Eds { place: street, is_dated: false, ..Eds::of(3) }).await;
    node.send(Eds { place: String::new(), ..Eds::of(4) }).await;
    node.send(Eds::of(5).aged(Duration::hours(-1))).await;
    node.acknowledge("madrid", &slow.id).await.unwrap();
    site.execute("UPDATE calls SET acknowledged_at = received_at + '42.5 s' WHERE acknowledged")
        .await;

    let all = total(&site).await;
    assert_eq!(counted(&all["routed"]), json!({ "area": 3, "default": 2 }));
    assert_eq!(
        counted(&all["accuracy"]),
        json!({ "up_to_10m": 1, "up_to_50m": 1, "over_2km": 1, "address_only": 1, "no_location": 1 })
    );
    assert_eq!(counted(&all["age"]), json!({ "up_to_10s": 1, "up_to_30min": 1, "unknown": 3 }));
    assert_eq!(counted(&all["time_to_acknowledge"]), json!({ "up_to_1min": 1 }));

    let text = site.ok(&["report"]).await;
    assert_has(&text, "42.5 s");
    assert_has(&text, "  default                         2   40.0%");

    let file =
        site.ok(&["report", "--psap", "madrid", "--by", "psap", "--csv", "--separator", ";"]).await;
    let lines: Vec<_> = file.split_terminator("\r\n").collect();
    assert!(
        lines[0].starts_with("\u{feff}day;psap;provider;calls;acknowledged;not_taken;waiting;")
    );
    assert!(lines[1].starts_with(";madrid;;3;1;0;2;0;0;42,5;"), "{file}");
    assert_eq!((lines.len(), lines[0].split(';').count()), (2, lines[1].split(';').count()));
}

#[tokio::test]
async fn behind_an_aggregator_the_provider_is_the_first_node_unless_that_could_name_the_caller() {
    let site = Site::new().await;
    let node = site.start().await;
    let origins = [
        ("ap", "https://other.example/pemea"),
        ("asp", "https://ap.example/pemea"),
        ("asp", "https://App.example/users/begona"),
        ("asp", "https://u612345004.app.example/pemea"),
        ("asp", "https://192.0.2.7/pemea"),
    ];
    for (caller, (peer, origin)) in (1..).zip(origins) {
        let eds = Eds::of(caller).to_string().replace("https://ap.example/pemea", origin);
        let (_, receipt) = fetch(node.http(peer).post(node.border("/pemea")).body(eds)).await;
        assert_has(&receipt, "destType=\"PSAP\"");
    }

    purge_all(&site).await;
    assert_eq!(
        columns(&report(&site, &["--by", "provider"]).await, &["provider", "calls"]),
        json!([["ap", 2], ["app.example", 1], ["asp", 2]])
    );
}

#[tokio::test]
async fn a_day_begins_at_midnight_in_the_time_zone_also_when_the_clocks_change() {
    let site = Site::new().await;
    site.edit("time_zone = \"UTC\"", "time_zone = 'Europe/Madrid'");
    site.edit("figures = \"1830d\"", "figures = '36000d'");
    let node = site.start().await;
    until("the time zone", async || {
        site.count("report_settings WHERE time_zone <> 'UTC'").await == 1
    })
    .await;
    for caller in 1..=4 {
        node.send(Eds::of(caller)).await;
    }

    // In Madrid, 26 October 2025 had 25 hours.
    site.execute(
        "UPDATE calls SET received_at = (ARRAY['2025-10-25 21:59:59.9Z', '2025-10-25 22:00Z',
             '2025-10-26 22:59:59.9Z', '2025-10-26 23:00Z']::timestamptz[])[created_seq]",
    )
    .await;
    let days = async |from, to| {
        columns(&report(&site, &["--from", from, "--to", to]).await, &["day", "calls"])
    };
    let expected = json!([["2025-10-25", 1], ["2025-10-26", 2], ["2025-10-27", 1]]);
    assert_eq!(days("2025-10-25", "2025-10-27").await, expected);

    purge_all(&site).await;
    assert_eq!(days("2025-10-25", "2025-10-27").await, expected);
    assert_eq!(days("2025-10-26", "2025-10-26").await, json!([["2025-10-26", 2]]));
    assert_has(&site.ok(&["report"]).await, "No calls and no look-ups.");
}

#[tokio::test]
async fn a_miss_counts_once_by_every_way_of_looking_up() {
    let site = Site::new().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '2s'");
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    node.send(Eds { msg_seq: "again".into(), ..Eds::of(1) }).await;
    assert_eq!(node.find("madrid", "612345001").await.len(), 2);

    let nobody = "+34612345999";
    node.find("madrid", nobody).await;
    let correlate = CorrelateCallRequest { caller: nobody.into(), ..Default::default() };
    node.grpc("madrid").await.correlate_call(correlate).await.unwrap_err();

    let held = format!(
        "<locationRequest xmlns='urn:ietf:params:xml:ns:geopriv:held'>\
         <device xmlns='urn:ietf:params:xml:ns:geopriv:held:id'><uri>tel:{nobody}</uri></device></locationRequest>"
    );
    let mlp = "<svc_init ver='3.2.0'><hdr ver='3.2.0'/><eme_lir ver='3.2.0'>\
               <msids><msid type='MSISDN'>34612345999</msid></msids></eme_lir></svc_init>";
    for (path, body) in [("/held", &*held), ("/mlp", mlp), ("/data", nobody)] {
        fetch(node.http("madrid").post(node.esinet(path)).body(body.to_owned())).await;
    }

    let cookie = redeem(&node, &node.link("madrid", "").await.unwrap()).await.unwrap();
    let search = post(&node.http("ap"), console(&node, "/api/search"), format!("{nobody:?}"));
    assert_eq!(fetch(search.header("cookie", cookie)).await.0, 200);
    Phone::new(&node).await.ask(&invite("a", 999)).await;

    // Neither of these is a look-up by a client.
    node.get("madrid", &uuid::Uuid::nil().to_string()).await.unwrap_err();
    site.run(&["erase", nobody, "--dry-run"]).await;

    let rows = report(&site, &["--by", "psap"]).await;
    assert_eq!(
        columns(&rows, &["psap", "look_ups", "look_up_misses"]),
        json!([["madrid", 7, 6], [null, 1, 1]])
    );
    assert_eq!(
        counted(&total(&site).await["misses_by_interface"]),
        json!({ "grpc": 2, "console": 1, "held": 1, "data": 1, "mlp": 1, "sip": 1 })
    );

    until("the look-ups to join the totals", async || site.count("look_ups").await == 0).await;
    assert_eq!(report(&site, &["--by", "psap"]).await, rows);
}

#[tokio::test]
async fn a_call_that_an_earlier_version_stored_gets_its_facts_afterwards() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    node.acknowledge("madrid", &call.id).await.unwrap();
    let expected = report(&site, &[]).await;

    site.execute(
        "UPDATE calls SET (received_at, first_psap, provider, routing_step, accuracy, age, acknowledged_at) =
             (NULL, NULL, NULL, NULL, NULL, NULL, NULL)",
    )
    .await;
    assert_eq!(total(&site).await["calls"], 1);
    until("the profile", async || site.count("calls WHERE provider IS NULL").await == 0).await;
    assert_eq!(report(&site, &[]).await, expected);
}

#[tokio::test]
async fn totals_go_at_the_end_of_their_retention() {
    let site = Site::new().await;
    site.edit("figures = \"1830d\"", "figures = '10d'");
    let _node = site.start().await;
    site.execute(
        "INSERT INTO daily_totals SELECT current_date - age, 'madrid', 'ap', 'calls', age FROM unnest('{8, 12}'::integer[]) age",
    )
    .await;

    until("the old day to go", async || site.count("daily_totals").await == 1).await;
    assert_eq!(total(&site).await["calls"], 8);
}

#[tokio::test]
async fn a_wrong_day_or_time_zone_is_named() {
    let site = Site::new().await;
    let today = OffsetDateTime::now_utc().date().to_string();
    assert_has(&site.run(&["report", "--from", "2026-02-30"]).await.err, "give a day");
    assert_has(
        &site.run(&["report", "--from", &today, "--to", "2020-01-01"]).await.err,
        "is after --to",
    );

    for zone in ["CET", "+01:00", "Europe/../UTC"] {
        let checked = run(site.command(&["check"]).env("PEMEA_REPORTS__TIME_ZONE", zone)).await;
        assert_eq!(checked.code, 1, "{zone}");
        assert_has(&checked.out, "reports.time_zone");
    }
}
