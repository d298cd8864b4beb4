//! `genesis validate`.

use crate::support::*;

#[test]
fn a_good_split_is_within_the_noise() {
    let run = Sandbox::generated("campus --nodes 500").run_command("validate s.ron --max-error 5%");
    let found = run.json("validation.json");
    assert_eq!(found["verdict"], "within-noise");
    assert_below(found["error"].as_f64().unwrap(), found["noise"].as_f64().unwrap());
    assert!(found["speedup"].as_f64() > Some(0.0));
    assert!(found["links"]["mean_queue"]["noise"]["p95"].as_f64() > Some(0.0));
    assert_eq!(run.rows("validation_flows.csv").len(), 480);
}

#[test]
fn a_large_error_is_traced_to_its_border() {
    // A queue in the west smooths the bursts; fake links know only the slower links before it, and the east drops them.
    let link = |ends: &str, speed: &str, room: u32| {
        format!("{ends} bandwidth: '{speed}', delay: '1ms', queue: DropTail(packets: {room})")
    };
    let links = [
        &*link("x a", "2Mbps", 9),
        &link("y a", "2Mbps", 9),
        &link("z a", "2Mbps", 9),
        &link("a b", "2.5Mbps", 5000),
        &link("b c", "1Gbps", 9),
        &link("c d", "3Mbps", 9),
        &link("e c", "1Gbps", 9),
        &link("c f", "1Gbps", 9),
    ];
    let bursts = ["x", "y", "z"].map(|from| {
        format!("{from} d ExponentialOnOff(size: 1000, rate: '2Mbps', on: '100ms', off: '200ms')")
    });
    let flows = [&*bursts[0], &bursts[1], &bursts[2], "e f Poisson(size: 1000, rate: '5Mbps')"];
    let nodes = "x/west y/west z/west a/west b/west c/east d/east e/north f/east";
    let sandbox = Sandbox::with(&scenario("2000s", nodes, &links, &flows));
    let printed =
        sandbox.genesis("validate s.ron --max-error 0.05 --workers 1 --out out").ended(1, &["--max-error"]);
    assert!(
        printed.stdout.contains("Border b -> c")
            && printed.stdout.contains("\"west\" and \"east\" in one domain"),
        "{}",
        printed.stdout
    );
    let found = sandbox.results("out", printed).json("validation.json");
    assert_eq!(found["verdict"], "large");
    assert_ne!(found["worst_flows"][0]["name"], "f3");
}

#[test]
fn a_late_barrier_is_blamed_on_its_interval() {
    let run = Sandbox::generated("two-router")
        .run_command("validate s.ron --sync barrier --interval 1s --duration 60s");
    assert!(run.printed.stdout.contains("Border r1 -> r2") && run.printed.stdout.contains("10 ms"));
}

#[test]
fn both_examples_keep_their_self_similarity_just_past_the_border() {
    for (example, past) in [("two-router", "r2 -> "), ("bellcore", "-router -> ")] {
        let found =
            Sandbox::generated(example).run_command("validate s.ron --workers 1").json("validation.json");
        let check = &found["hurst"][0];
        assert!(check["link"].as_str().unwrap().contains(past) && check["exact"]["h"].as_f64() > Some(0.6));
        assert_eq!(check["verdict"], "close");
        assert!(check["difference"].as_f64().unwrap().abs() <= 0.03);
    }
}

#[test]
fn watched_links_are_the_ones_checked() {
    let sandbox = Sandbox::generated("two-router");
    let run = sandbox.run_command("validate s.ron --workers 1 --watch-link r1 n1 --every 100ms");
    let found = run.json("validation.json");
    assert_eq!((&found["hurst"][0]["link"], &found["hurst"][0]["bin_s"]), (&"n1 -> r1".into(), &0.1.into()));
    let coarse = sandbox.run_command("validate s.ron --workers 1 --every 100s");
    assert!(coarse.printed.stdout.contains("Self-similarity was not measured"));
}

fn criterion<'a>(found: &'a serde_json::Value, name: &str) -> &'a serde_json::Value {
    let mut criteria = found["criteria"].as_array().unwrap().iter();
    criteria.find(|criterion| criterion["name"].as_str().unwrap().starts_with(name)).unwrap()
}

/// Flows from `a` and `b` meet in a queue at `c`, and then cross a border.
fn merging(duration: &str, traffic: &str) -> Sandbox {
    let links = ["a c", "b c", "c d", "d e"].map(|ends| format!("{ends} bandwidth: '2Mbps', delay: '5ms'"));
    let flows = ["a", "b"].map(|from| format!("{from} e {traffic}"));
    let (links, flows) = (links.each_ref().map(String::as_str), flows.each_ref().map(String::as_str));
    Sandbox::with(&scenario(duration, "a/x b/x c/x d/y e/y", &links, &flows))
}

#[test]
fn sources_that_use_no_random_numbers_have_noise() {
    for traffic in ["Cbr(size: 1000, rate: '100pps')", "Tcp()"] {
        let run = merging("20s", traffic).run_command("validate s.ron --sync exact --noise-runs 2");
        let found = run.json("validation.json");
        assert_eq!((&found["error"], &found["noise_runs"]), (&0.0.into(), &2.into()));
        assert_eq!(found["verdict"], "within-noise");
        assert!(found["flows"]["mean_delay"]["noise"]["p95"].as_f64() > Some(0.0), "{traffic}");
    }
    merging("1s", "Tcp()").genesis("validate s.ron --noise-runs 0").refused(&["--noise-runs"]);
}

#[test]
fn completion_times_count_towards_the_verdict() {
    let sandbox = merging("100s", "Tcp(app: Periodic(bytes: 3000, every: '2s'))");
    let printed = sandbox.genesis("validate s.ron --sync barrier --interval 20ms --max-error 5% --out out");
    let found = sandbox.results("out", printed.ended(1, &["--max-error"])).json("validation.json");
    assert_eq!(found["verdict"], "large");
    assert_eq!(criterion(&found, "packets delivered")["error"], 0.0);
    let completion = criterion(&found, "mean completion time, total");
    assert!(completion["error"].as_f64() > completion["limit"].as_f64());
}
