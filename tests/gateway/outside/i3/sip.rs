//! The SIPp scenarios for a location server, unchanged. They check little, so SIPp's own log of messages is judged.

use nix::sys::signal::Signal;

use super::*;

/// SIPp, playing one scenario over TCP.
struct Scenario<'s> {
    site: &'s Site,
    log: String,
    _sipp: Daemon,
}

/// A message that SIPp received, and when, in seconds of the day.
struct Logged {
    at: f64,
    text: String,
}

impl<'s> Scenario<'s> {
    fn start(site: &'s Site, file: &str, call: &Call) -> Self {
        let uri = presence_uri(call);
        let token = uri.strip_prefix("sip:").unwrap().split('@').next().unwrap();
        let log = format!("sipp-{}.log", uuid::Uuid::new_v4());

        let mut sipp = Command::new("sipp");
        sipp.arg(format!("127.0.0.1:{}", site.base_port + 3))
            .arg("-sf")
            .arg(shared(&format!("i3/{file}.xml")));
        sipp.args([
            "-t",
            "t1",
            "-m",
            "1",
            "-i",
            "127.0.0.1",
            "-ci",
            "127.0.0.1",
            "-bind_local",
            "-nostdin",
        ]);
        sipp.args(["-p", &free_ports().to_string(), "-s", token, "-timeout", "60s"]);
        sipp.args(["-trace_msg", "-message_file", &log]).current_dir(site.path(""));
        Self { site, log, _sipp: Daemon::start(&mut sipp, &site.path("sipp.out"), Signal::SIGKILL) }
    }

    fn subscribe(site: &'s Site, name: &str, call: &Call) -> Self {
        Self::start(site, &format!("sip-subscribe/SIP_SUBSCRIBE_{name}"), call)
    }

    /// Waits for `count` messages that begin with `start`.
    async fn received(&self, start: &str, count: usize) -> Vec<Logged> {
        eventually(&format!("{count} times {start}"), async || {
            let messages = self.messages(start);
            (messages.len() >= count).then_some(messages)
        })
        .await
    }

    /// The body of the NOTIFY with that number, from 1.
    async fn notified(&self, number: usize) -> String {
        let notify = self.received("NOTIFY", number).await.remove(number - 1).text;
        notify.split_once("\r\n\r\n").map_or("", |(_, body)| body.trim()).to_owned()
    }

    fn messages(&self, start: &str) -> Vec<Logged> {
        let log = fs::read_to_string(self.site.path(&self.log)).unwrap_or_default();
        let logged = |entry: &str| {
            let (time, rest) = entry.split_once('\n')?;
            let clock = time.split_whitespace().last()?.split(':');
            let at = clock.fold(0.0, |sum, part| sum * 60.0 + part.parse::<f64>().unwrap());
            let (head, text) = rest.split_once("\n\n")?;
            (head.contains("message received") && text.starts_with(start))
                .then(|| Logged { at, text: text.into() })
        };
        log.split(&"-".repeat(47)).filter_map(logged).collect()
    }
}

fn point((lat, lon): (f64, f64)) -> String {
    format!(
        "<gml:Point srsName='urn:ogc:def:crs:EPSG::4326'><gml:pos>{lat} {lon}</gml:pos></gml:Point>"
    )
}

/// Plays a filter's scenario while the caller passes through `places`, and gives the first two bodies.
async fn filtered(
    site: &Site,
    node: &Node,
    caller: u32,
    name: &str,
    places: &[String],
) -> [String; 2] {
    let mut eds = Eds { place: places[0].clone(), ..Eds::of(caller) };
    let call = node.place(&eds).await;
    let scenario = Scenario::subscribe(site, &format!("{name}_filter_with_NOTIFY_receive"), &call);
    let first = scenario.notified(1).await;

    let mut witness = Subscriber::begun(node, &call, "").await;
    for place in &places[1..] {
        eds = Eds { place: place.clone(), ..eds.moved_to(MADRID) };
        node.send(&eds).await;
        witness.next().await;
    }
    [first, scenario.notified(2).await]
}

