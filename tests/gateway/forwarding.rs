//! Passing an EDS on, as an originating PSP or an aggregator.

use futures_util::future::join_all;
use nix::sys::signal::Signal;

use crate::support::*;

/// A caller in Paris, whose late errors go to `provider`.
fn roaming(caller: u32, mcc: u16, provider: &Mock) -> Eds {
    Eds {
        parts: on_network(mcc),
        attributes: format!("onErrorPost='{}'", provider.url(&format!("/error/{caller}"))),
        ..Eds::of(caller).at(PARIS)
    }
}

fn peer(name: &str, role: &str, port: u16, certificate: &str) -> String {
    format!(
        "[[peer]]\nname = '{name}'\nrole = '{role}'\nnode = 'https://localhost:{port}/pemea'\ncertificate_names = ['{certificate}']\n"
    )
}

/// Starts a gateway from a configuration of its own, with the site's border certificate `name`.
async fn start_other(site: &Site, name: &str, port: u16, rest: &str) -> Node {
    let head = format!(
        "node.uri = 'https://localhost:{port}/pemea'\nadmin.listen = '127.0.0.1:{}'\nesinet.listen = '127.0.0.1:{}'\n\
         outbound = {{ allow = ['127.0.0.1'], forward_for = '1s' }}\n\
         border = {{ listen = '127.0.0.1:{port}', certificate = 'certs/{name}.pem', key = 'certs/{name}.key' }}\n",
        port + 2,
        port + 1
    );
    site.write(&format!("{name}.toml"), head + rest);
    let mut command = site.command(&["serve", "--config", &format!("{name}.toml")]);
    command.env("PEMEA_DATABASE__URL", new_database().await);
    Node::spawn(site, command, port).ready().await
}

#[tokio::test]
async fn a_roaming_call_crosses_three_gateways_and_every_failure_reaches_the_provider() {
    let site = Site::new().await;
    site.edit("mcc = [208]", "mcc = [208, 222, 228, 232, 262]");
    let provider = Mock::start(&site, 9, "ap", |_| ok("")).await;
    let (first, second, third) = (site.base_port, site.base_port + 10, free_ports());
    let route = |to: &str, mcc| format!("[[route]]\nto = '{to}'\nmcc = {mcc}\n");
    let aggregator = [
        peer("spain", "PSP", first, "psp.example"),
        peer("france", "PSP", third, "stranger.example"),
        peer("dead", "PSP", first + 19, "dead.example"),
        route("france", 208),
        route("spain", 222),
        route("dead", 228),
        route("france", 232),
    ];
    let terminating = peer("asp", "ASP", second, "asp.example")
        + "[[psap]]\nname = 'paris'\nuri = 'sip:sos@paris.example'\ncountry = 'FR'\n\
           [[client]]\nname = 'paris'\npsaps = ['paris']\ncertificate_names = ['esrp.esinet.example']\n"
        + &route("paris", 208);
    let (origin, transit, end) = (
        site.start().await,
        start_other(&site, "asp", second, &aggregator.concat()).await,
        start_other(&site, "stranger", third, &terminating).await,
    );

    let mut watcher = end.watch("esrp").await;
    let eds = roaming(1, 208, &provider);
    assert_has(
        &origin.send(&eds).await,
        &format!("<delivery destType=\"ASP\">{}<", transit.border("/pemea")),
    );
    let call = watcher.next().await.call.unwrap();
    let hops: Vec<_> = call.route.clone().unwrap().hops.into_iter().map(|hop| hop.node).collect();
    assert_eq!(hops[1..], [&origin, &transit, &end].map(|node| node.border("/pemea")));
    let original = end.get("esrp", &call.id).await.unwrap().original_xml;
    assert!(
        original.contains("ttl=\"3\"")
            && original.ends_with(eds.to_string().split_once("</hops>").unwrap().1)
    );

    assert_has(&origin.send(Eds { ttl: 1, ..roaming(2, 208, &provider) }).await, "ttlExhausted");
    let looped = roaming(3, 208, &provider).to_string().replace(
        "</hops>",
        &format!("<node position='1'>{}/</node></hops>", transit.border("/pemea")),
    );
    assert_has(&origin.send(looped).await, "circularRouting");
    for (caller, mcc, ttl, reason, hops) in [
        (4, 208, 2, "ttlExhausted", 3),
        (5, 222, 5, "circularRouting", 3),
        (6, 228, 5, "httpError", 3),
        (7, 232, 5, "noAvailableRoute", 4),
        (8, 262, 5, "noAvailableRoute", 3),
    ] {
        assert_has(
            &origin.send(Eds { ttl, ..roaming(caller, mcc, &provider) }).await,
            "emergencyDataReceived",
        );
        let error = provider.nth(&format!("/error/{caller}"), 1).await.body;
        assert_has(&error, &format!("reason=\"{reason}\""));
        assert_has(&error, &format!("msgSeq=\"seq-{caller}\""));
        assert_eq!(error.matches("</node>").count(), hops, "{error}");
    }

    assert_eq!(
        site.count("calls").await + site.count("events").await + site.count("audit").await,
        0
    );
    assert!(!site.path("data").exists());
    for log in [origin.log(), transit.log()] {
        assert_has(&log, "seq-1");
        ["612345", "Zubizarreta", "48.8566", "/error/"]
            .iter()
            .for_each(|secret| assert_lacks(&log, secret));
    }
}

