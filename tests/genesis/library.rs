//! The library. Its split runs need a single-threaded start, so `examples/sweep.rs` tests those.

use genesis_sim::{ErrorKind, Launcher, Scenario, Simulation, SyncMode};
use std::time::Duration;

fn scenario() -> Scenario {
    Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/two-router.ron")).unwrap()
}

#[test]
fn a_sequential_run_needs_no_launcher() {
    let scenario = scenario();
    let results =
        Simulation::new(&scenario).sync(SyncMode::Sequential).duration(Duration::from_secs(5)).run().unwrap();
    assert!(results.summary().delivered > 0);
    assert_eq!(results.flows().map(|flow| flow.delivered).sum::<u64>(), results.summary().delivered);
    assert_eq!(results.links().len(), 2 * scenario.link_count());
}

#[test]
fn a_missing_or_late_launcher_is_explained() {
    let missing = Simulation::new(&scenario()).run().unwrap_err();
    assert_eq!(missing.kind(), ErrorKind::BadInput);
    assert!(missing.to_string().contains("Launcher::start()"));
    let late = std::thread::spawn(Launcher::start).join().unwrap().unwrap_err();
    assert!(late.to_string().contains("first thing in `main`"));
}
