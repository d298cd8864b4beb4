//! TCP across borders in a fixed-point run: every domain must see the true rate, not only the one with the bottleneck.

use crate::support::*;

fn split_and_whole(scenario: &str) -> (Run, Run) {
    let sandbox = Sandbox::with(scenario);
    (sandbox.run(""), sandbox.run("--sync sequential"))
}

/// Heavy-tailed web traffic is shaped by a bottleneck in the west, and then nearly fills a link in the east.
fn shaped_web() -> String {
    let links = [
        "server w bandwidth: '100Mbps', delay: '1ms'",
        "w x bandwidth: '8Mbps', delay: '4ms', queue: DropTail(packets: 40)",
        "x y bandwidth: '100Mbps', delay: '12ms'",
        "y client bandwidth: '10Mbps', delay: '1ms'",
    ];
    let web = "server client Tcp(app: Web(sessions: 6, mean_bytes: 40000, think: '1s', shape: 1.4))";
    scenario("200s", "server/west w/west x/west y/east client/east", &links, &[web; 5])
}

#[test]
fn links_past_a_bottleneck_carry_what_it_passes() {
    let (split, whole) = split_and_whole(&shaped_web());
    assert_above(whole.link("w", "x").number("dropped"), 1000.0);
    for (from, to) in [("server", "w"), ("w", "x"), ("x", "y"), ("y", "client")] {
        let [found, expected] = [&split, &whole].map(|run| run.link(from, to).number("utilization"));
        assert_near(found, expected, 0.03);
    }
}

#[test]
fn self_similarity_crosses_a_border() {
    let sandbox = Sandbox::with(&shaped_web());
    let found = sandbox.run_command("validate s.ron --watch-link y client").json("validation.json");
    assert_below(found["hurst"][0]["difference"].as_f64().unwrap().abs(), 0.03);
}

#[test]
fn equal_bottlenecks_in_several_domains_pass_what_one_would() {
    let narrow = "bandwidth: '10Mbps', delay: '2ms', queue: DropTail(packets: 50)";
    let wide = "bandwidth: '100Mbps', delay: '5ms'";
    let links = [("a b", narrow), ("b c", wide), ("c d", narrow), ("d e", wide), ("e f", narrow)];
    let links = links.map(|(ends, kind)| format!("{ends} {kind}"));
    let (nodes, flows) = ("a/x b/x c/y d/y e/z f/z", ["a f Tcp()", "a f Tcp(), start: '130ms'"]);
    let (split, whole) =
        split_and_whole(&scenario("60s", nodes, &links.each_ref().map(String::as_str), &flows));
    assert_near(split.summary("delivered"), whole.summary("delivered"), 0.01);
    assert_near(split.link("e", "f").number("utilization"), whole.link("e", "f").number("utilization"), 0.03);
}

#[test]
fn bursts_meet_at_a_narrow_link_that_is_seldom_busy() {
    let (split, whole) = split_and_whole(include_str!("../../examples/bellcore.ron"));
    assert_below(whole.link("west-router", "east-router").number("utilization"), 0.5);
    for column in ["mean_delay_s", "mean_completion_s"] {
        assert_below(split.flow_error(&whole, column, 0.5), 0.02);
    }
}

#[test]
fn a_crowd_of_long_transfers_gets_no_freezes_of_its_own() {
    let flow = |index| format!("a b Tcp(app: Transfer(bytes: 1500000)), start: '{}ms'", 130 + 170 * index);
    let flows: Vec<_> = (0..50).map(flow).collect();
    let flows: Vec<_> = flows.iter().map(String::as_str).collect();
    let text = scenario("10s", "a/west b/east", &["a b bandwidth: '10Mbps', delay: '1ms'"], &flows);
    // Ten of the first length cover the run.
    assert_below(Sandbox::with(&text).run("").summary("intervals"), 11.0);
}
