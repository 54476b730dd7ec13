//! Peers that use more of their standard than the usual ones, or hold the gateway to it.

use tokio::net::UdpSocket;
use tokio::time::timeout;

use crate::legacy::{KEY, correlate, legacy_site, mlp};
use crate::sip::patient_site;
use crate::support::*;

/// A site that does not hold up a voice call with no app data for long.
async fn brisk_site() -> Site {
    let site = Site::new().await;
    site.edit("max_wait = \"500ms\"", "max_wait = '2s'");
    site
}

async fn contact(node: &Node, id: &str, headers: &str) -> String {
    let answer = Phone::new(node).await.ask(&request("INVITE", id, 1, headers, "")).await;
    header(&answer, "Contact")
}

#[tokio::test]
async fn an_ecrfs_answer_for_another_host_is_not_taken_for_a_local_psap() {
    let site = Site::new().await;
    site.edit("sip:sos@barcelona.psap.example", "sip:112;phone-context=+34@barcelona.example");
    let _ecrf = ecrf(&site, |seen| match seen.earlier {
        0 => &["sip:112;phone-context=+34@elsewhere.example"],
        _ => &["sip:112;phone-context=+34@BARCELONA.example"],
    })
    .await;
    let node = site.start().await;

    assert_eq!(node.place(&Eds::of(1)).await.psap, "madrid");
    assert_eq!(node.place(&Eds::of(2)).await.psap, "barcelona");
}

#[tokio::test]
async fn a_routing_number_keeps_the_call_on_tls() {
    let site = legacy_site(1).await;
    site.edit("sip:sos@madrid.psap.example", "sips:lng.example:5061;transport=tls");
    let node = site.start().await;
    node.send(Eds::of(1)).await;

    let target = correlate(&node, 1).await.target;
    assert_eq!(target, "sips:+34910000112@lng.example:5061;transport=tls;user=phone");
}

#[tokio::test]
async fn every_geolocation_reference_is_tried_and_a_failure_is_logged() {
    let site = brisk_site().await;
    let server = Mock::start(&site, 9, "madrid", |seen| match &*seen.path {
        "/hangs" => None,
        "/gone" => status(404),
        "/posted" if seen.body.is_empty() => status(405),
        "/stale" => ok(Eds::of(0).aged(time::Duration::HOUR).presence()),
        "/unknown" => {
            ok("<error xmlns='urn:ietf:params:xml:ns:geopriv:held' code='notLocatable'/>")
        }
        _ => ok(Eds::of(0).at(BARCELONA).presence()),
    })
    .await;
    let node = site.start().await;
    let references = |paths: &[&str]| {
        String::from_iter(
            paths.iter().map(|path| format!("Geolocation: <{}>\r\n", server.url(path))),
        )
    };

    let four = references(&["/hangs", "/gone", "/unknown", "/sound"]);
    assert_has(&contact(&node, "a", &four).await, "<sip:sos@barcelona");

    for (id, paths) in [("c", ["/stale", "/sound"]), ("d", ["/sound", "/stale"])] {
        assert_has(&contact(&node, id, &references(&paths)).await, "<sip:sos@barcelona");
    }

    assert_has(&contact(&node, "e", &references(&["/posted"])).await, "<sip:sos@barcelona");

    let invite = request("INVITE", "b", 1, &references(&["/gone"]), "");
    assert_has(&Phone::new(&node).await.ask(&invite).await, "SIP/2.0 404");
    node.logs("a location URI of a voice call failed: it answered 404").await;
    assert_lacks(&node.log(), "/gone");
}

#[tokio::test]
async fn an_invite_with_no_location_goes_by_its_cell_before_the_default() {
    let site = brisk_site().await;
    site.edit("# default_psap", "default_psap");
    site.write("cells.csv", "mcc,mnc,tac,eci\n214,07,200,4660\n");
    site.append("[[route]]\nto = 'barcelona'\ncells = 'cells.csv'");
    let node = site.start().await;
    let in_cell =
        |id| format!("P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={id}\r\n");

    assert_has(&contact(&node, "a", &in_cell("2140700C80001234")).await, "<sip:sos@barcelona");
    assert_has(&contact(&node, "b", &in_cell("2140700C90001235")).await, "<sip:sos@madrid");
}

