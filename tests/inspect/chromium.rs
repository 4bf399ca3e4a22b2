//! Drives the Chromium on PATH through its DevTools pipe, with real mouse and key events.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

const PATIENCE: Duration = Duration::from_secs(60);

/// Chromium takes commands on descriptor 3 and answers on 4.
const LAUNCH: &str = r#"exec "$(command -v chromium || command -v chromium-browser)" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#;

const FLAGS: [&str; 9] = [
    "--headless",
    "--remote-debugging-pipe",
    "--window-size=1280,900",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
];

pub struct Chromium {
    child: Child,
    messages: Receiver<Value>,
    events: Vec<Value>,
    session: Option<Value>,
    last_id: u64,
    url: String,
    _profile: tempfile::TempDir,
}

impl Chromium {
    pub fn open(page: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        let mut child = Command::new("sh")
            .args(["-c", LAUNCH, "sh"])
            .args(FLAGS)
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .arg("about:blank")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (answers, (sender, messages)) = (child.stdout.take().unwrap(), channel());
        std::thread::spawn(move || {
            let mut all = BufReader::new(answers).split(0).map_while(Result::ok);
            all.try_for_each(|bytes| sender.send(serde_json::from_slice(&bytes).unwrap()))
        });
        let mut browser = Self {
            child,
            messages,
            events: Vec::new(),
            session: None,
            last_id: 0,
            url: format!("file://{}", page.display()),
            _profile: profile,
        };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Network", "Page", "Runtime", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.load("");
        browser
    }

    /// Loads the page afresh at a fragment.
    pub fn load(&mut self, fragment: &str) {
        self.call("Page.navigate", json!({ "url": "about:blank" }));
        self.call(
            "Page.navigate",
            json!({ "url": format!("{}{fragment}", self.url) }),
        );
        self.wait(
            "document.querySelector('#detail h1') || /cannot/.test(window.splash?.textContent)",
        );
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        let mut command = json!({ "id": self.last_id, "method": method, "params": params });
        if let Some(session) = &self.session {
            command["sessionId"] = session.clone();
        }
        let pipe = self.child.stdin.as_mut().unwrap();
        let _ = pipe.write_all(format!("{command}\0").as_bytes());
        loop {
            let received = self.messages.recv_timeout(PATIENCE);
            let mut message = received.expect("no answer; is chromium on PATH?");
            if message["id"] == self.last_id {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    pub fn eval(&mut self, expression: &str) -> Value {
        let params =
            json!({ "expression": expression, "returnByValue": true, "awaitPromise": true });
        let mut answer = self.call("Runtime.evaluate", params);
        assert!(
            answer["exceptionDetails"].is_null(),
            "{expression}: {answer}"
        );
        answer["result"]["value"].take()
    }

    #[track_caller]
    pub fn wait(&mut self, condition: &str) {
        let expression = format!("Boolean({condition})");
        assert!(
            self.until(|it| it.eval(&expression) == true),
            "never: {condition}"
        );
    }

    pub fn until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) -> bool {
        let start = Instant::now();
        while !is_done(self) {
            if start.elapsed() > PATIENCE {
                return false;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        true
    }

    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        serde_json::from_value(self.eval(&format!("{all}.map((it) => it.textContent)"))).unwrap()
    }

    /// Waits until exactly these are the texts of the elements that match.
    #[track_caller]
    pub fn shows(&mut self, selector: &str, expected: &[&str]) {
        self.until(|it| it.texts(selector) == expected);
        assert_eq!(self.texts(selector), expected, "{selector}");
    }

    /// Clicks the first match that has this text in it.
    #[track_caller]
    pub fn click(&mut self, selector: &str, text: &str) {
        let (selector, text) = (json!(selector), json!(text));
        let target = format!(
            "[...document.querySelectorAll({selector})].find((it) => it.textContent.includes({text}))"
        );
        self.wait(&target);
        let centre = self.eval(&format!(
            "{target}.scrollIntoView({{ block: 'nearest' }});
             (({{ x, y, width, height }}) => [x + width / 2, y + height / 2])({target}.getBoundingClientRect())"
        ));
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": centre[0], "y": centre[1], "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    pub fn press(&mut self, keys: &[&str]) {
        for key in keys {
            for kind in ["keyDown", "keyUp"] {
                self.call(
                    "Input.dispatchKeyEvent",
                    json!({ "type": kind, "key": key }),
                );
            }
        }
    }

    pub fn search(&mut self, text: &str) {
        self.press(&["Escape", "/"]);
        self.call("Input.insertText", json!({ "text": text }));
    }

    /// Every request for anything but the page itself, and every error, dialog and breach of policy.
    pub fn incidents(&mut self) -> Vec<String> {
        self.eval("new Promise((done) => setTimeout(done, 200))");
        let is_own = |url: &str| {
            url.split('#').next() == Some(&self.url) || url.starts_with("blob:") || url == "data:,"
        };
        let is_incident = |event: &&Value| match event["method"].as_str().unwrap_or("") {
            "Network.requestWillBeSent" => {
                !is_own(event["params"]["request"]["url"].as_str().unwrap())
            }
            "Log.entryAdded" => event["params"]["entry"]["level"] == "error",
            "Runtime.exceptionThrown" | "Page.javascriptDialogOpening" => true,
            _ => false,
        };
        self.events
            .iter()
            .filter(is_incident)
            .map(Value::to_string)
            .collect()
    }

    #[track_caller]
    pub fn finish(mut self) {
        assert_eq!(self.incidents(), [""; 0]);
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        // Chromium ends, with its helper processes, when the pipe closes.
        drop(self.child.stdin.take());
        self.until(|it| it.child.try_wait().is_ok_and(|status| status.is_some()));
        let _ = self.child.kill();
    }
}