#[tokio::test]
async fn a_failing_hop_is_retried_under_the_certificate_chosen_for_it() {
    let site = Site::new().await;
    site.set(
        "name = \"asp\"",
        "client_certificate = 'certs/stranger.pem'\nclient_key = 'certs/stranger.key'",
    );
    let hop =
        Mock::start(&site, 10, "asp", |seen| if seen.earlier < 2 { status(503) } else { ok(EDR) })
            .await;
    let node = site.start().await;
    node.send(roaming(1, 208, &hop)).await;
    node.logs("EDS forwarded").await;
    assert_eq!(
        Vec::from_iter(hop.seen("/").iter().map(|seen| &*seen.client)),
        ["stranger.example"; 3]
    );
}

#[tokio::test]
async fn a_hop_that_does_not_authenticate_gets_nothing_and_the_alternative_gets_the_call() {
    let site = Site::new().await;
    site.set("name = \"asp\"", "alternative = 'spare'");
    site.append(&peer("spare", "ASP", site.base_port + 11, "spare.example"));
    let impostor = Mock::start(&site, 10, "madrid", |_| ok(EDR)).await;
    let spare = Mock::start(&site, 11, "asp", |_| ok(EDR)).await;
    let node = site.start().await;
    node.send(roaming(1, 208, &spare)).await;
    assert_has(&spare.nth("/pemea", 1).await.body, NAME);
    assert!(impostor.seen("/").is_empty());
}

#[tokio::test]
async fn a_hanging_hop_fills_only_its_own_queue() {
    let site = Site::new().await;
    site.append(
        &(peer("sound", "ASP", site.base_port + 11, "sound.example")
            + "[[route]]\nto = 'sound'\nmcc = 262"),
    );
    let (hanging, sound) = (
        Mock::start(&site, 10, "asp", |_| None).await,
        Mock::start(&site, 11, "asp", |_| ok(EDR)).await,
    );
    site.edit("forward_for = \"20s\"", "forward_for = '5m'");
    let node = site.start().await;
    let large = roaming(1, 208, &hanging).to_string() + &" ".repeat(1_020_000);
    let answers = join_all(
        (0..17).map(|_| fetch(node.http("ap").post(node.border("/pemea")).body(large.clone()))),
    )
    .await;
    let refused: Vec<_> = answers.iter().filter(|(status, _)| *status != 200).collect();
    assert_eq!(refused, [&(503, "the queue to the next hop is full\n".into())]);
    node.send(roaming(2, 262, &sound)).await;
    sound.nth("/pemea", 1).await;
    node.place(&Eds::of(3)).await;
}

#[tokio::test]
async fn at_shutdown_the_queue_is_drained_and_what_cannot_be_is_reported() {
    let site = Site::new().await;
    let provider = Mock::start(&site, 9, "ap", |_| ok("")).await;
    let mut node = site.start().await;
    node.send(roaming(1, 208, &provider)).await;
    node.send(roaming(2, 208, &provider)).await;
    node.signal(Signal::SIGTERM);
    node.logs("draining").await;
    let hop = Mock::start(&site, 10, "asp", |seen| {
        if seen.body.contains("seq-1") { ok(EDR) } else { status(503) }
    })
    .await;
    assert_eq!(node.stop(Signal::SIGTERM).await, Some(0));
    assert_eq!(hop.seen("/").iter().filter(|seen| seen.body.contains("seq-1")).count(), 1);
    assert_eq!(Vec::from_iter(provider.seen("/").iter().map(|seen| &*seen.path)), ["/error/2"]);
}

#[tokio::test]
async fn a_hop_that_is_removed_gets_nothing_that_was_queued_for_it() {
    let site = Site::new().await;
    let provider = Mock::start(&site, 9, "ap", |_| ok("")).await;
    let node = site.start().await;
    node.send(roaming(1, 208, &provider)).await;
    site.edit("name = \"asp\"", "name = 'other'");
    site.edit("to = \"asp\"", "to = 'other'");
    node.reload().await;
    let hop = Mock::start(&site, 10, "asp", |_| ok(EDR)).await;
    assert_has(&provider.nth("/error/1", 1).await.body, "httpError");
    assert!(hop.seen("/").is_empty());
}
