//! `check --connect`

use crate::support::*;

/// The lines of the report that are about `place`, each after the name of its list.
async fn findings(site: &Site, place: &str) -> String {
    let ran = site.run(&["check", "--connect", "--json"]).await;
    let report = ran.json();
    assert_eq!(ran.code, i32::from(report["faults"][0].is_string()));

    let lines_of = |list: &'static str| {
        let lines = report[list].as_array().unwrap().iter().map(|line| line.as_str().unwrap());
        lines.filter(|line| line.starts_with(place)).map(move |line| format!("{list} {line}\n"))
    };
    ["faults", "notices", "reached"].into_iter().flat_map(lines_of).collect()
}

#[track_caller]
fn assert_finding(found: &str, list: &str, words: &str) {
    assert!(found.lines().any(|line| line.starts_with(list) && line.contains(words)), "{found}");
}

#[tokio::test]
async fn each_way_in_which_a_peer_fails_is_put_in_words_and_no_call_is_sent() {
    let site = Site::new().await;
    site.ok(&["init", "other"]).await;
    site.write("certs/foreign.pem", site.read("other/certs/ap.pem"));
    site.write("certs/foreign.key", site.read("other/certs/ap.key"));

    let by_path = |seen: &Seen| status(seen.path[1..].parse().unwrap());
    let sound = Mock::start(&site, 11, "asp", by_path).await;
    let untrusted = Mock::start(&site, 12, "foreign", by_path).await;
    let node = site.start().await;

    let as_holder =
        |name| format!("client_certificate = 'certs/{name}.pem'\nclient_key = 'certs/{name}.key'");
    let plain_http = format!("https://localhost:{}/", site.base_port + 2);
    let cases = [
        (sound.url("/405"), String::new(), "reached", "it shook hands"),
        (sound.url("/404"), String::new(), "faults", "Check the path"),
        (sound.url("/302"), String::new(), "faults", "no redirect is followed"),
        (sound.url("/405"), as_holder("foreign"), "faults", "not accept our certificate"),
        (untrusted.url("/405"), String::new(), "faults", "its certificate w"),
        (plain_http, String::new(), "faults", "does not speak TLS"),
        (node.border("/pemea"), as_holder("ap"), "reached", "it shook hands"),
        (node.border("/pemea"), as_holder("stranger"), "faults", "our certificate is no peer"),
    ];
    for (index, (url, keys, ..)) in cases.iter().enumerate() {
        site.append(&format!(
            "[[peer]]\nname = 'p{index}'\nrole = 'PSP'\nnode = '{url}'\ncertificate_names = ['p{index}']\n{keys}"
        ));
    }

    let found = findings(&site, "peer").await;
    for (index, (url, _, list, words)) in cases.iter().enumerate() {
        assert_finding(&found, &format!("{list} peer p{index} ({url})"), words);
    }
    assert_finding(&found, "faults peer asp", "it takes no connection");
    assert_lacks(&found, "peer ap");
    assert!(sound.seen("/").iter().all(|seen| seen.body.is_empty()));
    site.ok(&["check"]).await;
}

#[tokio::test]
async fn an_ecrf_must_answer_in_lost() {
    let site = Site::new().await;
    let node = site.start().await;
    site.edit("certificate_names = [\"esrp.", "certificate_names = [\"localhost\", \"esrp.");
    node.reload().await;

    site.append(&format!("[ecrf]\nurl = '{}'", node.esinet("/lost")));
    site.append("timeout = '5s'");
    assert_finding(&findings(&site, "ecrf").await, "reached", "answers in LoST");

    site.edit("timeout = '5s'", "timeout = '1us'");
    assert_finding(&findings(&site, "ecrf").await, "faults", "and ecrf.timeout is 1");

    site.edit(&node.esinet("/lost"), &node.esinet("/held"));
    assert_finding(&findings(&site, "ecrf").await, "faults", "is not LoST");

    let forbidden = "<errors xmlns='urn:ietf:params:xml:ns:lost1'><forbidden/></errors>";
    let refusing = Mock::start(&site, 9, "esrp", move |_| ok(forbidden)).await;
    site.edit(&node.esinet("/held"), &refusing.url("/lost"));
    assert_finding(&findings(&site, "ecrf").await, "faults", "forbidden to ask");
}

#[tokio::test]
async fn every_host_of_the_database_is_tried_and_a_standby_that_is_missing_is_named() {
    let mut site = Site::embedded().await;
    let _node = site.start().await;
    let link = Link::to(site.path("data/socket/.s.PGSQL.5432").display()).await;
    let (sound, absent) = (link.port, site.base_port + 19);
    site.database = Some(format!("postgres://pemea@127.0.0.1:{sound},127.0.0.1:{absent}/postgres"));

    let found = findings(&site, "database").await;
    assert_finding(&found, &format!("reached database 127.0.0.1:{sound}"), "it is writable");
    assert_finding(&found, &format!("faults database 127.0.0.1:{absent}"), "refused");
    assert_finding(&found, "notices", "a failover can lose acknowledged calls");

    site.database = Some(format!("postgres://pemea@127.0.0.1:{sound}/postgres"));
    site.execute("CREATE ROLE guest LOGIN").await;
    site.execute("CREATE DATABASE other").await;
    site.execute("ALTER SYSTEM SET synchronous_standby_names = 'gone'").await;
    site.execute("SELECT pg_reload_conf()").await;
    assert_finding(&findings(&site, "database").await, "faults", "and none is connected");

    site.database = Some(format!("postgres://guest@127.0.0.1:{sound}/other"));
    assert_has(&site.run(&["check"]).await.out, "its role may not create tables");
}
