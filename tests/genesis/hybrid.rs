//! Radio networks, wires and satellites together, in every mode; and the file system that is replicated over them.

use crate::support::*;

const HYBRID: &str = include_str!("../../examples/hybrid.ron");

#[test]
fn the_example_is_identical_in_exact_mode_and_close_in_the_others() {
    let sandbox = Sandbox::with(HYBRID);
    let whole = sandbox.run("--sync sequential");
    for flow in whole.rows("flows.csv") {
        assert_above(flow.number("delivered") / flow.number("sent"), 0.9);
    }
    for options in ["--workers 1", "--workers 3", "--domains 2"] {
        assert_eq!(sandbox.run(&format!("--sync exact {options}")).tables(), whole.tables(), "{options}");
    }
    for (options, share) in [("--sync fixed-point", 0.05), ("--sync barrier --interval 10ms", 0.02)] {
        let split = sandbox.run(options);
        assert_eq!(split.summary("domains"), 3.0);
        assert_near(split.summary("delivered"), whole.summary("delivered"), share);
    }
    sandbox.run("--workers 1").assert_same_files(&sandbox.run("--workers 3"));
}

#[test]
fn an_imported_copy_gives_the_same_results() {
    let sandbox = Sandbox::with(HYBRID);
    sandbox.write("copy.ron", sandbox.imported("s.ron"));
    let [own, copy] = ["s", "copy"]
        .map(|name| sandbox.run_command(&format!("run {name}.ron --sync sequential --duration 30s")));
    assert_eq!(own.tables(), copy.tables());
}

#[test]
fn a_question_about_the_satellite_reaches_the_radio_network_behind_it() {
    let sandbox = Sandbox::with(&HYBRID.replace("300s", "60s"));
    let base = sandbox.run("");
    let asked = sandbox
        .run_command(&format!("whatif s.ron --baseline {} --fail-link teleport dish", base.folder.display()));
    assert_eq!(asked.flow("call-back").number("delivered"), 0.0);
    assert!(asked.flow("video").number("delivered") > 0.0 && base.text("report.html").contains("(camp)"));
}

#[test]
fn splitting_tcp_from_four_radio_networks_changes_nothing() {
    for (local, crosses) in [(0.0, true), (0.5, true), (1.0, false)] {
        let sandbox = Sandbox::generated(&format!("islands --nodes 80 --local {local}"));
        let whole = sandbox.run("--sync sequential --duration 20s");
        let split = sandbox.run(
            "--sync exact --duration 20s --split-stack a --split-stack b --split-stack c --split-stack d",
        );
        assert_eq!(split.tables(), whole.tables());
        assert!(whole.summary("delivered") > 100.0);
        assert_eq!(whole.link("a-gateway", "a-router").number("packets") > 0.0, crosses);
    }
}

#[test]
fn each_direction_of_a_link_has_its_own_bandwidth() {
    let flood = "Cbr(size: 1000, rate: '5Mbps')";
    let link = "a b bandwidth: '2Mbps', back_bandwidth: '256kbps', delay: '270ms'";
    let found = Sandbox::with(&scenario(
        "100s",
        "a/up b/down",
        &[link],
        &[&format!("a b {flood}"), &format!("b a {flood}")],
    ))
    .run("");
    assert_near(found.flow("f0").number("delivered"), 25_000.0, 0.003);
    assert_near(found.flow("f1").number("delivered"), 3200.0, 0.003);
}

/// Replicas on a fast wire, where reconciling takes next to no time.
fn replicated(fields: &str) -> serde_json::Value {
    let links = ["a b", "b c", "c d"].map(|ends| format!("{ends} bandwidth: '1Gbps', delay: '10us'"));
    let network = scenario("20000s", "a b c d", &links.each_ref().map(String::as_str), &[]);
    let system = format!("replication: [(name: 'fs', files: 10, file_bytes: 100, {fields})]");
    Sandbox::with(&with_fields(&network, &system)).run("").json("summary.json")["replication"][0].clone()
}

fn share(found: &serde_json::Value, of: &str) -> f64 {
    found[format!("stale_{of}")].as_f64().unwrap() / found[of].as_f64().unwrap()
}

#[test]
fn two_replicas_are_stale_as_often_as_the_other_has_written_since_they_met() {
    let found = replicated("replicas: ['a', 'b'], every: '10s', write_gap: '2s'");
    // Half a write to each file in a period, and the time since the last meeting is uniform.
    let expected = 1.0 - (1.0 - (-0.5f64).exp()) / 0.5;
    assert_near(share(&found, "reads"), expected, 0.03);
    assert_near(share(&found, "writes"), expected, 0.03);
    assert_eq!(found["reconciliations"], found["due"]);
}

#[test]
fn each_topology_reconciles_its_pairs_and_doing_so_more_often_helps() {
    for (topology, pairs) in [("Ring", 4.0), ("Star", 6.0), ("Tree", 6.0)] {
        let [often, seldom] = ["10s", "100s"].map(|every| {
            replicated(&format!("replicas: ['a', 'b', 'c', 'd'], topology: {topology}, every: '{every}'"))
        });
        assert_near(often["reconciliations"].as_f64().unwrap(), 2000.0 * pairs, 0.0005);
        assert_below(share(&often, "reads") / share(&seldom, "reads"), 0.3);
    }
}

#[test]
fn validation_covers_the_wired_links_even_if_there_are_none() {
    for (sandbox, links) in [(Sandbox::with(HYBRID), 10), (Sandbox::generated("ad-hoc --nodes 30"), 0)] {
        let checked = sandbox.run_command("validate s.ron --duration 60s");
        assert_eq!(checked.rows("validation_links.csv").len(), links);
        assert!(!checked.rows("validation_flows.csv").is_empty());
    }
}