#[tokio::test]
async fn with_no_rport_the_answer_goes_to_the_port_of_the_via_at_the_senders_address() {
    let site = Site::new().await;
    let node = site.start().await;
    let listening = UdpSocket::bind("127.0.0.1:0").await.unwrap();

    let via = format!("127.0.0.9:{};branch=z9hG4bKa", listening.local_addr().unwrap().port());
    let options =
        request("OPTIONS", "a", 1, "", "").replace("bcf.example;branch=z9hG4bKa;rport", &via);
    Phone::new(&node).await.send(&options).await;

    let mut answer = [0; 1024];
    timeout(PATIENCE, listening.recv(&mut answer)).await.unwrap().unwrap();
    assert!(answer.starts_with(b"SIP/2.0 200"));
}

/// Runs itself again where only loopback exists, as it listens on every address.
#[tokio::test]
#[ignore = "needs unshare and ip, and the right to make a network namespace"]
async fn on_a_wildcard_address_a_datagram_is_answered_from_where_it_came_to() {
    const NAME: &str = "on_a_wildcard_address_a_datagram_is_answered_from_where_it_came_to";
    if std::env::var_os("IN_OWN_NETWORK").is_none() {
        let mut again = tokio::process::Command::new("unshare");
        if !nix::unistd::geteuid().is_root() {
            again.args(["--map-current-user", "--keep-caps"]);
        }
        again.args(["--net", "sh", "-c", "ip link set lo up && exec \"$0\" --ignored \"$1\""]);
        again.arg(std::env::current_exe().unwrap()).arg(NAME).env("IN_OWN_NETWORK", "1");
        return assert_has(&run(&mut again).await.ok(), "1 passed");
    }

    let site = Site::embedded().await;
    for wildcard in ["0.0.0.0", "[::]"] {
        let (base, port) = (site.base_port, site.base_port + 3);
        let listen = format!("{wildcard}:{port}");
        let mut node = site.spawn_replica(base, &[("PEMEA_SIP__LISTEN", &listen)]).ready().await;

        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let options = request("OPTIONS", "a", 1, "", "");
        socket.send_to(options.as_bytes(), ("127.0.0.7", port)).await.unwrap();
        let (_, from) = timeout(PATIENCE, socket.recv_from(&mut [0; 1024])).await.unwrap().unwrap();

        assert_eq!(from.to_string(), format!("127.0.0.7:{port}"), "on {wildcard}");
        node.stop(nix::sys::signal::Signal::SIGTERM).await;
    }
}

#[tokio::test]
async fn a_lost_fork_or_an_overtaken_notify_frees_no_key_and_the_contact_is_the_advertised_one() {
    let site = legacy_site(1).await;
    site.set("name = \"esrp\"", "dialog_events = true");
    site.set("[sip]", "advertise = 'balancer.example:5060'");
    site.append("[query_keys]\nrest = '1ms'");
    let (node, replica) = tokio::join!(site.start(), site.replica());
    let phones = [Phone::new(&node).await, Phone::new(&replica).await];

    // The second call gets the same key, and its versions start again.
    for (caller, id) in [(1, "first"), (2, "second")] {
        node.send(Eds::of(caller)).await;
        let caller_phone = Phone::new(&node).await;
        caller_phone.ask(&invite(id, caller)).await;
        let subscribe = caller_phone.expect("SUBSCRIBE").await;
        assert_has(&header(&subscribe, "Contact"), "@balancer.example:5060;");

        let notifications = [
            (2, "full", "<state>confirmed</state>", 1),
            (1, "full", "<state>terminated</state>", 1),
            (3, "partial", "<state>terminated</state>", 1),
            (4, "partial", "<state event='remote-bye'>terminated</state>", 0),
        ];
        for ((version, extent, state, calls), phone) in
            notifications.iter().zip(phones.iter().cycle())
        {
            let body = format!(
                "<dialog-info xmlns='urn:ietf:params:xml:ns:dialog-info' version='{version}' state='{extent}'>\
                 <dialog id='d{version}' call-id='{id}'>{state}</dialog></dialog-info>"
            );
            let notify =
                request("NOTIFY", &header(&subscribe, "Call-ID"), 1, "Event: dialog\r\n", &body);
            assert_has(&phone.ask(&notify).await, "SIP/2.0 200");
            assert_eq!(node.find("madrid", KEY).await.len(), *calls, "{id}, version {version}");
        }
    }
}

