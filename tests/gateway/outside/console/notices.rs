//! What an open call says at the top.

use super::*;
use crate::people::acknowledge_as;

/// Holds back the answer to an action, so that the stream's news of it comes first.
const SLOW_ANSWERS: &str = "
    const realFetch = fetch;
    window.fetch = async (url, options) => {
        const answer = await realFetch(url, options);
        if (options?.body?.includes('action')) await new Promise((done) => setTimeout(done, 700));
        return answer;
    };
    window.headings = new Set();
    new MutationObserver(() => headings.add(document.querySelector('h1')?.textContent))
        .observe(document, { childList: true, subtree: true });";

/// Counts the actions, and holds back each until `release()` is called.
const HELD_ACTIONS: &str = "
    const realFetch = fetch;
    const released = new Promise((done) => (window.release = done));
    window.actionCount = 0;
    window.fetch = async (url, options) => {
        if (options?.body?.includes('action')) {
            actionCount += 1;
            await released;
        }
        return realFetch(url, options);
    };";

async fn open_call_with_held_actions(node: &Node, browser: &Browser) -> Call {
    let call = node.place(&Eds::of(1)).await;
    browser.run_on_every_page(HELD_ACTIONS).await;
    browser.open(&node.link("madrid", &call.id).await.unwrap()).await;
    call
}

async fn sees_notice(browser: &Browser, text: &str) {
    let notices = "document.querySelector('.notices')?.textContent ?? ''";
    until(text, async || browser.eval(notices).await.to_string().contains(text)).await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn an_open_call_says_what_has_changed_and_who_has_it_and_one_click_transfers_it() {
    let site = Site::new().await;
    let provider = Mock::start(&site, 9, "ap", |_| status(410)).await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let expires = time::OffsetDateTime::now_utc() + time::Duration::minutes(4);
    let first = Eds { expires, ..followed(1, &provider.url("/location")) };
    let call = node.place(&first).await;

    browser.run_on_every_page(SLOW_ANSWERS).await;
    let link =
        site.ok(&["link", "--as", "madrid", "--call", &call.id, "--person", "Ana Ruiz"]).await;
    browser.open(link.trim()).await;
    browser.sees("Signed in as Ana Ruiz").await;
    browser.click("[data-action=acknowledge]").await;
    browser.sees("Taken by Ana Ruiz (stated by madrid)").await;
    sees_notice(&browser, "expires within 4 min").await;
    sees_notice(&browser, "updates have stopped").await;

    let second = Eds { msg_seq: "again".into(), ..Eds::of(1) };
    let newer = node.place(&second).await;
    sees_notice(&browser, "There is a newer call from this number").await;
    browser.picture("notices").await;
    browser.click("[data-notice=newer] a").await;
    browser.sees("Earlier call").await;
    assert_eq!(browser.eval("document.querySelector('.notices').textContent").await, "");

    let abroad = second.moved_to(PARIS);
    node.send(&abroad).await;
    sees_notice(&browser, "outside this centre's area").await;
    node.send(abroad.moved_to(BARCELONA)).await;
    sees_notice(&browser, "is in the area of 112 Barcelona").await;

    browser.click("[data-transfer]").await;
    browser.sees("Transferred to 112 Barcelona").await;
    assert_eq!(node.call(&newer.id).await.psap, "barcelona");
    assert_lacks(&browser.eval("[...headings]").await.to_string(), "not available");

    browser.click("nav a").await;
    browser.sees("Live calls: 1").await;
    browser.sees("Taken by Ana Ruiz (stated by madrid)").await;
    browser.resize(375, 800).await;
    browser.picture("taken").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn whoever_acknowledges_second_is_told_that_the_call_was_taken() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let call = open_call_with_held_actions(&node, &browser).await;

    browser.click("[data-action=acknowledge]").await;
    acknowledge_as(&node, "madrid", &call.id, "Luis").await;
    browser.eval("release()").await;

    browser.sees("This call had already been taken.").await;
    browser.sees("Taken by Luis").await;
    assert_lacks(&browser.text().await, "Acknowledged.");
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn a_double_click_acknowledges_once() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    open_call_with_held_actions(&node, &browser).await;

    browser.click("[data-action=acknowledge]").await;
    browser.click("[data-action=acknowledge]").await;
    assert_eq!(browser.eval("actionCount").await, 1);

    browser.eval("release()").await;
    browser.sees("Acknowledged.").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn an_open_call_follows_a_reload_of_the_areas_and_the_centres() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let call = node.place(&Eds::of(1)).await;
    browser.open(&node.link("madrid", &call.id).await.unwrap()).await;
    browser.sees(NAME).await;

    site.append(
        "[[psap]]\nname = 'north'\nuri = 'sip:n@b'\ndisplay_name = '112 North'\ncountry = 'ES'",
    );
    site.edit("to = \"madrid\"", "to = \"north\"");
    node.reload().await;
    sees_notice(&browser, "is in the area of 112 North").await;

    let credit = "document.querySelector('.map').getBoundingClientRect().bottom <= innerHeight";
    until("the whole map", async || browser.eval(credit).await == true).await;

    site.edit("to = \"north\"", "to = \"madrid\"");
    node.reload().await;
    sees_no_notice(&browser).await;
    browser.assert_clean().await;
}

async fn sees_no_notice(browser: &Browser) {
    let notices = "document.querySelector('.notices').textContent";
    until("no notice", async || browser.eval(notices).await == "").await;
}
