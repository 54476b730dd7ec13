//! The live list: still under the pointer, honest about positions, and whole in a flood.

use super::*;

/// Notes the page's notifications and notes of sound, which a headless browser does not show.
const RECORD_ALERTS: &str = "
    window.alerts = { shown: [], notes: 0 };
    window.Notification = class {
        static permission = 'granted';
        static requestPermission() {}
        constructor(...parts) { alerts.shown.push(JSON.stringify(parts)); }
    };
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { alerts.notes += 1; start.call(this, at); };";

/// Makes 5,000 older calls of the first in the stream. Sending as many would take minutes.
const FLOOD: &str = "
    window.EventSource = class extends EventSource {
        set onmessage(take) {
            let copies = 5000;
            super.onmessage = (message) => {
                const { call, ...update } = JSON.parse(message.data);
                for (; call && copies > 0; copies--) {
                    const [id, numbers] = [`copy-${copies}`, [`+34700${100000 + copies}`]];
                    const copy = { ...call, id, numbers, state: 'new', receivedAt: call.receivedAt - copies };
                    take({ data: JSON.stringify({ ...update, id, call: copy }) });
                }
                take(message);
            };
        }
    };";

/// The last digit of each row's number, from the top, and "-" for a gap.
async fn rows(browser: &Browser) -> Value {
    let digit = "row.querySelector('.who > span')?.textContent.at(-1) ?? '-'";
    browser
        .eval(&format!("[...document.querySelectorAll('.calls li')].map(row => {digit}).join('')"))
        .await
}

async fn sees_rows(browser: &Browser, digits: &str) {
    until(&format!("the rows {digits}"), async || rows(browser).await == digits).await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn the_row_under_the_pointer_stays_there_whatever_comes_or_goes() {
    let site = Site::new().await;
    let (mut node, browser) = tokio::join!(site.start(), Browser::start(&site));
    node.send(Eds::of(1)).await;
    let (aimed_at, ending) = (node.place(&Eds::of(2)).await, node.place(&Eds::of(3)).await);
    browser.run_on_every_page(RECORD_ALERTS).await;
    browser.resize(375, 900).await;
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    sees_rows(&browser, "321").await;
    browser.click("#notify").await;
    browser.click("#sound").await;
    let notes_of_trial = browser.eval("alerts.notes").await.as_u64().unwrap();
    until("the sound to be allowed", async || !browser.text().await.contains("silent")).await;

    let target = format!("#call-{}", aimed_at.id);
    let place = async || {
        browser.eval(&format!("document.querySelector('{target}').getBoundingClientRect().y")).await
    };
    browser.point_at(&target).await;
    let before = place().await;
    node.send(Eds::of(4)).await;
    node.end("madrid", &ending.id).await.unwrap();
    sees_rows(&browser, "-214").await;
    browser.sees("Show 1 new").await;
    assert_eq!(place().await, before);

    let shown = browser.eval("alerts.shown").await;
    assert_eq!(shown.as_array().unwrap().len(), 1);
    assert_has(&shown.to_string(), "New 112 call");
    for private in ["612345", "Begoña", "40.4"] {
        assert_lacks(&shown.to_string(), private);
    }
    assert!(browser.eval("alerts.notes").await.as_u64().unwrap() > notes_of_trial);

    node.stop(Signal::SIGKILL).await;
    browser.sees("Connection lost").await;
    assert_eq!(place().await, before);
    assert_eq!(browser.accessibility_faults().await, json!([]));

    browser.point_at("header").await;
    sees_rows(&browser, "421").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn doubtful_positions_are_marked_and_filters_and_search_reach_every_call_of_a_flood() {
    let site = Site::new().await;
    site.edit("match_window = \"30m\"", "match_window = '1s'");
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    node.send(Eds::of(1).aged(time::Duration::minutes(20))).await;
    node.send(Eds { place: circle(MADRID, 3000.0), ..Eds::of(2) }).await;
    node.send(Eds::of(3)).await;
    node.acknowledge("madrid", &node.live_calls("madrid").await[0].id).await.unwrap();

    let link = node.link("madrid", "").await.unwrap();
    browser.open(&link).await;
    sees_rows(&browser, "321").await;
    let marks =
        "[...document.querySelectorAll('.marks .doubt')].map(mark => mark.textContent).join()";
    assert_eq!(browser.eval(marks).await, "Coarse,Position 20 min old");

    browser.click("#filter-position [value=doubtful]").await;
    sees_rows(&browser, "21").await;
    browser.click("#filter-order [value=oldest]").await;
    sees_rows(&browser, "12").await;
    browser.click("#filter-state [value=new]").await;
    sees_rows(&browser, "2").await;
    browser.sees("Hidden by the filters: 2").await;

    until("the match window to pass", async || node.find("madrid", "612345003").await.is_empty())
        .await;
    browser.type_into("#number", &format!("612 345 003{ENTER}")).await;
    browser.sees("may be an earlier emergency").await;
    sees_rows(&browser, "3").await;

    browser.run_on_every_page(FLOOD).await;
    browser.open(link.split("sign-in").next().unwrap()).await;
    browser.sees("Live calls: 5003").await;
    browser.eval("scrollTo(0, document.body.scrollHeight)").await;
    browser.sees("+34700105000").await;
    assert!(rows(&browser).await.as_str().unwrap().len() < 60);
    browser.picture("flood").await;
    browser.assert_clean().await;
}