#[tokio::test]
async fn mlp_gives_the_position_data_that_is_asked_for_in_the_version_of_the_doctype() {
    let site = patient_site().await;
    let node = site.start().await;
    let both = circle(MADRID, 10.0) + &address("<country>ES</country><A3>Madrid</A3>");
    node.send(Eds { place: both, ..Eds::of(1) }).await;
    node.send(Eds::of(2)).await;
    let post = async |body| fetch(node.http("madrid").post(node.esinet("/mlp")).body(body)).await.1;

    for (caller, attributes, expected) in [
        (1, "", [true, true, false]),
        (1, "requested_positiondata='SHAPE'", [true, false, false]),
        (1, "requested_positiondata='CIVICLOC'", [false, true, false]),
        (1, "requested_positiondata='SHAPE_AND_CIVICLOC'", [true, true, false]),
        (2, "requested_positiondata='CIVICLOC'", [false, false, true]),
        (2, "requested_positiondata='CIVICLOC' Strict='NO'", [true, false, false]),
    ] {
        let body = format!("<msid>3461234500{caller}</msid><geo_info {attributes}/>");
        let answer = post(mlp("slir", "3.4.0", &body)).await;
        let found = ["<shape>", "<civicloc>", "<poserr>"].map(|part| answer.contains(part));
        assert_eq!(found, expected, "{attributes}: {answer}");
    }

    let old = "<!DOCTYPE svc_init SYSTEM 'dtd/mlp_svc_init_310.dtd'><svc_init><slir><msid>34612345001</msid></slir></svc_init>";
    assert_has(&post(old.into()).await, "<slia ver=\"3.1.0\">");
}

#[tokio::test]
async fn a_telephone_uri_is_given_as_it_is_and_check_says_what_it_cannot_carry() {
    let site = patient_site().await;
    site.edit("sip:sos@madrid.psap.example", "tel:+34910000112");
    assert_has(&site.ok(&["check"]).await, "psap[1].uri: it is no SIP URI");

    let node = site.start().await;
    node.send(Eds::of(1)).await;
    assert_eq!(contact(&node, "a", "").await, "<tel:+34910000112>");
}

#[tokio::test]
async fn an_ecrfs_uri_that_could_be_either_of_two_psaps_is_taken_for_neither() {
    let site = Site::new().await;
    site.edit("sip:sos@madrid.psap.example", "sip:sos@hub.example;centre=1");
    site.edit("sip:sos@barcelona.psap.example", "sip:sos@hub.example;centre=2");
    let _ecrf = ecrf(&site, |seen| match seen.earlier {
        0 => &["sip:sos@hub.example"],
        _ => &["sip:sos@hub.example;centre=1"],
    })
    .await;
    let node = site.start().await;

    assert_eq!(node.place(&Eds::of(1).at(BARCELONA)).await.psap, "barcelona");
    assert_eq!(node.place(&Eds::of(2).at(BARCELONA)).await.psap, "madrid");
}

#[tokio::test]
async fn a_service_with_a_default_of_its_own_gets_the_calls_from_an_unknown_cell() {
    let site = brisk_site().await;
    site.edit("# default_psap", "default_psap");
    site.append("[[route]]\nto = 'barcelona'\nservice = 'urn:service:sos.marine'\ndefault = true");
    let node = site.start().await;

    let cell = "P-Access-Network-Info: 3GPP-GERAN;cgi-3gpp=2140700010001\r\n";
    let marine = request("INVITE", "a", 1, cell, "").replace("service:sos", "service:sos.marine");
    assert_has(&header(&Phone::new(&node).await.ask(&marine).await, "Contact"), "@barcelona");
    assert_has(&contact(&node, "b", cell).await, "@madrid");
}

