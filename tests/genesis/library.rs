//! The library. Its split runs need a single-threaded start, so `examples/sweep.rs` tests those.

use genesis_sim::{
    ErrorKind, Hurst, Launcher, Scenario, ScenarioBuilder, Simulation, Source, SyncMode, WhatIf,
};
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

#[test]
fn a_built_scenario_runs_and_can_be_asked_what_if() {
    let delay = Duration::from_millis(2);
    let builder = ScenarioBuilder::new(Duration::from_secs(5))
        .link("a", "b \"1\"", 1e6, delay)
        .link("b \"1\"", "c", 1e6, delay)
        .domain("c", "east")
        .domain("a", "west")
        .domain("b \"1\"", "west")
        .flow("f", "a", "c", Source::constant(1000, 8e5))
        .set("flows.f.start", "1s");
    let scenario = builder.build().unwrap();
    let baseline = Simulation::new(&scenario).sync(SyncMode::Sequential).baseline().unwrap();
    let flow = baseline.results().flows().next().unwrap();
    assert_eq!((flow.sent, flow.mean_delay_s), (400, Some(0.02)));

    let slower = baseline.ask(&WhatIf::new().bandwidth("a", "b \"1\"", 2e5)).unwrap();
    assert_eq!((slower.worse_flows, slower.newly_congested_links, slower.stranded_flows), (1, 1, 0));
    // Packets arrive every 10 ms from 1.02 s, so the 199th is the last before the failure.
    let cut = baseline.ask(&WhatIf::new().fail_node("c").at(Duration::from_millis(3005))).unwrap();
    assert_eq!(cut.results.summary().delivered, 199);
    assert_eq!(baseline.ask(&WhatIf::new().fail_link("a", "c")).unwrap_err().kind(), ErrorKind::BadInput);
    assert!(builder.link("c", "d", f64::NAN, delay).build().is_err());
}

#[test]
fn the_hurst_parameter_is_the_program_s() {
    let series: Vec<_> = (0..4096).map(|at| f64::from(at * at % 4099)).collect();
    let sandbox = crate::support::Sandbox::new();
    sandbox.write("series.txt", series.iter().map(|value| format!("{value}\n")).collect::<String>());
    let (found, printed) = (Hurst::of(&series).unwrap(), sandbox.genesis("hurst series.txt --json").json());
    assert_eq!(
        [found.h, found.wavelet.low],
        [&printed["h"], &printed["wavelet"]["low"]].map(|own| own.as_f64().unwrap())
    );
    assert_eq!(Hurst::of_file(sandbox.path("series.txt")).unwrap(), found);
    assert!(Hurst::of(&[1.0, 2.0]).is_err() && Hurst::of(&[f64::NAN; 4096]).is_err());
}
