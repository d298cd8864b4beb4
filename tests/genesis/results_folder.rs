//! Results appear whole, and replace nothing but earlier results.

use crate::support::*;

fn sandbox() -> Sandbox {
    let flows = ["=a b Poisson(size: 64, rate: '100pps')"];
    Sandbox::with(&scenario("1s", "=a b", &["=a b bandwidth: '1Mbps', delay: '1ms'"], &flows))
}

#[test]
fn an_earlier_result_is_replaced_whole() {
    let sandbox = sandbox();
    sandbox.genesis("run s.ron").succeeded();
    assert!(sandbox.path("results/s/convergence.csv").exists());
    sandbox.genesis("run s.ron --sync sequential").succeeded();
    assert!(
        sandbox.path("results/s/flows.csv").exists() && !sandbox.path("results/s/convergence.csv").exists()
    );
    assert_eq!(names_in(&sandbox.path("results")), ["s"]);
}

#[test]
fn other_files_are_never_destroyed() {
    let sandbox = sandbox();
    sandbox.genesis("run s.ron --out earlier").succeeded();
    for file in ["earlier/notes.txt", "theirs/flows.csv", "json/summary.json", "file"] {
        sandbox.write(file, "{}");
        sandbox.genesis(&format!("run s.ron --out {}", file.split('/').next().unwrap())).refused(&["--out"]);
        assert_eq!(sandbox.read(file), "{}");
    }
    sandbox.genesis("generate hier27 -o file").refused(&["--force"]);
}

#[test]
fn a_name_cannot_become_a_formula() {
    assert_eq!(sandbox().run("").flow("f0").text("from"), "'=a");
}