#[tokio::test]
#[ignore = "needs ../shared/i3, sip-tester and xmllint"]
async fn lis_001_and_003_a_subscriber_gets_a_sound_pidf_lo_when_its_filter_says() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let node = site.start().await;

    let scenario = Scenario::subscribe(&site, "FROM_LIS", &node.place(&Eds::of(1)).await);
    assert_valid(&site, "--schema", "schemas/all.xsd", &scenario.notified(1).await).await;
    assert_has(&scenario.received("NOTIFY", 1).await[0].text, "Content-Type: application/pidf+xml");

    let walk = [40.4, 40.4009, 40.4036].map(|lat| point((lat, -3.7)));
    let [_, second] = filtered(&site, &node, 2, "distance", &walk).await;
    assert_has(&second, "40.4036 -3.7");

    let drive = [0, 1, 4].map(|speed| {
        let dynamic = "urn:ietf:params:xml:ns:pidf:geopriv10:dynamic";
        format!("{}<Dynamic xmlns='{dynamic}'><speed>{speed}</speed></Dynamic>", point(MADRID))
    });
    let speeds = filtered(&site, &node, 3, "speed", &drive).await;
    assert_eq!(speeds.map(|body| element(&body, "speed").unwrap()), ["0", "4"]);

    let trip =
        ["US", "FR", "PL"].map(|code| address(&format!("<country>{code}</country><A3>Town</A3>")));
    let [_, second] = filtered(&site, &node, 4, "civic_address", &trip).await;
    assert_has(&second, "country>PL<");

    let (outside, inside) = (
        (39.102_387_207_016_51, -76.865_219_915_221_1),
        (39.081_709_522_741_49, -76.851_883_161_119_69),
    );
    let [_, second] =
        filtered(&site, &node, 5, "enter_area", &[(39.2, -76.9), outside, inside].map(point)).await;
    assert_has(&second, "<gml:pos>39.08170952274149 -76.85188316111969<");

    let places = [walk[0].clone(), walk[1].clone(), trip[0].clone()];
    let [first, second] = filtered(&site, &node, 6, "location_type_change", &places).await;
    assert!(
        first.is_empty() && second.contains("country>US<") && !second.contains("gml:pos"),
        "{second}"
    );

    // This file uses a prefix that it does not declare.
    let call = node.place(&Eds::of(7)).await;
    Scenario::subscribe(&site, "location_type_filter_with_NOTIFY_receive", &call)
        .received("SIP/2.0 488", 1)
        .await;
}

#[tokio::test]
#[ignore = "needs ../shared/i3 and sip-tester"]
async fn lis_004_rates_out_of_range_are_refused_and_the_others_are_kept() {
    let site = Site::new().await;
    let node = site.start().await;
    let mut eds = Eds::of(1);
    let call = node.place(&eds).await;

    for rate in ["min_rate", "max_rate", "adaptive_min_rate"] {
        for value in [0, 100] {
            Scenario::subscribe(&site, &format!("from_LIS_{rate}_{value}"), &call)
                .received("SIP/2.0 400", 1)
                .await;
        }
    }

    // A busy machine can make a notification late, but never early. So the middle pause is judged.
    for (name, longest_pause) in [("from_LIS_min_rate", 0.5), ("from_LIS_adaptive_min_rate", 0.1)] {
        let mut pauses =
            pauses(&Scenario::subscribe(&site, name, &call).received("NOTIFY", 16).await);
        pauses.sort_by(f64::total_cmp);
        assert!(pauses[pauses.len() / 2] <= longest_pause, "{name}: {pauses:?}");
    }

    let scenario = Scenario::subscribe(&site, "from_LIS_max_rate", &call);
    let mut updates = 0;
    while updates < 16 || scenario.messages("NOTIFY").len() < 4 {
        updates += 1;
        eds = Eds { is_dated: false, ..eds }.at((40.4 + f64::from(updates) / 10_000.0, -3.7));
        node.send(&eds).await;
        tokio::time::sleep(std::time::Duration::from_millis(200)).await;
    }

    // SIPp may log one late, which makes the next pause look shorter (RFC 6446 section 5.1).
    let pauses = pauses(&scenario.messages("NOTIFY"));
    assert!(pauses.iter().all(|pause| *pause > 1.7), "{pauses:?}");
}

fn pauses(messages: &[Logged]) -> Vec<f64> {
    messages.windows(2).map(|pair| (pair[1].at - pair[0].at).rem_euclid(86_400.0)).collect()
}

#[tokio::test]
#[ignore = "needs ../shared/i3, sip-tester and openssl"]
async fn lis_005_only_a_certificate_under_the_esinets_ca_gets_a_tls_session() {
    let site = Site::new().await;
    let node = site.start().await;
    let call = node.place(&Eds::of(1)).await;
    let self_signed =
        "req -x509 -newkey rsa:2048 -nodes -keyout certs/own.key -out certs/own.pem -subj /CN=own";
    run(Command::new("openssl").args(self_signed.split(' ')).current_dir(site.path(""))).await.ok();

    let request = Subscriber::new(&node, &call).await.compose("Event: presence", "");
    assert_has(&ask_over(&mut node.connect("madrid", 4).await, &request).await, "SIP/2.0 200 ");

    // Under TLS 1.3 a client learns of the refusal when it first reads.
    let mut refused = node.connect("own", 4).await;
    assert!(tokio::io::AsyncReadExt::read_u8(&mut refused).await.is_err());
    node.logs("handshake refused").await;
}

#[tokio::test]
#[ignore = "needs ../shared/i3 and sip-tester"]
async fn a_message_from_a_provider_of_voice_service_is_taken() {
    let site = Site::new().await;
    let node = site.start().await;
    let other = node.place(&Eds::of(1).at(BARCELONA)).await;

    Scenario::start(&site, "sip-message/SIP_MESSAGE_from_OSP", &other)
        .received("SIP/2.0 200", 1)
        .await;
    assert_eq!(node.heard(&node.live_calls("madrid").await[0].id).await, ["SIP MESSAGE from OSP"]);
}
