//! The street map: drawn from a file or a tile server, and what is left when that fails.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use axum::http::{StatusCode, Uri};

use super::super::maps::site_on;
use super::*;

const CREDIT: &str = "document.querySelector('.credit').textContent";
/// Notes where each whole name is written on the canvas, as points along it.
const WATCH_NAMES: &str = "
    const { fillText, scale } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.scale = function (...factors) {
        this.canvas.written = [];
        scale.apply(this, factors);
    };
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
        const [{ width }, points] = [this.measureText(text), []];
        for (let along = -width / 2; along <= width / 2; along += 2)
            points.push(this.getTransform().transformPoint({ x: x + along, y }));
        if (text.length > 1) this.canvas.written.push({ text, points });
        fillText.call(this, text, x, y);
    };";
const COLLISIONS: &str = "document.querySelector('.names').written.flatMap((one, index, all) => all.slice(0, index)
    .filter((other) => one.points.some((a) => other.points.some((b) => Math.hypot(a.x - b.x, a.y - b.y) < 10)))
    .map((other) => [one.text, other.text]))";

async fn map_is(browser: &Browser, coverage: &str) {
    let shown = "document.querySelector('.map')?.dataset.coverage";
    until(&format!("a map that is {coverage}"), async || browser.eval(shown).await == coverage)
        .await;

    let has_grid = browser.eval("Boolean(document.querySelector('.grid'))").await;
    assert_eq!(has_grid, coverage != "drawn");
}

