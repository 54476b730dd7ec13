//! The commands, as a person or a script uses them.

use std::process::Stdio;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::support::*;

#[tokio::test]
async fn the_demo_shows_a_redial_a_crossing_and_a_roaming_caller_and_ctrl_c_leaves_nothing_behind()
{
    let site = Site::embedded().await;
    let mut command = site.command(&["demo", "--base-port", &site.base_port.to_string()]);
    let mut demo = command.process_group(0).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(demo.stdout.take().unwrap()).lines();
    let mut shown = String::new();
    while ![
        "EDR ",
        "gRPC  created",
        "HELD ",
        "gRPC  fix",
        "ASP   the aggregator",
        "/sign-in#",
        "gRPC  shared",
        "is a new call",
        "He is breathing, but he does not wake up.",
    ]
    .iter()
    .all(|step| shown.contains(step))
    {
        shown +=
            &(tokio::time::timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap().unwrap()
                + "\n");
    }
    let folder =
        std::path::PathBuf::from(shown.lines().next().unwrap().rsplit(' ').next().unwrap());
    let pid_file = std::fs::read_to_string(folder.join("data/postgres/postmaster.pid")).unwrap();
    let postgres = Pid::from_raw(pid_file.lines().next().unwrap().parse().unwrap());
    killpg(Pid::from_raw(demo.id().unwrap().cast_signed()), Signal::SIGINT).unwrap();
    assert!(demo.wait().await.unwrap().success());
    assert!(!folder.exists() && nix::unistd::getpgid(Some(postgres)).is_err());
}

#[tokio::test]
async fn send_watch_and_find_work_together_and_their_exit_codes_tell_what_happened() {
    let site = Site::new().await;
    let _node = site.start().await;
    let send = async |position| {
        site.run(&[
            "send",
            "--number",
            "+34600111222",
            "--position",
            position,
            "--name",
            "Ana\u{9b}31m",
            "--json",
        ])
        .await
    };
    assert_eq!(send("40.4168,-3.7038").await.json()["delivery"], "sip:sos@madrid.psap.example");
    let refused = send("-33.9,18.4").await;
    assert_eq!((refused.code, &refused.json()["reason"]), (3, &"noAvailableRoute".into()));
    assert_eq!(send("91,0").await.code, 2);
    site.write("eds.xml", Eds::of(1).to_string());
    assert_has(&site.ok(&["send", "eds.xml"]).await, "Delivered to PSAP");
    assert_has(&site.run(&["send", "eds.xml", "--as", "stranger"]).await.err, "403");

    let watched = site.ok(&["watch", "--count", "2", "--as", "madrid"]).await;
    assert_has(&watched, r"+34600111222 (Ana\u{9b}31m)  40.416800, -3.703800 ±20 m");
    let found = site.run(&["find", "600 111 222", "--json"]).await.json();
    assert_eq!(found["calls"][0]["fix"]["position"]["latitude"], 40.4168);
    assert_eq!(site.run(&["find", "600111222", "--as", "barcelona"]).await.code, 3);
}

#[tokio::test]
async fn init_overwrites_nothing_and_check_reports_every_fault_at_once() {
    let site = Site::embedded().await;
    let keyring = site.read("keyring.toml");
    assert_eq!((site.run(&["init", "."]).await.code, site.read("keyring.toml")), (1, keyring));
    site.write(
        "pasted.toml",
        format!(
            "\u{feff}{}",
            site.read("gateway.toml").replace('\n', "\r").replace(" = ", "\u{a0}= ")
        ),
    );
    assert_has(&site.ok(&["check", "--config", "pasted.toml"]).await, "is sound");
    site.edit("match_window = \"30m\"", "match_window = 30\nlisen = 1");
    site.edit("certs/border.key", "certs/ap.key");
    site.edit("psaps = [\"madrid\"]", "psaps = [\"madird\"]");
    site.append("[[route]]\nto = 'nowhere'\nareas = 'missing.geojson'");
    let ran = run(site.command(&["check"]).env("PEMEA_LOG__COLOUR", "red")).await;
    assert_eq!(ran.code, 1);
    for fault in [
        "esinet.match_window",
        "esinet.lisen: unknown key",
        "is not the key of",
        "madird",
        "nowhere",
        "missing.geojson",
        "log.colour",
    ] {
        assert_has(&ran.out, fault);
    }
}

#[tokio::test]
async fn inspect_reads_an_eds_or_a_bare_pidf_and_names_what_it_cannot() {
    let site = Site::embedded().await;
    for document in [Eds::of(1).to_string(), Eds::of(1).presence()] {
        site.write("file.xml", document);
        let reading = site.run(&["inspect", "file.xml", "--json"]).await.json();
        let location = &reading["locations"][0];
        assert!(
            location["shape"] == "Circle"
                && location["lat"] == MADRID.0
                && location["radius"] == 18.0,
            "{reading}"
        );
        assert_has(&site.ok(&["inspect", "file.xml"]).await, NAME);
    }
    site.write("file.xml", Eds::of(1).at((0.0, 0.0)).to_string());
    assert_has(&site.ok(&["inspect", "file.xml"]).await, "position_is_zero");
    site.write("file.xml", "<html/>");
    assert_has(&site.run(&["inspect", "file.xml"]).await.err, "its root element is <html>");
}