/// An ECRF that answers with the URIs that `uris` gives for a request's body.
async fn ecrf(site: &Site, uris: fn(&Seen) -> &'static [&'static str]) -> Mock {
    let mock = Mock::start(site, 9, "esrp", move |seen| {
        let uris = String::from_iter(uris(seen).iter().map(|uri| format!("<uri>{uri}</uri>")));
        ok(format!(
            "<findServiceResponse xmlns='urn:ietf:params:xml:ns:lost1'>\
             <mapping expires='NO-CACHE'>{uris}</mapping></findServiceResponse>"
        ))
    })
    .await;
    site.append(&format!("[ecrf]\nurl = '{}'\ntimeout = '2s'", mock.url("/lost")));
    mock
}

/// The Contact for an INVITE that has a location of its own, and `padding` after its body.
async fn contact_at(node: &Node, id: &str, place: (f64, f64), padding: &str) -> String {
    let body = Eds::of(0).at(place).presence();
    let invite = request("INVITE", id, 1, "Content-Type: application/pidf+xml\r\n", &body);
    header(&Phone::new(node).await.ask(&(invite + padding)).await, "Contact")
}

#[tokio::test]
async fn the_order_of_an_ecrfs_uris_decides_nothing_and_it_is_asked_for_a_sub_service() {
    let site = patient_site().await;
    let _ecrf = ecrf(&site, |seen| match seen.body.contains("sos.marine") {
        true => &["sip:sos@madrid.psap.example"],
        false => &["tel:+34930000112", "sips:other.example", "sip:sos@barcelona.psap.example"],
    })
    .await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    assert_eq!(call.psap, "barcelona");

    let marine = invite("a", 1).replace("service:sos", "service:sos.marine");
    let answer = Phone::new(&node).await.ask(&marine).await;
    assert_has(&header(&answer, "Contact"), "<sip:sos@madrid.psap.example?Geolocation=");
    assert_eq!(fetch(node.http("madrid").get(location_uri(&call))).await.0, 200);
}

#[tokio::test]
async fn app_data_with_no_location_does_not_overrule_the_invites_cell_or_its_ecrf() {
    let site = brisk_site().await;
    site.write("cells.csv", "mcc,mnc,tac,eci\n214,07,200,4660\n");
    site.append("[[route]]\nto = 'barcelona'\ncells = 'cells.csv'");
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let _ecrf = ecrf(&site, |_| &["tel:112", "sip:sos@far.example", "sips:sos@far.example"]).await;
    let node = site.start().await;
    assert_eq!(node.place(&Eds::of(1).at((0.0, 0.0))).await.psap, "madrid");

    let cell = "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2140700C80001234\r\n";
    assert_has(&contact(&node, "a", cell).await, "<sip:sos@barcelona.psap.example?Geolocation=");

    let far = contact_at(&node, "b", PARIS, "").await;
    assert_has(&far, "<sips:sos@far.example?");
    assert_lacks(&far, "/data/");
}

#[tokio::test]
async fn what_follows_the_body_of_a_datagram_does_not_cost_the_location() {
    let site = brisk_site().await;
    let node = site.start().await;
    assert_has(&contact_at(&node, "a", BARCELONA, "padding").await, "@barcelona");
}

