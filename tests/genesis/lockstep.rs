//! Exact and barrier runs against sequential ones.

use crate::random::{network, network_with_workloads, seeded};
use crate::support::*;
use proptest::prelude::*;

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn exact_equals_sequential_for_any_partition(scenario in network(&["0s", "1ms", "1ms", "3ms"]), workers in 1..6, domains in 2..7) {
        let sandbox = Sandbox::with(&scenario);
        // The first link always joins these two.
        let run = |options: &str| sandbox.run(&format!("{options} --watch-link n0 n1 --every 100ms --ns2-trace n0 n1"));
        let files = |run: Run| (run.tables(), run.text("trace-n1-n0.tr"));
        let reference = files(run("--sync sequential"));
        prop_assert!(files(run(&format!("--sync exact --workers {workers}"))) == reference, "the files differ");
        prop_assert!(files(run(&format!("--sync exact --workers 3 --domains {domains}"))) == reference, "the files differ");
    }

    #[test]
    fn barrier_equals_sequential_within_the_lookahead(scenario in network(&["2ms", "3ms"]), workers in 1..5, micros in 1500..=2000) {
        let sandbox = Sandbox::with(&scenario);
        let barrier = sandbox.run(&format!("--sync barrier --workers {workers} --interval {micros}us"));
        prop_assert_eq!(barrier.summary("late_packets"), 0.0);
        prop_assert_eq!(barrier.tables(), sandbox.run("--sync sequential").tables());
    }

    #[test]
    fn approximate_modes_do_not_depend_on_workers(scenario in network(&["0s", "1ms", "3ms"]), sync in "barrier|fixed-point") {
        let sandbox = Sandbox::with(&scenario);
        let [one, many] = [1, 4].map(|workers| sandbox.run(&format!("--sync {sync} --interval 250ms --workers {workers}")));
        prop_assert_eq!(one.tables(), many.tables());
        for flow in one.rows("flows.csv") {
            prop_assert!(flow.number("delivered") <= flow.number("sent"));
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn workloads_are_exact_for_any_partition(scenario in network_with_workloads(&["0s", "1ms", "1ms", "3ms"]), workers in 2..5, warm_up in "|--warm-up 300ms") {
        let sandbox = Sandbox::with(&scenario);
        let files = |options: &str| {
            let run = sandbox.run(&format!("{options} {warm_up} --ns2-trace n0 n1"));
            (run.tables(), run.text("trace-n1-n0.tr"), run.json("summary.json")["workloads"].take())
        };
        prop_assert!(files(&format!("--sync exact --workers {workers}")) == files("--sync sequential"), "the files differ");
    }
}

fn chain(middle_delay: &str, traffic: &str) -> Sandbox {
    let links =
        [&format!("a b bandwidth: '8Mbps', delay: '{middle_delay}'"), "b c bandwidth: '8Mbps', delay: '5ms'"];
    Sandbox::with(&scenario("100s", "a/x b/y c/y", &links, &[&format!("a c {traffic}")]))
}

#[test]
fn sastrys_network_and_a_campus_are_exact() {
    for network in ["hier64", "hier64 --traffic tcp", "campus --nodes 2000"] {
        let sandbox = Sandbox::generated(network);
        let exact = sandbox.run("--duration 3s --sync exact --workers 2");
        assert_eq!(exact.tables(), sandbox.run("--duration 3s --sync sequential").tables());
        assert_eq!(exact.summary("lookahead_s"), 0.005);
        assert_above(exact.summary("ideal_speedup"), 1.75);
        assert!(exact.summary("ideal_speedup") <= 2.0);
    }
}

#[test]
fn domains_made_for_an_exact_run_keep_short_links_inside() {
    // A ring of 16, with traffic on every link but the two short ones, which would be the cheapest to cut.
    let is_short = |node: usize| node.is_multiple_of(8);
    let link = |node| {
        format!(
            "n{node} n{} bandwidth: '8Mbps', delay: '{}'",
            (node + 1) % 16,
            if is_short(node) { "1us" } else { "5ms" }
        )
    };
    let flow = |node| {
        format!(
            "n{node} n{} Cbr(size: 1000, rate: '{}pps')",
            (node + 1) % 16,
            if is_short(node) { 10 } else { 500 }
        )
    };
    let (links, flows): (Vec<_>, Vec<_>) = (0..16).map(|node| (link(node), flow(node))).unzip();
    let nodes = Vec::from_iter((0..16).map(|node| format!("n{node}"))).join(" ");
    let [links, flows] = [&links, &flows].map(|lines| Vec::from_iter(lines.iter().map(String::as_str)));
    let run = Sandbox::with(&scenario("1s", &nodes, &links, &flows)).run("--sync exact --workers 2");
    assert_eq!([run.summary("domains"), run.summary("lookahead_s")], [2.0, 0.005]);
}

#[test]
fn workers_that_may_not_share_memory_meet_over_their_sockets() {
    let sandbox = chain("1ms", "Tcp()");
    // The memory is a file, and this limit is below its size.
    let limited =
        sandbox.shell("ulimit -f 100; $GENESIS run s.ron --sync exact --workers 2 --duration 2s --out out");
    let exact = sandbox.results("out", limited.succeeded());
    assert_eq!(exact.summary("restarts"), 0.0);
    assert_eq!(exact.tables(), sandbox.run("--sync sequential --duration 2s").tables());
}

#[test]
fn idle_time_is_skipped() {
    let run = chain("1us", "Cbr(size: 1000, rate: '1pps')").run("--sync exact --workers 2");
    assert_below(run.summary("windows"), 110.0);
    assert_eq!(run.summary("delivered"), 100.0);
}

#[test]
fn domains_joined_by_a_zero_delay_link_are_merged() {
    let run = chain("0s", "Cbr(size: 1000, rate: '1pps')").run("--sync exact");
    assert_eq!(run.summary("domains"), 1.0);
    run.printed.ended(0, &["Merged 2 domains", "zero-delay"]);
}

#[test]
fn a_long_barrier_interval_makes_packets_late_but_keeps_their_spacing() {
    let run =
        chain("10ms", "Cbr(size: 1000, rate: '900pps'), stop: '10s'").run("--sync barrier --interval 100ms");
    assert_eq!(
        ["late_packets", "max_lateness_s", "dropped"].map(|field| run.summary(field)),
        [9000.0, 0.09, 0.0]
    );
    assert_eq!(run.flow("f0").text("p99_delay_s"), "0.107");
    run.printed.ended(0, &["warning", "--interval 10ms"]);
}