#[tokio::test]
async fn the_load_generator_makes_distinct_sound_calls_finds_them_and_reports_failures() {
    let site = Site::new().await;
    let node = site.start().await;
    let load = async |arguments: &str| {
        let arguments = format!("load {arguments} --count 20 --connections 3 --duration 1m --json");
        site.run(&Vec::from_iter(arguments.split(' '))).await
    };
    let sent = load("calls --position 40.42,-3.7 --rate 200 --watch madrid").await.json();
    assert!(sent["succeeded"] == 20 && sent["delivery_ms"]["p99"].is_f64(), "{sent}");
    assert_eq!(site.count("calls").await, 20);
    let call = node.find("madrid", "+999100000019").await.remove(0);
    assert_eq!((position(&call), call.warnings.len()), ((40.42, -3.7), 0));
    assert_eq!(load("lookups --callers 20").await.json()["succeeded"], 20);

    let refused = load("calls --position 48.8,2.3 --first-caller 100").await;
    assert_eq!((refused.code, &refused.json()["failures"]), (3, &20.into()));
}

#[tokio::test]
async fn mistakes_that_would_leave_a_healthy_looking_gateway_useless_are_named() {
    let site = Site::embedded().await;
    for (variable, value, code, remark) in [
        ("PEMEA_DATABASE_URL", "postgres://db.example/pemea", 1, "two underscores"),
        ("PEMEA_BORDER__CA", "certs/border.pem", 1, "holds no CA"),
        ("PEMEA_DATABASE__KEYRING", "absent.toml", 1, "keys create"),
        ("PEMEA_ESINET__LISTEN", "0.0.0.0:1", 0, "names localhost"),
        ("PEMEA_SIP__MAX_WAIT", "10m", 0, "unlikely to wait"),
        ("PEMEA_LOG_LEVEL", "debug", 0, "it is ignored"),
    ] {
        let ran = run(site.command(&["check"]).env(variable, value)).await;
        assert!(ran.code == code && ran.out.contains(remark), "{ran:?}");
    }
    site.append("[[psap]]\nname = 'x'\ncountry = 'ES'\nuri = 'sip:x.example'\ncapabilities = ['rtt', 'LocationUpdate']");
    let report = site.ok(&["check"]).await;
    assert_has(&report, "\"LocationUpdate\" is none of the usual names");
    assert_lacks(&report, "\"rtt\"");
}

#[tokio::test]
async fn send_composes_an_address_a_cell_or_no_location() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;
    let sent = async |caller: u32, options: &str| {
        let number = Eds::of(caller).number;
        site.ok(&Vec::from_iter(
            ["send", "--number", &number].into_iter().chain(options.split(' ')),
        ))
        .await;
        node.find("madrid", &number).await.remove(0)
    };

    let call = sent(1, "--country es --city Madrid --street Mayor --house 14").await;
    assert_has(&format!("{:?}", call.fix), "Mayor 14, Madrid, ES");

    let call = sent(2, "--cell 214-07-12345").await;
    assert_eq!(
        (warnings(&call), call.access.as_ref().unwrap().cells.len()),
        (vec!["no_location"], 1)
    );

    let call = sent(3, "--no-location --name Ana --retention 5m").await;
    assert_has(&format!("{:?}", call.caller), "Ana");
    assert!(
        call.expires_at.unwrap().seconds <= time::OffsetDateTime::now_utc().unix_timestamp() + 300
    );
    assert_eq!(site.run(&["send", "--number", "+34600111222"]).await.code, 2);
}

#[tokio::test]
async fn find_gives_the_altitude_only_where_it_is_known() {
    let site = Site::new().await;
    let node = site.start().await;
    let place = "<gs:Sphere srsName='urn:ogc:def:crs:EPSG::4979'><gml:pos>40.4168 -3.7038 702.4</gml:pos>\
                 <gs:radius uom='urn:ogc:def:uom:EPSG::9001'>12</gs:radius></gs:Sphere>";
    node.send(Eds { place: place.into(), ..Eds::of(1) }).await;
    node.send(Eds::of(2)).await;
    node.send(Eds { place: place.replace("702.4", "-0.3"), ..Eds::of(3) }).await;

    assert_has(&site.ok(&["find", "612345001"]).await, "altitude     702 m above the ellipsoid");
    assert_has(&site.ok(&["find", "612345003"]).await, "altitude     0 m above");
    assert_lacks(&site.ok(&["find", "612345002"]).await, "altitude");
}

#[tokio::test]
async fn each_manual_page_names_the_program_and_its_version() {
    let site = Site::embedded().await;
    site.ok(&["man", "pages"]).await;

    for page in ["pemea-gateway", "pemea-gateway-send"] {
        let heading = format!(r#".TH {page} 1 " " "pemea-gateway {}""#, env!("CARGO_PKG_VERSION"));
        assert_has(&site.read(&format!("pages/{page}.1")), &heading);
    }
}
