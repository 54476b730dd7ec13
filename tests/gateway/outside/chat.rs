//! A text chat between the unmodified `ng112-js`, through Kamailio, and a call taker in Chromium.

use std::process::Stdio;

use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::net::TcpStream;
use tokio::process::{Child, ChildStdout};

use super::browser::{Browser, ENTER};
use super::telephony::start_kamailio;
use super::*;

const GREETING: &str = "112 Madrid. What has happened, and where are you?";

/// The caller's app. `tests/chat/app.cjs` lists its commands and events.
struct App {
    process: Child,
    output: Lines<BufReader<ChildStdout>>,
    events: Vec<Value>,
}

impl App {
    async fn register(port: u16, number: &str) -> Self {
        let mut process = Command::new("node")
            .arg(project("tests/chat/app.cjs"))
            .arg(format!("ws://127.0.0.1:{port}"))
            .arg(number)
            .env("NODE_PATH", project("target/tools/chat-peer/node_modules"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let output = BufReader::new(process.stdout.take().unwrap()).lines();

        let mut app = Self { process, output, events: Vec::new() };
        app.reports(json!({ "event": "registered" })).await;
        app
    }

    async fn does(&mut self, command: Value) {
        let input = self.process.stdin.as_mut().unwrap();
        input.write_all(format!("{command}\n").as_bytes()).await.unwrap();
    }

    /// Waits until some event has had all the fields of `wanted`.
    async fn reports(&mut self, wanted: Value) {
        let fields = wanted.as_object().unwrap();
        let is_wanted = |event: &Value| fields.iter().all(|(name, value)| event[name] == *value);

        while !self.events.iter().any(is_wanted) {
            let line = tokio::time::timeout(PATIENCE, self.output.next_line()).await;
            let Ok(Ok(Some(line))) = line else {
                panic!("the app never reported {wanted}, only {:#?}", self.events);
            };
            self.events.push(serde_json::from_str(&line).unwrap());
        }
    }
}

async fn start_proxy(site: &Site, port: u16) -> Daemon {
    let gateway = format!("127.0.0.1:{}", site.base_port + 3);
    let kamailio =
        start_kamailio(site, "tests/kamailio/chat.cfg", port, &[("127.0.0.1:5983", &gateway)]);
    until("Kamailio", async || TcpStream::connect(("127.0.0.1", port)).await.is_ok()).await;
    kamailio
}

/// Waits for a message that fits the CSS `filter` and holds `text`.
async fn sees_message(browser: &Browser, filter: &str, text: &str) {
    let script = format!(
        "[...document.querySelectorAll('.conversation li{filter}')].some(li => li.textContent.includes({}))",
        json!(text)
    );
    until(&format!("{text:?} in {filter}"), async || browser.eval(&script).await == true).await;
}

#[tokio::test]
#[ignore = "needs ng112-js, and Debian's kamailio, kamailio-websocket-modules, chromium and chromium-driver"]
async fn ng112_js_chats_through_kamailio_with_a_call_taker_from_start_to_stop() {
    let site = Site::new().await;
    let proxy = site.base_port + 16;
    let (node, browser, _kamailio) =
        tokio::join!(site.start(), Browser::start(&site), start_proxy(&site, proxy));
    let eds = Eds::of(1);
    let call = node.place(&eds).await;
    browser.open(&node.link("madrid", &call.id).await.unwrap()).await;
    browser.sees(NAME).await;

    // The chat joins the call that is open on the page.
    let mut app = App::register(proxy, &eds.number).await;
    let first = "Fire in my kitchen";
    app.does(json!({ "do": "start", "text": first, "at": [40.4168, -3.7038], "name": NAME })).await;
    app.reports(json!({ "kind": "start", "text": GREETING })).await;
    app.reports(json!({ "state": "started" })).await;
    sees_message(&browser, "[data-author=caller]", first).await;
    sees_message(&browser, "[data-author=gateway]", GREETING).await;
    assert_eq!(site.count("calls").await, 1);

    let reply = "¿Está a salvo? Salga a la calle.";
    browser.type_into("#chat-text", &format!("{reply}{ENTER}")).await;
    app.reports(json!({ "kind": "text", "text": reply })).await;
    sees_message(&browser, "[data-author=callTaker][data-delivery=delivered]", reply).await;

    let markup = "Sí, <b>outside</b> <img src=x onerror=alert(1)> <a href=//a.example>here</a>";
    app.does(json!({ "do": "move", "at": [40.4175, -3.7051] })).await;
    app.does(json!({ "do": "send", "text": markup })).await;
    sees_message(&browser, "[data-author=caller]", markup).await;
    browser.sees("40.417500, -3.705100").await;
    let elements = "document.querySelectorAll('.conversation li :is(a, b, img)').length";
    assert_eq!(browser.eval(elements).await, 0);
    browser.picture("chat-with-ng112-js").await;

    browser.type_into("[data-action=end]", ENTER).await;
    browser.type_into("dialog .primary", ENTER).await;
    app.reports(json!({ "kind": "stop" })).await;
    app.reports(json!({ "state": "stopped" })).await;
    browser.assert_clean().await;

    // Nothing reached the app twice.
    let messages = app.events.iter().filter(|event| event["event"] == "message");
    let kinds = Vec::from_iter(messages.map(|message| message["kind"].as_str().unwrap()));
    assert_eq!(kinds, ["start", "text", "stop"]);
}
