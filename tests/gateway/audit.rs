//! Searching the audit trail, and exporting it.

use crate::figures::purge_all;
use crate::people::{acknowledge_as, actions, audit};
use crate::support::*;

#[tokio::test]
async fn filters_by_action_psap_and_person_combine() {
    let site = Site::new().await;
    let node = site.start().await;
    let (first, second) =
        (node.place(&Eds::of(1)).await, node.place(&Eds::of(2).at(BARCELONA)).await);
    acknowledge_as(&node, "madrid", &first.id, "Ana").await;
    acknowledge_as(&node, "barcelona", &second.id, "Ana").await;
    node.end("madrid", &first.id).await.unwrap();
    node.find("madrid", "612345999").await;

    assert_eq!(actions(&site, &["--psap", "madrid"]).await, ["find", "acknowledge", "end", "find"]);
    assert_eq!(
        actions(&site, &["--action", "end,acknowledge"]).await,
        ["acknowledge", "acknowledge", "end"]
    );
    let entries = audit(&site, &["--person", "Ana", "--psap", "barcelona"]).await;
    assert_eq!((entries.len(), &entries[0]["call_id"]), (1, &second.id.into()));
    assert_has(&site.run(&["audit", "--action", "ack"]).await.err, "acknowledge");
    assert_has(&site.run(&["audit", "--psap", "Madrid"]).await.err, "No PSAP is named Madrid");

    // The entry names the PSAP that received the call.
    let third = node.place(&Eds::of(3)).await;
    let transfer =
        TransferCallRequest { call_id: third.id, psap: "barcelona".into(), share: false };
    node.grpc("madrid").await.transfer_call(transfer).await.unwrap();
    assert_eq!(actions(&site, &["--psap", "madrid", "--action", "transfer"]).await, ["transfer"]);
}

#[tokio::test]
async fn a_number_is_found_in_any_spelling_after_a_purge_and_a_rotation_until_it_is_erased() {
    let site = Site::new().await;
    let node = site.start().await;
    node.find("madrid", "612345001").await;
    let call = node.place(&Eds::of(1)).await;
    node.acknowledge("madrid", &call.id).await.unwrap();
    node.place(&Eds::of(2)).await;
    let by_number = async |number| actions(&site, &["--number", number]).await;
    assert_eq!(by_number("612 34 50 01").await, ["find", "find", "acknowledge"]);

    purge_all(&site).await;
    site.ok(&["keys", "rotate"]).await;
    until("the new key to seal", async || {
        site.count("replicas WHERE sealing = key_ids[2]").await == 1
    })
    .await;
    node.place(&Eds { msg_seq: "again".into(), ..Eds::of(1) }).await;
    for spelling in ["+34612345001", "0034 612-345-001", "tel:+34612345001"] {
        assert_eq!(by_number(spelling).await, ["find", "find", "acknowledge", "find"]);
    }
    assert_eq!(site.count("audit WHERE audit::text LIKE '%612345001%'").await, 0);
    assert_has(&site.run(&["audit", "--number", "anonymous"]).await.err, "not a caller's number");

    site.ok(&["erase", "612345001"]).await;
    assert_eq!(by_number("612345001").await, [""; 0]);
    assert_eq!(by_number("612345002").await, ["find"]);
    assert_eq!(actions(&site, &["--call", &call.id]).await, ["find", "acknowledge"]);
}

#[tokio::test]
async fn a_range_of_days_is_in_the_time_zone_and_comes_whole() {
    let site = Site::new().await;
    site.edit("time_zone = \"UTC\"", "time_zone = 'Europe/Madrid'");
    site.edit("audit = \"90d\"", "audit = '36000d'");
    let _node = site.start().await;
    site.execute(
        "INSERT INTO audit (at, client, interface, action)
         SELECT at::timestamptz, 'madrid', 'grpc', action FROM (VALUES
             ('2025-10-25 21:59:59.9Z', 'link', 1), ('2025-10-25 22:00Z', 'get', 10001),
             ('2025-10-26 22:59:59.9Z', 'end', 1), ('2025-10-26 23:00Z', 'share', 1)
         ) entries (at, action, copies), generate_series(1, copies)",
    )
    .await;

    let day = ["--from", "2025-10-26", "--to", "2025-10-26"];
    let found = actions(&site, &day).await;
    assert_eq!((found.len(), &*found[0], &*found[10_001]), (10_002, "get", "end"));
    assert_eq!(actions(&site, &[&day[..], &["--limit", "2"]].concat()).await, ["get", "end"]);
    assert_eq!(actions(&site, &["--to", "2025-10-25"]).await, ["link"]);
    assert_eq!(actions(&site, &[]).await.len(), 100);
}

#[tokio::test]
async fn in_an_export_every_name_stays_text() {
    let site = Site::new().await;
    let node = site.start().await;
    for person in ["007", "+34600111222", "1-2", "=1+1", "Núñez; \"Ana\", B"] {
        site.ok(&["link", "--person", person]).await;
    }
    drop(node);

    for (name, separator) in [("comma", b','), ("semicolon", b';')] {
        let file = site.ok(&["audit", "--csv", "--separator", name]).await;
        assert!(file.starts_with("\u{feff}time_utc"));
        assert_eq!((file.matches("\r\n").count(), file.matches('\n').count()), (6, 6));

        let mut reader =
            csv::ReaderBuilder::new().delimiter(separator).from_reader(file.as_bytes());
        let people: Vec<_> = reader.records().map(|row| row.unwrap()[2].to_owned()).collect();
        assert_eq!(people, ["'007", "'+34600111222", "'1-2", "'=1+1", "Núñez; \"Ana\", B"]);
    }
}
