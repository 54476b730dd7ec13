//! Whether everybody can read the pages: in any theme, width and language, and by screen reader.

use super::*;
use crate::people::acknowledge_as;

/// Each pair of digits in a text that a line break parts.
const BROKEN_NUMBERS: &str = r"(() => {
    const [broken, texts] = [[], document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT)];
    while (texts.nextNode()) {
        for (const { index, 1: pair } of texts.currentNode.data.matchAll(/(?=(\d[.:°' -]?\d))/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, index);
            range.setEnd(texts.currentNode, index + pair.length);
            const lines = new Set([...range.getClientRects()].map((box) => box.top));
            if (lines.size > 1) broken.push(texts.currentNode.data);
        }
    }
    return broken;
})()";

/// What each row of the list does with its marks, from the top.
const MARKS_OF_ROWS: &str = "[...document.querySelectorAll('.marks')].map((room) => {
    const marks = [...room.querySelectorAll('.badge')];
    const bottom = (element) => element.getBoundingClientRect().bottom;
    return {
        marks: marks.length,
        hidesSome: marks.some((mark) => bottom(mark) > bottom(room) + 1),
        hasEllipsis: getComputedStyle(room.firstChild, '::after').height !== '0px',
    };
})";

/// Checks the page as it stands: wide and light, and then narrow and dark.
pub async fn assert_readable(browser: &Browser, name: &str) {
    for (width, theme) in [(1280, "light"), (375, "dark")] {
        browser.resize(width, 900).await;
        browser.eval(&format!("document.documentElement.dataset.theme = '{theme}'")).await;
        browser.picture(&format!("{name}-{theme}")).await;

        assert_eq!(browser.accessibility_faults().await, json!([]), "{name}, {theme}");
        assert_eq!(browser.eval(BROKEN_NUMBERS).await, json!([]), "{name}, {width}");
        let fits = browser.eval("document.documentElement.scrollWidth <= innerWidth").await;
        assert_eq!(fits, true, "{name}, {width}");
    }
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver, and npm's axe-core"]
async fn every_page_and_dialog_passes_axe_and_keeps_its_numbers_whole() {
    let site = Site::new().await;
    let (mut node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let comment = "Her daughter is away until 2031-03-12, on +34 600 555 666 or +44 20 7946 0958";
    let expires = time::OffsetDateTime::now_utc() + time::Duration::minutes(4);
    let eds = Eds { comment: Some(comment.into()), expires, ..full_call() };
    let call = node.place(&eds).await;
    let old = node.place(&Eds::of(2).aged(time::Duration::minutes(20))).await;
    node.acknowledge("madrid", &old.id).await.unwrap();
    node.send(Eds { msg_seq: "again".into(), ..Eds::of(1) }).await;

    let link = node.link("esrp", "").await.unwrap();
    let home = link.split("sign-in").next().unwrap();
    browser.open(home).await;
    browser.sees("You are not signed in").await;
    assert_readable(&browser, "signed-out").await;

    browser.resize(1280, 900).await;
    browser.open(&link).await;
    browser.sees("Live calls: 3").await;
    assert_readable(&browser, "list").await;

    browser.click("a[href='/operator']").await;
    browser.sees("Last heard").await;
    assert_readable(&browser, "operator").await;

    browser.click("a[href='/report']").await;
    for text in ["3Calls", "Up to 50 m3100%", "Up to 30 min133%", "112 Madrid310"] {
        browser.sees(text).await;
    }
    assert_readable(&browser, "report").await;
    browser.eval("document.querySelector('#psap').value = 'barcelona'").await;
    browser.click("#show").await;
    browser.sees("0Calls").await;

    browser.open(&format!("{home}calls/unknown")).await;
    browser.sees("This call is not available").await;
    assert_readable(&browser, "gone").await;

    browser.open(&format!("{home}calls/{}", call.id)).await;
    browser.sees(comment).await;
    for action in ["transfer", "end"] {
        browser.click(&format!("[data-action={action}]")).await;
        assert_readable(&browser, action).await;
        browser.click("dialog button").await;
    }

    node.stop(Signal::SIGKILL).await;
    browser.sees("Connection lost").await;
    assert_readable(&browser, "call").await;
    browser.assert_clean().await;
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn a_row_with_more_marks_than_fit_shows_an_ellipsis() {
    let site = Site::new().await;
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));

    // The caller signs, has called again, and has an old, coarse position outside the area.
    let first =
        Eds { place: circle(MADRID, 3000.0), ..full_call() }.aged(time::Duration::minutes(20));
    let call = node.place(&first).await;
    node.send(
        Eds { place: circle(PARIS, 3000.0), ..first.clone() }.aged(time::Duration::minutes(15)),
    )
    .await;
    node.send(Eds { msg_seq: "again".into(), ..Eds::of(1) }).await;
    acknowledge_as(&node, "madrid", &call.id, "María del Carmen Ruiz").await;

    browser.open(&node.link("madrid", "").await.unwrap()).await;
    browser.click("#language").await;
    browser.sees("Atendida por").await;

    for (width, overflows) in [(1920, false), (320, true)] {
        browser.resize(width, 1400).await;
        browser.picture(&format!("marks-{width}")).await;

        let crowded = json!({ "marks": 5, "hidesSome": overflows, "hasEllipsis": overflows });
        let plain = json!({ "marks": 1, "hidesSome": false, "hasEllipsis": false });
        assert_eq!(browser.eval(MARKS_OF_ROWS).await, json!([plain, crowded]), "{width}");
    }
}

#[tokio::test]
#[ignore = "needs Debian's chromium and chromium-driver"]
async fn a_page_is_wholly_in_its_language_and_an_operators_file_falls_back_to_english() {
    let site = Site::new().await;
    site.write("fr.json", r#"{"end": "Terminer", "reason.in_area": "route {2} : zone {1}"}"#);
    site.set("[console]", "languages = ['fr.json']");
    let (node, browser) = tokio::join!(site.start(), Browser::start(&site));
    let street =
        "<country>ES</country><RD>Real Utrera</RD><STS>Calle</STS><HNO>14</HNO><FLR>2</FLR>";
    let eds = Eds { place: circle(MADRID, 18.0) + &address(street), ..Eds::of(1) };
    node.send(eds.to_string().replace(">GPS<", ">Manual<")).await;
    let call = node.find("madrid", &eds.number).await.remove(0);

    browser.open(&node.link("esrp", &call.id).await.unwrap()).await;
    browser.click("#language [value=es]").await;
    for text in ["Calle Real Utrera 14, planta 2", "la posición está en la zona", "Indicada a mano"]
    {
        browser.sees(text).await;
    }

    browser.click("#language [value=fr]").await;
    for text in ["Terminer", "route 1 : zone ", "Refresh location"] {
        browser.sees(text).await;
    }
    assert_eq!(browser.eval("document.documentElement.lang").await, "fr");
    browser.assert_clean().await;
}
