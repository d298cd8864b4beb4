//! What earlier releases stored still opens.

use crate::support::{Sandbox, assert_near, names_in};
use std::fs;
use std::path::Path;

#[test]
fn results_in_every_released_format_give_a_report_and_serve_as_a_baseline() {
    let formats = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/genesis/stored");
    for stored in names_in(&formats).iter().map(|format| formats.join(format)) {
        let sandbox = Sandbox::with(&fs::read_to_string(stored.join("s.ron")).unwrap());
        for name in names_in(&stored.join("results")) {
            sandbox.write(&format!("old/{name}"), fs::read(stored.join("results").join(name)).unwrap());
        }
        sandbox.genesis("report old").succeeded();
        assert!(sandbox.read("old/report.html").contains("voice"));
        let asked = sandbox.run_command("whatif s.ron --baseline old --bandwidth b c 1Mbps");
        assert_near(asked.link("b", "c").number("utilization"), 1.0, 0.01);
        assert_eq!(asked.rows("changed_flows.csv").len(), 2);
    }
}
