//! Kamailio and SIPp, unmodified.

use std::fs;

use nix::sys::signal::Signal;
use tokio::net::UdpSocket;

use super::*;
use crate::legacy::{KEY, legacy_site};
use crate::sip::patient_site;

/// Runs a configuration of the project on `port`, with each of `addresses` replaced.
pub fn start_kamailio(site: &Site, file: &str, port: u16, addresses: &[(&str, &str)]) -> Daemon {
    let mut configuration = fs::read_to_string(project(file)).unwrap();
    for (old, new) in [("127.0.0.1:5060", &*format!("127.0.0.1:{port}"))].iter().chain(addresses) {
        configuration = configuration.replace(old, new);
    }
    site.write("kamailio.cfg", configuration);

    let mut command = Command::new("kamailio");
    command.args(["-DD", "-E", "-f"]).arg(site.path("kamailio.cfg")).arg("-Y").arg(site.path(""));
    Daemon::start(&mut command, &site.path("kamailio.log"), Signal::SIGTERM)
}

/// Dials as caller number `caller`, and returns the Contact of the 302.
async fn dial(site: &Site, port: u16, caller: u32, options: &[&str]) -> String {
    let mut sipp = Command::new("sipp");
    sipp.arg(format!("127.0.0.1:{port}"))
        .arg("-sf")
        .arg(project("tests/sipp/caller.xml"))
        .args(options);
    sipp.args([
        "-m",
        "1",
        "-i",
        "127.0.0.1",
        "-ci",
        "127.0.0.1",
        "-bind_local",
        "-nostdin",
        "-timeout",
        "20s",
        "-timeout_error",
    ]);
    sipp.args([
        "-p",
        &(site.base_port + 15).to_string(),
        "-key",
        "caller",
        &Eds::of(caller).number,
        "-trace_logs",
        "-log_file",
        "sipp.log",
    ]);
    run(sipp.current_dir(site.path(""))).await.ok();
    header(&format!("Contact: {}", site.read("sipp.log").trim_start()), "Contact")
}

#[tokio::test]
#[ignore = "needs Debian's sip-tester"]
async fn sipp_gets_the_302_over_udp_and_tcp() {
    let site = patient_site().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    for transport in ["u1", "t1"] {
        let contact = dial(&site, node.base_port + 3, 1, &["-t", transport]).await;
        assert_has(
            &contact,
            &format!("<sip:sos@madrid.psap.example?Geolocation=<{}>", location_uri(&call)),
        );
    }
}

#[tokio::test]
#[ignore = "needs Debian's sip-tester"]
async fn sipp_frees_a_query_key_with_a_notify() {
    let site = legacy_site(1).await;
    site.set("name = \"esrp\"", "dialog_events = true");
    let node = site.start().await;
    node.place(&Eds::of(1)).await;
    let notifier = project("tests/sipp/notifier.xml");
    assert_has(
        &dial(&site, node.base_port + 3, 1, &["-d", "2000", "-oocsf", notifier.to_str().unwrap()])
            .await,
        KEY,
    );
    assert_eq!(site.count("query_keys WHERE held_until < now()").await, 1);
    assert_eq!(node.find("madrid", KEY).await, []);
}

#[tokio::test]
#[ignore = "needs Debian's kamailio, kamailio-utils-modules and sip-tester"]
async fn kamailio_finds_the_caller_dereferences_the_uri_and_routes_through_lost() {
    let site = Site::new().await;
    let (proxy, psap) = (site.base_port + 16, format!("127.0.0.1:{}", site.base_port + 17));
    site.edit("sip:sos@barcelona.psap.example", &format!("sip:barcelona@{psap}"));
    let node = site.start().await;
    let call = node.place(&Eds::of(1).at(BARCELONA)).await;
    let (esinet, certs) = (node.esinet(""), site.path("certs"));
    let addresses = [
        ("127.0.0.1:5070", &*psap),
        ("https://localhost:5981", &esinet),
        ("/etc/kamailio/certs", certs.to_str().unwrap()),
    ];
    let _kamailio = start_kamailio(&site, "deploy/kamailio/kamailio.cfg", proxy, &addresses);

    // The PSAP answers with a 302 that holds what reached it.
    let socket = UdpSocket::bind(&psap).await.unwrap();
    tokio::spawn(async move {
        let mut buffer = [0; 8192];
        while let Ok((length, from)) = socket.recv_from(&mut buffer).await {
            let invite = String::from_utf8_lossy(&buffer[..length]).into_owned();
            let lines = |names: &[&str]| {
                String::from_iter(
                    invite
                        .split_inclusive('\n')
                        .filter(|line| names.iter().any(|name| line.starts_with(name))),
                )
            };
            let seen = lines(&["INVITE", "Geolocation"]).replace(['\r', '\n', '<', '>'], " ");
            let response = format!(
                "SIP/2.0 302 Seen\r\n{}Contact: \"{seen}\" <sip:a@b>\r\n\r\n",
                lines(&["Via", "From", "To", "Call-ID", "CSeq"])
            );
            if invite.starts_with("INVITE") {
                socket.send_to(response.as_bytes(), from).await.unwrap();
            }
        }
    });
    let seen = dial(&site, proxy, 1, &[]).await;
    assert!(
        seen.contains("INVITE sip:barcelona@") && seen.contains(&location_uri(&call)),
        "{seen}\n{}",
        site.read("kamailio.log")
    );
    assert_eq!(
        site.count("audit WHERE client = 'esrp' AND interface = 'held' AND call_id IS NOT NULL")
            .await,
        2
    );
    assert_has(&dial(&site, proxy, 2, &[]).await, "INVITE sip:sos@127.0.0.1");

    // A phone sends to the port that is three above the first.
    let phone = Phone::new(&Address { base_port: proxy - 3, ..site.address() }).await;
    let answer = phone.ask(&request("INVITE", "a", 1, "Geolocation-Routing: no\r\n", "")).await;
    assert_has(&answer, &location_uri(&call));
    assert_eq!(answer.matches("Geolocation-Routing").count(), 1, "{answer}");
}

#[tokio::test]
#[ignore = "needs Debian's kamailio and kamailio-presence-modules"]
async fn kamailios_presence_client_subscribes_and_follows_the_caller_to_the_end() {
    let site = Site::new().await;
    site.set("[sip]", "presence_over_tls = false");
    let node = site.start().await;
    let eds = Eds::of(1);
    let call = node.place(&eds).await;

    let (port, database) = (site.base_port + 16, site.path("pua"));
    fs::create_dir(&database).unwrap();
    for table in ["pua", "version"] {
        fs::copy(format!("/usr/share/kamailio/dbtext/kamailio/{table}"), database.join(table))
            .unwrap();
    }
    let replaced = [("DATABASE", database.to_str().unwrap())];
    let _kamailio = start_kamailio(&site, "tests/kamailio/subscriber.cfg", port, &replaced);
    let logs =
        async |text: &str| until(text, async || site.read("kamailio.log").contains(text)).await;
    logs("ready to subscribe").await;

    // A phone sends to the port that is three above the first.
    let phone = Phone::new(&Address { base_port: port - 3, ..site.address() }).await;
    let headers = format!("X-Subscribe: {}\r\n", presence_uri(&call));
    phone.ask(&request("OPTIONS", "a", 1, &headers, "")).await;
    logs("40.41677").await;

    node.send(eds.moved_to((40.43, -3.71))).await;
    logs("40.43 -3.71").await;

    node.end("madrid", &call.id).await.unwrap();
    logs("terminated;reason=noresource").await;
}
