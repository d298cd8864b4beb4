//! Opens pages in headless Chromium.

use crate::support::Sandbox;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

/// Whether a program can be run. CI has them all, so there it fails if not.
pub fn installed(program: &str) -> bool {
    let found = std::process::Command::new(program).arg("--version").stdin(Stdio::null()).output().is_ok();
    assert!(found || std::env::var_os("CI").is_none(), "CI needs {program}");
    found
}

/// The value of the body of an async JavaScript function, run on the page at `url` once that has loaded.
pub fn visit(sandbox: &Sandbox, url: &str, body: &str) -> Value {
    // Chromium takes its orders on descriptor 3, and answers on 4.
    let mut chromium = sandbox.command("sh");
    chromium.args(["-c", "exec chromium \"$@\" 3<&0 4>&1 >/dev/null 2>&1", "sh", "--remote-debugging-pipe"]);
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    // Chromium refuses to start as root with its sandbox on.
    if sandbox.path("").metadata().unwrap().uid() == 0 {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    let mut chromium = chromium.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut orders, mut answers) =
        (chromium.stdin.take().unwrap(), BufReader::new(chromium.stdout.take().unwrap()).split(0));
    let mut ask = |mut order: Value, until: Option<&str>| {
        order["id"] = 1.into();
        write!(orders, "{order}\0").unwrap();
        let mut messages =
            answers.by_ref().map(|message| serde_json::from_slice::<Value>(&message.unwrap()).unwrap());
        let (mut reply, mut awaited) = (None, until);
        while reply.is_none() || awaited.is_some() {
            let message = messages.next().expect("Chromium has ended");
            awaited.take_if(|event| message["method"] == *event);
            reply = reply.or((message["id"] == 1).then(|| message["result"].clone()));
        }
        reply.unwrap()
    };
    let target =
        ask(json!({"method": "Target.createTarget", "params": {"url": "about:blank"}}), None)["targetId"]
            .take();
    let session = ask(
        json!({"method": "Target.attachToTarget", "params": {"targetId": target, "flatten": true}}),
        None,
    )["sessionId"]
        .take();
    let on_page =
        |method: &str, params: Value| json!({"sessionId": session, "method": method, "params": params});
    ask(on_page("Page.enable", json!({})), None);
    ask(on_page("Page.navigate", json!({"url": url})), Some("Page.loadEventFired"));
    let script = json!({"expression": format!("(async () => {{ {body} }})()"), "awaitPromise": true, "returnByValue": true});
    let mut found = ask(on_page("Runtime.evaluate", script), None);
    write!(orders, "{}\0", json!({"id": 1, "method": "Browser.close"})).unwrap();
    chromium.wait().unwrap();
    assert!(found["exceptionDetails"].is_null(), "{found}");
    found["result"]["value"].take()
}

/// The same for a page in hand.
pub fn evaluate(sandbox: &Sandbox, page: &str, body: &str) -> Value {
    sandbox.write("probe.html", page);
    visit(sandbox, &format!("file://{}", sandbox.path("probe.html").display()), body)
}
