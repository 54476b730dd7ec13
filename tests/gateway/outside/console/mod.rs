//! The console, as a call taker uses it.

mod chat;
mod list;
mod map;
mod notices;
mod reading;

use nix::sys::signal::Signal;
use serde_json::json;

use super::browser::{Browser, ENTER};
use super::*;

/// A call with every part that the page can show.
fn full_call() -> Eds {
    let axes = "<gs:semiMajorAxis>38</gs:semiMajorAxis><gs:semiMinorAxis>21</gs:semiMinorAxis><gs:orientation>50</gs:orientation>";
    let place = format!(
        "<gs:Ellipse srsName='urn:ogc:def:crs:EPSG::4326'><gml:pos>40.41682 -3.70351</gml:pos>{axes}</gs:Ellipse>\
         <confidence xmlns='urn:ietf:params:xml:ns:geopriv:conf'>68</confidence>{}",
        address(
            "<country>ES</country><A3>Madrid</A3><RD>Puerta del Sol</RD><HNO>7</HNO><PC>28013</PC>"
        )
    );
    let card = "<bday><date>19840312</date></bday><gender><sex>F</sex></gender><adr><street>Calle Mayor 1</street><locality>Madrid</locality></adr>\
                <related><parameters><type><text>spouse</text></type></parameters><uri>tel:+34600555666</uri></related>";
    let provided = format!(
        "<EmergencyCallData.SubscriberInfo><vcard><fn>{NAME}</fn><lang>ssp</lang><lang>es</lang>{card}</vcard></EmergencyCallData.SubscriberInfo>\
         <EmergencyCallData.ProviderInfo><DataProviderString>Example Apps</DataProviderString><ContactURI>tel:+34910000000</ContactURI></EmergencyCallData.ProviderInfo>\
         <EmergencyCallData.DeviceInfo><DeviceMfgr>Acme</DeviceMfgr><DeviceModelNr>P1</DeviceModelNr></EmergencyCallData.DeviceInfo>"
    );
    Eds { place, provided, parts: on_network(214), ..Eds::of(1) }
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn a_call_taker_signs_in_finds_the_caller_and_watches_them_move() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let link = node.link("madrid", "").await.unwrap();
    browser.open(link.split("sign-in").next().unwrap()).await;
    browser.sees("You are not signed in").await;
    browser.open(&link).await;
    browser.sees("No live calls").await;

    let eds = full_call();
    node.acknowledge("madrid", &node.place(&Eds::of(2)).await.id).await.unwrap();
    for (step, at) in (1..).zip([
        (40.41612, -3.70480),
        (40.41630, -3.70440),
        (40.41641, -3.70402),
        (40.41660, -3.70380),
    ]) {
        node.send(Eds {
            measured: eds.measured + time::Duration::seconds(step),
            ..eds.clone().at(at)
        })
        .await;
    }
    node.send(Eds::of(3).at(BARCELONA)).await;
    browser.sees("Live calls: 2").await;
    assert_eq!(browser.eval("[...document.querySelectorAll('.calls .state > span')].map(e => e.textContent).join()").await, "New,Acknowledged");
    browser.picture("list").await;
    browser.type_into("#number", &format!("612345003{ENTER}")).await;
    browser.sees("No recent call").await;
    browser.type_into("#number", &format!("\u{e003}1{ENTER}")).await;
    browser.sees("40.416600, -3.703800").await;

    node.send(Eds { measured: time::OffsetDateTime::now_utc(), ..eds }).await;
    for text in [
        "40.416820, -3.703510",
        "40°25'00.6\"N 3°42'12.6\"W",
        "± 38 m",
        "68% confidence",
        "Puerta del Sol 7",
        "Spanish Sign Language",
        "+34600555666 (spouse)",
    ] {
        browser.sees(text).await;
    }
    until("the track", async || {
        browser.eval("document.querySelectorAll('.step').length").await == 4
    })
    .await;
    browser.picture("call").await;
    let scale = async || browser.eval("document.querySelector('.scale').textContent").await;
    let before = scale().await;
    browser.type_into(".map svg", "---").await;
    assert_ne!(scale().await, before);
    browser.click("#language").await;
    browser.click("#theme").await;
    browser.sees("Lengua de signos").await;
    browser.resize(820, 1700).await;
    browser.picture("call-tablet").await;
    assert_eq!(browser.eval("document.documentElement.scrollWidth <= innerWidth").await, true);
    browser.click("nav a").await;
    browser.sees("Llamadas activas").await;
    browser.picture("list-tablet").await;

    browser.click("#sign-out").await;
    browser.sees("No ha iniciado sesión").await;
    browser.open(&link).await;
    browser.sees("ya se ha usado").await;
    browser.picture("spent-link").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn each_action_works_from_the_keyboard_and_another_psaps_call_is_not_there() {
    let site = Site::new().await;
    site.edit("follow_every = \"5s\"", "follow_every = '10m'");
    let provider = Mock::start(&site, 9, "ap", |seen| held_fix(41.0 + seen.earlier as f64)).await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let (call, second) =
        (node.place(&followed(1, &provider.url("/location"))).await, node.place(&Eds::of(2)).await);
    let link = node.link("madrid", &call.id).await.unwrap();
    browser.open(&link).await;
    browser.sees("41.000000").await;
    let press =
        async |action: &str| browser.type_into(&format!("[data-action={action}]"), ENTER).await;
    let state = async |call: &Call| node.get("esrp", &call.id).await.unwrap().call.unwrap();
    press("acknowledge").await;
    browser.sees("Acknowledged.").await;
    assert_eq!(state(&call).await.state(), CallState::Acknowledged);
    press("refresh").await;
    browser.sees("42.000000").await;
    press("transfer").await;
    browser.picture("transfer").await;
    browser.type_into("dialog .primary", ENTER).await;
    browser.sees("Transferred to 112 Barcelona").await;
    assert_lacks(&browser.text().await, NAME);
    assert_eq!(state(&call).await.psap, "barcelona");

    let page = |call: &Call| format!("{}calls/{}", link.split("sign-in").next().unwrap(), call.id);
    browser.open(&page(&call)).await;
    browser.sees("This call is not available").await;
    browser.open(&page(&second)).await;
    press("end").await;
    browser.type_into("dialog .primary", ENTER).await;
    browser.sees("has been ended").await;
    assert_eq!(state(&second).await.state(), CallState::Ended);
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn markup_stays_text_and_an_open_page_clears_at_expiry_even_with_no_connection() {
    let site = Site::new().await;
    site.append("[[route]]\nto = 'madrid'\ndefault = true");
    let (mut node, browser) = tokio::join!(site.start(), Browser::start(&site));
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    browser.sees("No live calls").await;
    let markup = "<img src=x onerror=alert(1)><b>Ana</b>";
    let expires = time::OffsetDateTime::now_utc() + time::Duration::seconds(10);
    node.send(Eds { name: markup.replace('<', "&lt;"), expires, ..Eds::of(1).at((0.0, 0.0)) })
        .await;
    for next in ["Live calls: 1", "Ask the caller where they are"] {
        browser.sees(next).await;
        assert_has(&browser.text().await, markup);
        assert_eq!(browser.eval("document.querySelectorAll('img, b').length").await, 0);
        browser.eval("document.querySelector('.calls a')?.click()").await;
    }
    node.stop(Signal::SIGKILL).await;
    browser.sees("Connection lost").await;
    browser.picture("offline").await;
    browser.sees("This call has expired").await;
    assert_lacks(
        &browser.eval("document.documentElement.outerHTML").await.to_string(),
        "612345001",
    );
    let _node = site.start().await;
    until("the stream to come back", async || !browser.text().await.contains("Connection lost"))
        .await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn a_signed_in_page_goes_on_under_a_banner_while_the_database_is_away() {
    let site = Site::new().await;
    let link = Link::to_database(&site).await;
    let starting =
        site.spawn_replica(site.base_port, &[("PEMEA_DATABASE__URL", &link.database_url(&site))]);
    let (node, browser) = tokio::join!(starting.ready(), Browser::start(&site));
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    browser.sees("Live").await;

    link.cut();
    browser.sees("The database is unavailable. Calls and positions keep arriving").await;
    fetch(node.http("ap").post(node.border("/pemea")).body(full_call().to_string())).await;
    browser.sees("Live calls: 1").await;
    browser.click(".calls a").await;
    browser.sees("This call is shown from memory").await;
    browser.picture("outage").await;

    link.thaw();
    until("the banner and the warning to go", async || !browser.text().await.contains("database"))
        .await;
    browser.sees("Puerta del Sol").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn the_operator_sees_every_replicas_parties_and_no_caller() {
    let site = Site::new().await;
    let (node, replica, browser) =
        tokio::join!(site.start(), site.replica(), Browser::start(&site));
    let _stream = replica.watch("barcelona").await;
    let call = replica.place(&Eds::of(1)).await;
    browser.open(&node.link("esrp", &call.id).await.unwrap()).await;
    browser.sees(NAME).await;
    browser.click("a[href='/operator']").await;
    browser.sees("barcelonabarcelona1 open").await;
    let text = browser.text().await;
    assert!(
        text.contains("(ASP)Never") && !text.contains("(AP)Never") && !text.contains("612345"),
        "{text}"
    );
    assert_eq!(browser.eval("document.querySelectorAll('.area').length").await, 2);
    browser.picture("operator").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn an_open_search_shows_a_call_that_is_transferred_in() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let call = node.place(&Eds::of(1).at(BARCELONA)).await;
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    browser.sees("No live calls").await;
    browser.type_into("#number", &format!("612345001{ENTER}")).await;
    browser.sees("No recent call").await;
    let request =
        TransferCallRequest { call_id: call.id, psap: "madrid".into(), ..Default::default() };
    node.grpc("barcelona").await.transfer_call(request).await.unwrap();
    browser.sees(NAME).await;
}
