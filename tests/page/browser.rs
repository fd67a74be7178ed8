//! Chromium, driven by WebDriver. Its calls block, so tests need tokio's threaded runtime.

use std::{
    env, fs,
    path::Path,
    process::{self, Stdio},
    thread,
    time::{Duration, Instant},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};
use tokio::{
    net::TcpStream,
    process::{Child, Command},
};
use ureq::Agent;

use crate::support::{eventually, free_port};

/// Only a hang takes this long.
const TIMEOUT: Duration = Duration::from_secs(120);
const OPTIONS: &str = "--headless --disable-gpu --disable-quic --no-first-run \
                       --disable-background-networking --disable-component-update --disable-sync";

pub const TAB: char = '\u{E004}';
pub const ENTER: char = '\u{E007}';

pub struct Browser {
    agent: Agent,
    session: String,
    origin: String,
    _driver: Child,
}

impl Browser {
    /// Opens the page at `address`. The driver makes a new, empty profile.
    pub async fn open(address: &str) -> Self {
        let port = free_port();
        let mut command = Command::new("chromedriver");
        command.arg(format!("--port={port}")).stdout(Stdio::null()).stderr(Stdio::null());
        let driver = command.kill_on_drop(true).spawn().expect("chromedriver");
        eventually(async || TcpStream::connect(("127.0.0.1", port)).await.ok()).await;

        let folders = env::var_os("PATH").unwrap();
        let mut programs = env::split_paths(&folders).map(|folder| folder.join("chromium"));
        let binary = programs.find(|program| program.is_file()).expect("chromium");
        let is_root = process::Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        let args: Vec<_> = OPTIONS.split(' ').chain(is_root.then_some("--no-sandbox")).collect();
        let capabilities = json!({"capabilities": {"alwaysMatch": {
            "goog:chromeOptions": {"binary": binary, "args": args},
            "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
        }}});

        let config = Agent::config_builder().proxy(None).http_status_as_error(false);
        let mut browser = Self {
            agent: config.timeout_global(Some(TIMEOUT)).build().into(),
            session: format!("http://127.0.0.1:{port}/session"),
            origin: format!("http://{address}/"),
            _driver: driver,
        };
        let session = browser.post("", capabilities);
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser.resize(1280, 900);
        browser.post("/url", json!({"url": browser.origin}));
        browser
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        let request = self.agent.post(format!("{}{path}", self.session));
        let mut reply = request.content_type("application/json").send(body.to_string()).unwrap();
        let text = reply.body_mut().read_to_string().unwrap();
        assert!(reply.status().is_success(), "{path} {body}: {text}");
        serde_json::from_str::<Value>(&text).unwrap()["value"].take()
    }

    pub fn resize(&self, width: u16, height: u16) {
        let params =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        let command = json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": params});
        self.post("/goog/cdp/execute", command);
    }

    /// Saves the whole page as a picture, if `SCREENSHOTS` names a folder.
    pub fn save_screenshot(&self, name: &str) {
        if env::var_os("SCREENSHOTS").is_some() {
            let params = json!({"captureBeyondViewport": true});
            self.capture("Page.captureScreenshot", params, &format!("{name}.png"));
        }
    }

    /// The page as a PDF, on the paper that its style asks for.
    pub fn print(&self, name: &str) -> Vec<u8> {
        self.capture("Page.printToPDF", json!({"preferCSSPageSize": true}), &format!("{name}.pdf"))
    }

    fn capture(&self, command: &str, params: Value, file: &str) -> Vec<u8> {
        let reply = self.post("/goog/cdp/execute", json!({"cmd": command, "params": params}));
        let bytes = BASE64_STANDARD.decode(reply["data"].as_str().unwrap()).unwrap();
        if let Some(folder) = env::var_os("SCREENSHOTS") {
            fs::write(Path::new(&folder).join(file), &bytes).unwrap();
        }
        bytes
    }

    /// The value of a JavaScript expression, or of the promise that it gives.
    #[track_caller]
    pub fn value(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({"script": format!("return {expression}"), "args": []}))
    }

    /// The text of each visible element that `selector` finds.
    #[track_caller]
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let texts = self.value(&format!(
            "[...document.querySelectorAll({})].filter(it => it.checkVisibility())
                 .map(it => it.textContent.replace(/\\s+/g, ' ').trim())",
            json!(selector)
        ));
        serde_json::from_value(texts).unwrap()
    }

    #[track_caller]
    pub fn until(&self, selector: &str, condition: impl Fn(&[String]) -> bool) {
        let began = Instant::now();
        loop {
            let texts = self.texts(selector);
            if condition(&texts) {
                return;
            }
            assert!(began.elapsed() < TIMEOUT, "`{selector}` still shows {texts:?}");
            thread::sleep(Duration::from_millis(100));
        }
    }

    /// Waits until something that `selector` finds has this text in it.
    #[track_caller]
    pub fn sees(&self, selector: &str, text: &str) {
        self.until(selector, |texts| texts.iter().any(|it| it.contains(text)));
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.sees(selector, "");
        let found = self.post("/element", json!({"using": "css selector", "value": selector}));
        let id = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/click"), json!({}));
    }

    pub fn press(&self, keys: &str) {
        let stroke = |key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
        let actions: Vec<_> = keys.chars().flat_map(stroke).collect();
        self.post("/actions", json!({"actions": [{"type": "key", "id": "k", "actions": actions}]}));
    }

    /// The console's errors and warnings since the last call. They include breaches of the content security policy.
    pub fn console_errors(&self) -> Vec<String> {
        let is_error = |entry: &Value| entry["level"] == "SEVERE" || entry["level"] == "WARNING";
        self.log("browser").into_iter().filter(is_error).map(|entry| entry.to_string()).collect()
    }

    /// Asserts that the console is clean, and that every request went to the service.
    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!(self.console_errors(), [""; 0]);
        let url = |entry: &Value| {
            let event: Value = serde_json::from_str(entry["message"].as_str()?).ok()?;
            Some(event["message"]["params"]["request"]["url"].as_str()?.to_owned())
        };
        let urls: Vec<String> = self.log("performance").iter().filter_map(url).collect();
        assert!(urls.iter().any(|url| url.contains("/page/site")), "{urls:?}");
        // The browser starts on a `data:` page.
        for url in urls.iter().filter(|url| !url.starts_with("data:")) {
            assert!(url.starts_with(&self.origin), "{url}");
        }
    }

    fn log(&self, kind: &str) -> Vec<Value> {
        serde_json::from_value(self.post("/se/log", json!({"type": kind}))).unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.agent.delete(self.session.as_str()).call();
    }
}