#[tokio::test]
async fn a_subscription_follows_the_routes_of_its_notify_and_its_move_frees_no_key() {
    let site = legacy_site(1).await;
    site.set("name = \"esrp\"", "dialog_events = true");
    let node = site.start().await;
    node.send(Eds::of(1)).await;
    let phone = Phone::new(&node).await;
    phone.ask(&invite("a", 1)).await;
    let subscribe = phone.expect("SUBSCRIBE").await;

    let headers = "Event: dialog\r\nSubscription-State: terminated;reason=deactivated\r\n\
        Record-Route: <sip:near.example;lr>, <sip:far.example;lr>\r\n";
    let lost_fork = "<dialog-info xmlns='urn:ietf:params:xml:ns:dialog-info' version='1' state='partial'>\
        <dialog id='d' call-id='a'><state>terminated</state></dialog></dialog-info>";
    let notify = request("NOTIFY", &header(&subscribe, "Call-ID"), 1, headers, lost_fork);
    let accepted = phone.ask(&notify).await;
    assert_eq!(header(&accepted, "Record-Route"), "<sip:near.example;lr>");
    assert_eq!(header(&accepted, "Contact"), header(&subscribe, "Contact"));
    assert_eq!(node.find("madrid", KEY).await.len(), 1);

    let copied = ["Via", "From", "To", "Call-ID", "CSeq"]
        .map(|name| format!("{name}: {}\r\n", header(&subscribe, name)));
    phone.send(&format!("SIP/2.0 200 OK\r\n{}Expires: 1\r\n\r\n", copied.concat())).await;
    let refresh = phone.first(|message| message.contains("CSeq: 2 SUBSCRIBE")).await;
    assert_eq!(header(&refresh, "Route"), "<sip:near.example;lr>");
}

#[tokio::test]
async fn with_no_location_a_listed_cell_beats_a_country_or_a_default_whichever_side_has_it() {
    let site = brisk_site().await;
    site.write("cells.csv", "mcc,mnc,tac,eci\n214,01,200,77\n");
    for route in [
        "to = 'madrid'\nmcc = 214\ndefault = true",
        "to = 'madrid'\nservice = 'urn:service:sos.fire'\nmcc = 214",
        "to = 'barcelona'\nservice = 'urn:service:sos.fire'\ncells = 'cells.csv'",
        "to = 'madrid'\nservice = 'urn:service:sos.marine'\ndefault = true",
        "to = 'barcelona'\nservice = 'urn:service:sos.marine'\ncells = 'cells.csv'",
        "to = 'barcelona'\nservice = 'urn:service:sos.police'\ncells = 'cells.csv'",
    ] {
        site.append(&format!("[[route]]\n{route}"));
    }
    let node = site.start().await;
    let in_listed_cell = on_network(214).replace("</mnc>", "</mnc><cid>77</cid>");
    node.send(Eds { parts: in_listed_cell, ..Eds::of(1).at((0.0, 0.0)) }).await;
    node.send(Eds::of(2).at((0.0, 0.0))).await;
    node.send(Eds { parts: on_network(214), ..Eds::of(3).at((0.0, 0.0)) }).await;

    for (caller, service, cell) in
        [(1, "police", "0000001"), (2, "marine", "000004D"), (3, "fire", "000004D")]
    {
        let access = format!(
            "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2140100C8{cell}\r\n"
        );
        let invite = request("INVITE", service, caller, &access, "");
        let answer =
            Phone::new(&node).await.ask(&invite.replace(":sos", &format!(":sos.{service}"))).await;
        assert_has(&header(&answer, "Contact"), "<sip:sos@barcelona.psap.example?Geolocation=");
    }
}

#[tokio::test]
async fn the_apps_cell_beats_an_invites_location_that_leads_nowhere_and_a_hanging_ecrf_hides_none()
{
    let site = brisk_site().await;
    site.write("cells.csv", "mcc,mnc,eci\n214,01,77\n");
    site.append("[[route]]\nto = 'barcelona'\ncells = 'cells.csv'\n[[route]]\nto = 'madrid'\ndefault = true");
    let hanging = Mock::start(&site, 9, "esrp", |_| None).await;
    site.append(&format!("[ecrf]\nurl = '{}'\ntimeout = '3s'", hanging.url("/lost")));
    let node = site.start().await;
    let parts = on_network(214).replace("</mnc>", "</mnc><cid>77</cid>");
    node.send(Eds { parts, ..Eds::of(1).at((0.0, 0.0)) }).await;

    assert_has(&contact_at(&node, "a", PARIS, "").await, "<sip:sos@barcelona");
    assert_has(&contact_at(&node, "b", MADRID, "").await, "<sip:sos@madrid");
}
