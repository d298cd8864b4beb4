//! Opens pages in headless Chromium.

use crate::support::Sandbox;
use std::os::unix::fs::MetadataExt;

/// Whether a program can be run. CI has them all, so there it fails if not.
pub fn installed(program: &str) -> bool {
    let found = std::process::Command::new(program).arg("--version").output().is_ok();
    assert!(found || std::env::var_os("CI").is_none(), "CI needs {program}");
    found
}

/// The page at `url` as it stands once its scripts have run.
pub fn dom(sandbox: &Sandbox, url: &str) -> String {
    let mut chromium = sandbox.command("chromium");
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    // Chromium refuses to start as root with its sandbox on.
    if sandbox.path("").metadata().unwrap().uid() == 0 {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    String::from_utf8(
        chromium.args(["--virtual-time-budget=60000", "--dump-dom", url]).output().unwrap().stdout,
    )
    .unwrap()
}

/// The value of a JavaScript function body, run on a page once it has loaded.
pub fn evaluate(sandbox: &Sandbox, page: &str, body: &str) -> serde_json::Value {
    let probe = format!(
        "<script>document.title = '@@' + JSON.stringify((() => {{ {body} }})()) + '@@'</script></body>"
    );
    sandbox.write("probe.html", page.replace("</body>", &probe));
    let dom = dom(sandbox, &format!("file://{}", sandbox.path("probe.html").display()));
    serde_json::from_str(dom.split("@@").nth(1).unwrap()).unwrap()
}