async fn map_names(browser: &Browser, name: &str) {
    let written = format!("document.querySelector('.names')?.ariaLabel.includes({name:?})");
    until(&format!("{name} on the map"), async || browser.eval(&written).await == true).await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver, npm's axe-core, and ../shared/maps"]
async fn a_caller_is_shown_on_a_street_and_a_reload_changes_the_map_under_an_open_page() {
    let site = site_on("firenze.pmtiles").await;
    let area = json!({ "type": "Polygon", "coordinates": [[[11.1, 43.7], [11.4, 43.7], [11.4, 43.9], [11.1, 43.9], [11.1, 43.7]]] });
    site.write("florence.geojson", area.to_string());
    site.append("[[route]]\nto = 'madrid'\nareas = 'florence.geojson'");
    site.edit("112 Madrid", "112 Firenze");
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    browser.run_on_every_page(WATCH_NAMES).await;

    let eds = Eds::of(1);
    let walk =
        [(43.77129, 11.25141), (43.77108, 11.25139), (43.77083, 11.25137), (43.77058, 11.25136)];
    for (step, at) in (0..).zip(walk) {
        let measured = time::OffsetDateTime::now_utc() - time::Duration::seconds(62 - 20 * step);
        node.send(Eds { measured, place: circle(at, 12.0), ..eds.clone() }).await;
    }
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    browser.sees("Estimate: near Via dei Tornabuoni · Firenze").await;
    browser.click(".calls a").await;
    for text in ["Estimated from the map", "32T PP", "km/h, heading south"] {
        browser.sees(text).await;
    }
    map_is(&browser, "drawn").await;
    for name in ["Via dei Tornabuoni", "Via della Vigna Nuova"] {
        map_names(&browser, name).await;
    }
    assert_eq!(browser.eval(CREDIT).await, "Protomaps © OpenStreetMap");
    browser.picture("street").await;
    assert_eq!(browser.accessibility_faults().await, json!([]));

    for _ in 0..2 {
        browser.click("[data-map=out]").await;
    }
    let count = "document.querySelector('.names').written.length";
    until("many names", async || browser.eval(count).await.as_u64() > Some(20)).await;
    assert_eq!(browser.eval(COLLISIONS).await, json!([]));

    site.edit("firenze.pmtiles", "whitney-raster.pmtiles");
    browser.sees("The street map does not cover this place").await;
    map_is(&browser, "beyond").await;
    node.send(Eds { measured: time::OffsetDateTime::now_utc(), ..eds.at((36.5786, -118.292)) })
        .await;
    map_is(&browser, "drawn").await;
    assert_lacks(&browser.text().await, "Estimated");
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn a_wms_is_asked_for_the_callers_tile_and_the_grid_returns_while_it_fails() {
    let site = Site::new().await;
    let (asked, is_down) = (Arc::new(Mutex::new(Vec::new())), Arc::new(AtomicBool::new(true)));
    let state = (asked.clone(), is_down.clone());
    let get_map = async move |uri: Uri| {
        state.0.lock().unwrap().push(uri.to_string());
        // A WMS reports its failures as XML, with the status 200.
        let (kind, body) = if state.1.load(Ordering::Relaxed) {
            ("text/xml", "<ServiceExceptionReport/>")
        } else {
            ("image/svg+xml", "<svg xmlns='http://www.w3.org/2000/svg' width='256' height='256'/>")
        };
        (StatusCode::OK, [("content-type", kind)], body)
    };
    let port = site.base_port + 9;
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await.unwrap();
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(get_map)).into_future());

    site.set("[console]", &format!("tiles = 'http://127.0.0.1:{port}/wms?SERVICE=WMS&LAYERS=base'\ntiles_credit = '<b>Agency</b>'"));
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let call = node.place(&Eds::of(1)).await;
    browser.open(&node.link("madrid", &call.id).await.unwrap()).await;
    browser.sees("The street map is not available").await;
    map_is(&browser, "failed").await;

    is_down.store(false, Ordering::Relaxed);
    map_is(&browser, "drawn").await;
    assert_eq!(browser.eval(CREDIT).await, "<b>Agency</b>");

    // Tile 18/128374/98844, which holds the Puerta del Sol.
    let own =
        "&CRS=EPSG:3857&WIDTH=256&HEIGHT=256&BBOX=-412454.205,4926672.221,-412301.331,4926825.095";
    assert_has(&asked.lock().unwrap().join("\n"), own);
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn the_map_of_all_calls_opens_one_and_offers_a_choice_where_two_are_at_one_place() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let first = node.place(&Eds::of(1)).await;
    let link = node.link("madrid", "").await.unwrap();
    let marks = "document.querySelector('.callers').written";
    browser.run_on_every_page(WATCH_NAMES).await;

    // One caller is in the middle of the map.
    browser.open(&link).await;
    until("a mark", async || {
        browser.eval(&format!("Boolean(document.querySelector('.callers') && {marks})")).await
            == true
    })
    .await;
    browser.click(".map > svg").await;
    until("the call", async || {
        browser.eval("location.pathname").await == format!("/calls/{}", first.id)
    })
    .await;

    node.send(Eds::of(2)).await;
    browser.click("nav a").await;
    browser.sees("Live calls: 2").await;
    let choice = "[...document.querySelectorAll('.map-choice a')].map((link) => link.textContent).sort().join()";
    until("a choice", async || {
        browser.click(".map > svg").await;
        browser.eval(choice).await == "+34612345001,+34612345002"
    })
    .await;

    node.end("madrid", &first.id).await.unwrap();
    until("the ended call to go", async || browser.eval(choice).await == "+34612345002").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn the_names_of_many_small_areas_do_not_overprint() {
    let site = Site::new().await;
    for column in 0..15 {
        let [west, east] = [column, column + 1].map(|edge| -3.0 + 0.4 * f64::from(edge));
        let ring = [[west, 38.0], [east, 38.0], [east, 39.0], [west, 39.0], [west, 38.0]];
        site.write(
            &format!("{column}.geojson"),
            json!({ "type": "Polygon", "coordinates": [ring] }).to_string(),
        );
        site.append(&format!(
            "[[psap]]\nname = 'centre-{column}'\nuri = 'sip:{column}@b'\ncountry = 'ES'\n\
             [[route]]\nto = 'centre-{column}'\nareas = '{column}.geojson'"
        ));
    }
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    browser.open(&node.link("esrp", "").await.unwrap()).await;
    browser.click("a[href='/operator']").await;

    let boxes =
        "[...document.querySelectorAll('.label')].map((label) => label.getBoundingClientRect())";
    until("several names", async || {
        browser.eval(&format!("{boxes}.length")).await.as_u64() > Some(3)
    })
    .await;
    let overlaps = format!(
        "{boxes}.some((a, index, all) => all.slice(0, index).some((b) =>
            a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom))"
    );
    assert_eq!(browser.eval(&overlaps).await, false);
}
