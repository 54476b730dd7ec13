//! The conversation and the provider's page, in the browser.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::reading::assert_readable;
use super::*;

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver, and npm's axe-core"]
async fn a_call_taker_answers_by_keyboard_and_reads_a_page_that_can_do_nothing() {
    static OUTSIDE_CONNECTIONS: AtomicUsize = AtomicUsize::new(0);
    let site = Site::new().await;
    site.edit("capabilities = [\"Location_Update\"]", "capabilities = ['Web']");
    let outside = tokio::net::TcpListener::bind(("127.0.0.1", site.base_port + 8)).await.unwrap();
    let url = format!("http://{}/", outside.local_addr().unwrap());
    tokio::spawn(async move {
        while outside.accept().await.is_ok() {
            OUTSIDE_CONNECTIONS.fetch_add(1, Ordering::Relaxed);
        }
    });
    let page = format!(
        "<meta http-equiv=refresh content='0;url={url}'><link rel=preconnect href={url}><style>@import '{url}'; \
         h1 {{ background: url({url}) }}</style><h1>Diabetic</h1><img src={url}><script>fetch('{url}')</script>"
    );
    let provider = Mock::start(&site, 9, "ap", move |_| ok(&page)).await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));

    let parts = format!(
        "<apMoreInformation>{}</apMoreInformation>",
        offer("Web", "", &provider.url("/page"))
    );
    let call = node.place(&Eds { parts, ..Eds::of(1) }).await;
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    let mut app = App::new(&node, 1).await;
    app.write(START, "<img src=x> Fire, see https://a.example", None).await;
    app.read().await;
    browser.sees("Unanswered message").await;
    browser.click(".calls a").await;
    browser.sees("<img src=x> Fire, see https://a.example").await;
    assert_eq!(
        browser.eval("document.querySelector('.conversation a, .conversation img')").await,
        json!(null)
    );

    browser.type_into(".phrases button", ENTER).await;
    browser.type_into("#chat-text", &format!(" 1/2{ENTER}")).await;
    assert_eq!(app.read().await, (TEXT, "Is anybody hurt? 1/2".into()));
    browser.sees("Is anybody hurt? 1/2Delivered").await;
    browser.sees("Acknowledged").await;
    app.write(TEXT, "No, we are all outside", None).await;
    browser.sees("Unanswered since").await;
    assert_readable(&browser, "chat").await;

    browser.resize(1600, 900).await;
    browser.picture("chat-wide").await;
    browser.click("[data-action=page]").await;
    until("the page", async || browser.text_of_frame().await.contains("Diabetic")).await;
    browser.picture("provider-page").await;
    assert_eq!(browser.eval("document.querySelector('iframe').contentDocument").await, json!(null));
    assert_eq!(OUTSIDE_CONNECTIONS.load(Ordering::Relaxed), 0);

    site.ok(&["erase", &number(&call)]).await;
    browser.sees("This call is not available").await;
    assert_eq!(browser.eval("document.querySelector('iframe, .conversation')").await, json!(null));
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn messages_that_fail_stay_in_the_box_in_order_and_are_sent_once() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let mut app = App::new(&node, 1).await;
    app.write(START, "Fire", Some(MADRID)).await;
    app.read().await;
    browser.open(&node.link("madrid", "").await.unwrap()).await;
    browser.click(".calls a").await;
    browser.sees(GREETING).await;

    // The first message reaches the gateway. Its answer is lost once the second has been typed.
    let lose_an_answer = "(() => {
        const real = window.fetch;
        const lost = new Promise((_, reject) => { window.lose = reject; });
        window.fetch = (url, options) => {
            if (!url.endsWith('/messages')) return real(url, options);
            window.fetch = real;
            return real(url, options).then(() => lost);
        };
    })()";
    browser.eval(lose_an_answer).await;
    browser.type_into("#chat-text", &format!("Get out{ENTER}Then wait{ENTER}")).await;
    assert_eq!(app.read().await, (TEXT, "Get out".into()));
    browser.eval("window.lose()").await;
    browser.sees("Send it again").await;

    // A look at the list loses nothing.
    browser.eval("history.back()").await;
    until("the list", async || browser.eval("!document.querySelector('#chat-text')").await == true)
        .await;
    browser.click(".calls a").await;
    browser.sees("Send it again").await;
    assert_eq!(
        browser.eval("document.querySelector('#chat-text').value").await,
        "Get out\nThen wait"
    );

    browser.type_into("#chat-text", ENTER).await;
    assert_eq!(app.read().await, (TEXT, "Then wait".into()));
    browser.assert_clean().await;
}
