//! Opens pages in headless Chromium.

use crate::support::Sandbox;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Split, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, ChildStdout, Stdio};

/// Whether a program can be run. CI has them all, so there it fails if not.
pub fn installed(program: &str) -> bool {
    let found = std::process::Command::new(program).arg("--version").stdin(Stdio::null()).output().is_ok();
    assert!(found || std::env::var_os("CI").is_none(), "CI needs {program}");
    found
}

/// One tab.
pub struct Browser {
    chromium: Child,
    answers: Split<BufReader<ChildStdout>>,
    session: Option<Value>,
}

impl Browser {
    pub fn start(sandbox: &Sandbox) -> Self {
        // Chromium takes its orders on descriptor 3, and answers on 4.
        let mut chromium = sandbox.command("sh");
        chromium.args([
            "-c",
            "exec chromium \"$@\" 3<&0 4>&1 >/dev/null 2>&1",
            "sh",
            "--remote-debugging-pipe",
        ]);
        chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
        chromium.args(["--disable-background-networking", "--disable-component-update"]);
        // Chromium refuses to start as root with its sandbox on.
        if sandbox.path("").metadata().unwrap().uid() == 0 {
            chromium.arg("--no-sandbox");
        }
        chromium.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
        let mut chromium = chromium.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(chromium.stdout.take().unwrap()).split(0);
        let mut browser = Self { chromium, answers, session: None };
        let target =
            browser.ask("Target.createTarget", json!({"url": "about:blank"}), None)["targetId"].take();
        let attached =
            browser.ask("Target.attachToTarget", json!({"targetId": target, "flatten": true}), None);
        browser.session = Some(attached["sessionId"].clone());
        browser.ask("Page.enable", json!({}), None);
        browser.ask("Runtime.enable", json!({}), None);
        browser
    }

    /// Waits for the reply, and for any `awaited` event. An error in a page's script fails the test.
    fn ask(&mut self, method: &str, params: Value, mut awaited: Option<&str>) -> Value {
        let mut order = json!({"id": 1, "method": method, "params": params});
        self.session.iter().for_each(|session| order["sessionId"] = session.clone());
        write!(self.chromium.stdin.as_ref().unwrap(), "{order}\0").unwrap();
        let mut reply = None;
        while reply.is_none() || awaited.is_some() {
            let message: Value =
                serde_json::from_slice(&self.answers.next().expect("Chromium has ended").unwrap()).unwrap();
            assert_ne!(message["method"], "Runtime.exceptionThrown", "{message}");
            awaited.take_if(|event| message["method"] == *event);
            reply = reply.or((message["id"] == 1).then(|| message["result"].clone()));
        }
        reply.unwrap()
    }

    pub fn set_width(&mut self, pixels: u32) {
        let screen = json!({"width": pixels, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.ask("Emulation.setDeviceMetricsOverride", screen, None);
    }

    /// The value of the body of an async JavaScript function, run on the page at `url` once that has loaded.
    pub fn visit(&mut self, url: &str, body: &str) -> Value {
        self.ask("Page.navigate", json!({"url": url}), Some("Page.loadEventFired"));
        self.run(body)
    }

    /// The same on the page that is open.
    pub fn run(&mut self, body: &str) -> Value {
        let script = json!({"expression": format!("(async () => {{ {body} }})()"), "awaitPromise": true, "returnByValue": true});
        let mut found = self.ask("Runtime.evaluate", script, None);
        assert!(found["exceptionDetails"].is_null(), "{found}");
        found["result"]["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // This fails only if it has ended already.
        let _ = write!(
            self.chromium.stdin.as_ref().unwrap(),
            "{}\0",
            json!({"id": 1, "method": "Browser.close"})
        );
        self.answers.by_ref().take_while(Result::is_ok).for_each(drop);
        let _ = self.chromium.wait();
    }
}

/// The value of a script on a page in hand.
pub fn evaluate(sandbox: &Sandbox, page: &str, body: &str) -> Value {
    sandbox.write("probe.html", page);
    Browser::start(sandbox).visit(&format!("file://{}", sandbox.path("probe.html").display()), body)
}
