//! Headless Chromium, through WebDriver.

use base64::Engine;
use nix::sys::signal::{Signal, killpg};
use serde_json::{Value, json};

use super::*;

pub const ENTER: &str = "\u{e007}";

pub struct Browser {
    http: reqwest::Client,
    session: String,
    driver: Daemon,
}

impl Browser {
    pub async fn start(site: &Site) -> Self {
        let (port, http) = (site.base_port + 18, site.address().http("ap"));
        let mut command = Command::new("chromedriver");
        let driver = Daemon::start(
            command.arg(format!("--port={port}")).process_group(0),
            &site.path("chromedriver.log"),
            Signal::SIGKILL,
        );
        let mut browser =
            Self { http, session: format!("http://127.0.0.1:{port}/session"), driver };
        until("chromedriver", async || {
            browser.http.get(format!("http://127.0.0.1:{port}/status")).send().await.is_ok()
        })
        .await;
        let profile = format!("--user-data-dir={}", site.path("profile").display());
        let mut arguments = vec![
            "--headless",
            "--disable-background-networking",
            "--disable-component-update",
            "--no-proxy-server",
            &profile,
        ];
        arguments.extend(["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--lang=en"]);
        arguments.extend(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
        let capabilities = json!({ "goog:chromeOptions": { "args": arguments }, "goog:loggingPrefs": { "browser": "SEVERE" } });
        let session =
            browser.post("", json!({ "capabilities": { "alwaysMatch": capabilities } })).await;
        browser.session +=
            &format!("/{}", session["sessionId"].as_str().unwrap_or_else(|| panic!("{session}")));
        browser.resize(1280, 800).await;
        browser
    }

    async fn post(&self, path: &str, body: Value) -> Value {
        let (_, answer) =
            fetch(self.http.post(format!("{}{path}", self.session)).body(body.to_string())).await;
        serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
    }

    async fn devtools(&self, command: &str, parameters: Value) -> Value {
        self.post("/goog/cdp/execute", json!({ "cmd": command, "params": parameters })).await
    }

    pub async fn resize(&self, width: u32, height: u32) {
        self.devtools(
            "Emulation.setDeviceMetricsOverride",
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false }),
        )
        .await;
    }

    pub async fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url })).await;
    }

    /// Runs `script` in each page that is opened from now on, before the page's own.
    pub async fn run_on_every_page(&self, script: &str) {
        let source = format!("(() => {{ {script} }})()");
        self.devtools("Page.addScriptToEvaluateOnNewDocument", json!({ "source": source })).await;
    }

    /// Moves the mouse to the middle of an element, and leaves it there.
    pub async fn point_at(&self, selector: &str) {
        let bounds = format!("document.querySelector('{selector}').getBoundingClientRect()");
        let x = self.eval(&format!("{bounds}.x + {bounds}.width / 2")).await;
        let y = self.eval(&format!("{bounds}.y + {bounds}.height / 2")).await;
        let movement = json!({ "type": "mouseMoved", "x": x, "y": y });
        self.devtools("Input.dispatchMouseEvent", movement).await;
    }

    /// What axe finds wrong with the page: each broken rule, with the elements that break it.
    pub async fn accessibility_faults(&self) -> Value {
        if self.eval("typeof axe").await == "undefined" {
            self.devtools("Runtime.evaluate", json!({ "expression": axe_script() })).await;
        }

        let script = "return axe.run({ preload: false, resultTypes: ['violations'] }).then(({ violations }) =>
            violations.map(({ id, nodes }) => [id, nodes.map((node) => node.html)]))";
        self.post("/execute/sync", json!({ "script": script, "args": [] })).await
    }

    /// The value of a JavaScript expression.
    pub async fn eval(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
            .await
    }

    pub async fn text(&self) -> String {
        self.eval("document.body.textContent").await.as_str().unwrap_or_default().to_owned()
    }

    /// That of the page's first frame.
    pub async fn text_of_frame(&self) -> String {
        self.post("/frame", json!({ "id": 0 })).await;
        let text = self.text().await;
        self.post("/frame", json!({ "id": null })).await;
        text
    }

    pub async fn sees(&self, text: &str) {
        until(&format!("{text:?} on the page"), async || self.text().await.contains(text)).await;
    }

    pub async fn click(&self, selector: &str) {
        self.act(selector, "click", json!({})).await;
    }

    pub async fn type_into(&self, selector: &str, keys: &str) {
        self.act(selector, "value", json!({ "text": keys })).await;
    }

    async fn act(&self, selector: &str, action: &str, body: Value) {
        let done = async || {
            let found =
                self.post("/element", json!({ "using": "css selector", "value": selector })).await;
            let (_, id) = found.as_object()?.iter().find(|(key, _)| key.starts_with("element"))?;
            self.post(&format!("/element/{}/{action}", id.as_str()?), body.clone())
                .await
                .is_null()
                .then_some(())
        };
        eventually(&format!("{action} on {selector}"), done).await;
    }

    /// Fails on a script error or a breach of the content security policy.
    pub async fn assert_clean(&self) {
        let log = self.post("/se/log", json!({ "type": "browser" })).await;
        let errors: Vec<_> =
            log.as_array().unwrap().iter().filter(|entry| entry["source"] != "network").collect();
        assert!(errors.is_empty(), "{errors:?}");
    }

    /// Leaves a picture in `target/tmp`, for people to look at.
    pub async fn picture(&self, name: &str) {
        self.post("/execute/async", json!({ "script": "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))", "args": [] })).await;
        let shot = self.devtools("Page.captureScreenshot", json!({})).await;
        let png = base64::prelude::BASE64_STANDARD.decode(shot["data"].as_str().unwrap()).unwrap();
        std::fs::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")), png).unwrap();
    }
}

/// From the tools that `.ci/run` installs, or else from a folder in `NODE_PATH`.
fn axe_script() -> String {
    let node_path = std::env::var_os("NODE_PATH").unwrap_or_default();
    let mut folders =
        [project("target/tools/node_modules")].into_iter().chain(std::env::split_paths(&node_path));
    let script =
        folders.find_map(|folder| fs::read_to_string(folder.join("axe-core/axe.min.js")).ok());
    script.unwrap_or_else(|| panic!("axe-core is not installed"))
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ =
            killpg(nix::unistd::Pid::from_raw(self.driver.0.id().cast_signed()), Signal::SIGKILL);
    }
}
