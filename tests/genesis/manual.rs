//! The code and the commands that the manual shows are those that work.

use crate::support::*;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_guide_shows_its_congestion_control_whole() {
    let (guide, file) = (
        include_str!("../../docs/extending.md"),
        include_str!("../../domains/src/tcp/congestion/scalable.rs"),
    );
    let first_block = guide.split_once("```rust\n").unwrap().1.split_once("```").unwrap().0;
    assert_eq!(first_block, file, "copy scalable.rs into docs/extending.md");
}

/// Runs every command of a tutorial in order, and requires what its text says that they print.
#[track_caller]
fn follow(tutorial: &str, printed: &[&str]) {
    let page = std::fs::read_to_string(Path::new(ROOT).join("docs/tutorials").join(tutorial)).unwrap();
    let commands: String =
        page.split("```sh\n").skip(1).map(|block| block.split_once("```").unwrap().0).collect();
    let script =
        format!("set -e; ln -s '{ROOT}/examples' .; genesis() {{ \"$GENESIS\" \"$@\"; }}\n{commands}");
    assert_holds(&Sandbox::new().shell(&script).succeeded().stdout, printed);
}

#[test]
fn the_tutorial_on_splitting_works() {
    follow("split.md", &["every interval converged", "0 of 960 flows", "The error is within the noise"]);
}

#[test]
fn the_tutorial_on_failures_works() {
    let worst = "Worst    link Frankfurt - Zurich loses";
    follow("failures.md", &[worst, "Upgrading 4 links", "no failure loses any traffic"]);
}

#[test]
fn the_tutorial_on_self_similarity_works() {
    follow("self-similarity.md", &["Overall, H is 0.8", "Overall, H is 0.5", "Self-similarity is kept"]);
}

#[test]
fn the_tutorial_on_transports_works() {
    follow("transports.md", &["300 of 300 finished", "9 runs at 3 points", "99th percentile of slowdown"]);
}

#[test]
fn the_readme_names_only_files_that_are_shipped() {
    let readme = include_str!("../../README.md");
    let words = readme.split(|c: char| c.is_whitespace() || "()`\"#".contains(c));
    let files: Vec<_> =
        words.filter(|word| word.starts_with("examples/") || word.starts_with("docs/")).collect();
    assert!(files.len() > 30);
    files.iter().for_each(|file| assert!(Path::new(ROOT).join(file).exists(), "{file}"));
    for command in readme.lines().filter(|line| line.starts_with("genesis ")) {
        let input = command.split_whitespace().nth(2).unwrap();
        assert!(input.starts_with("examples/") || !input.contains('.'), "{command}");
    }
}

#[test]
fn completions_and_manual_pages_cover_every_command() {
    let sandbox = Sandbox::new();
    let completed = "source <($GENESIS completions bash); COMP_WORDS=(genesis sweep --see); COMP_CWORD=2
        _genesis genesis --see sweep; echo ${COMPREPLY[@]}";
    assert_eq!(sandbox.shell(completed).succeeded().stdout.trim(), "--seeds --seed");
    assert_holds(
        &sandbox.genesis("man whatif").succeeded().stdout,
        &[".TH genesis-whatif 1", r"\-\-each\-link"],
    );
    sandbox.genesis("man --out pages").succeeded();
    assert_holds(&sandbox.read("pages/genesis.1"), &["sweep", "compare", "hurst"]);
    assert!(sandbox.path("pages/genesis-run.1").exists());
    sandbox.genesis("man swep").refused(&["did you mean \"sweep\""]);
}
